"""Runs with arrays and curves, through the real command."""

import csv
import math
import shutil
import subprocess
import sys

import openpyxl
import pytest

pytestmark = pytest.mark.slow

# A decay, at time steps that depend on the design.
DECAY = """echo {{ evaluation }} {{ p[0] }} {{ p[1] }} >> {{ problem_dir }}/calls
awk -v a={{ p[0] }} -v k={{ p[1] }} 'BEGIN { n = 200 + int(20 * k); print "time,level"
  for (i = 0; i <= n; i++) printf "%.10g,%.10g\\n", 2 * i / n, a * exp(-k * 2 * i / n) }' > decay.csv
echo '{"loads": [{{ p[0] }}, {{ p[0] + p[1] }}, {{ p[1] }}]}'
"""


def _measure(project, amplitude=2.0):
    rows = (f"{step / 10},{amplitude * math.exp(-1.3 * step / 10):.8g}" for step in range(1, 20))
    project.write("measured.csv", "\n".join(["t,level", *rows]))


def _problem(project, command=DECAY, **keys):
    spec = {
        "variables": {"p": {"count": 2, "bounds": [0.5, 3], "baseline": [1, 2], "unit": "m"}},
        "simulator": {"command": command},
        "outputs": {"level": {"file": "decay.csv", "column": "level", "against": "time"}, "loads": {"take": "all"}},
        "data": {"measured": {"file": "measured.csv", "column": "level", "against": "t"}},
        "minimize": "rms(level - measured)",
        "constraints": ["loads <= 4"],
    }
    project.problem(**spec | keys)


@pytest.fixture
def study(project):
    _measure(project)
    _problem(project)
    return project


def test_a_fit_from_check_to_report(study):
    _problem(study, design=None, budget=16)
    checked = study.bbopt("check", "problem.yaml", "--at", "p=2,2.5").stdout
    assert "not met; the worst is loads[1]" in checked
    assert "251 points" in checked
    best = study.run()["best"]
    assert best["variables"]["p"] == pytest.approx([2, 1.3], rel=0.01)
    assert len(best["outputs"]["level"]) == len(best["abscissae"]["level"]) > 200
    heading = (study.run_dir / "results.csv").read_text().split(",")
    assert heading[3:9] == ["p[0]", "p[1]", "loads[0]", "loads[1]", "loads[2]", "objective"]
    assert "loads[1]" in study.bbopt("report", study.run_dir).stdout
    assert "from measured.csv" in (study.run_dir / "report.html").read_text()
    study.write("points.csv", "p[0] [m],p[1]\n2,1.3\n")
    [row] = csv.DictReader(study.bbopt("predict", study.run_dir, "points.csv").stdout.splitlines())
    assert float(row["max(loads)"]) == pytest.approx(3.3, rel=0.02)


def test_edits_of_the_data_and_the_formula_keep_every_simulation(study):
    _problem(study, simulator={"command": DECAY, "keep": "none"})
    before = study.run()
    shutil.rmtree(study.run_dir / "evaluations")
    book = openpyxl.Workbook()
    for row in [("t", "level"), (2, 0.5), (0, 1), (1, None)]:
        book.active.append(row)
    book.save(study.folder / "measured.xlsx")
    _measure(study, amplitude=1.0)
    assert study.run()["evaluations"][0]["objectives"] < before["evaluations"][0]["objectives"]
    data = {"measured": {"file": "measured.xlsx", "column": "level", "against": "t"}}
    _problem(study, data=data, minimize="max(abs(level - measured))")
    assert study.run()["evaluations"][0]["objectives"] == pytest.approx([0.5 - math.exp(-4)])
    assert len(study.calls) == 4


def test_status_and_an_idle_tick_need_neither_numpy_nor_the_curves(study):
    study.run()
    _measure(study, amplitude=1.0)
    objective = study.run()["best"]["objectives"][0]
    shutil.rmtree(study.run_dir / "journal.arrays")
    for arguments in (["status", "problem.run"], ["run", "problem.yaml", "--detach"]):
        command = [sys.executable, "-X", "importtime", "-m", "bbopt", *arguments]
        ended = subprocess.run(command, cwd=study.folder, env=study.env, capture_output=True, text=True, check=True)
        assert "numpy" not in ended.stderr
    assert f"{objective:.6g}" in study.bbopt("status", study.run_dir).stdout


def test_a_kill_before_the_summary_and_a_lost_file_lose_nothing(study):
    before = study.run()
    journal = study.run_dir / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(line for line in lines if '"summarized"' not in line))
    first, second, *_ = (study.run_dir / "journal.arrays").iterdir()
    first.unlink()
    second.write_bytes(b"damaged")
    assert study.report()["evaluations"] == before["evaluations"]
    shutil.rmtree(study.run_dir / "evaluations")
    assert "journal.arrays" in study.bbopt("report", study.run_dir, "--json", code=1).stderr


def test_an_array_of_another_length_is_a_failure_even_if_it_comes_first(study):
    _problem(study, DECAY.replace(", {{ p[1] }}]", "{% if evaluation > 1 %}, {{ p[1] }}{% endif %}]"))
    first, *others = study.run()["evaluations"]
    assert first["reason"].startswith("`loads` has 2 elements, but 3 in evaluation 2")
    assert {other["status"] for other in others} == {"ok"}


def test_curves_are_imported_from_a_run_and_short_arrays_from_a_table(study):
    before = study.run("--dir", "earlier.run")
    _problem(study, design={"import": "earlier.run", "size": 40}, budget=1)
    assert [e["outputs"] for e in study.run()["evaluations"][:4]] == [e["outputs"] for e in before["evaluations"]]
    table = {"import": "earlier.run/results.csv", "size": 40}
    _problem(study, design=table, budget=1)
    assert "For a curve, import a run directory" in study.bbopt("check", "problem.yaml", code=2).stderr
    _problem(study, design=table, budget=1, minimize="sum(loads)")
    imported = study.run("--dir", "third.run")["evaluations"][0]
    assert (imported["origin"], imported["outputs"]) == ("import", {"loads": [1, 3, 2]})


def test_a_front_with_a_cheap_fidelity_whose_curves_are_coarser(study):
    fidelities = {"coarse": {"cost": 1, "constants": {"n": 20}}, "fine": {"cost": 5, "constants": {"n": 200}}}
    objectives = ["rms(level - measured)", "max(level)"]
    command = DECAY.replace("n = 200", "n = {{ n }}")
    _problem(study, command, minimize=objectives, fidelities=fidelities, design=None, budget=7)
    result = study.run()
    assert {e["fidelity"] for e in result["evaluations"]} == set(fidelities)
    assert (result["counts"]["failed"], result["warnings"]) == (0, [])
    assert result["pareto"]


def test_many_variables_and_elements_take_few_lines(project):
    command = "awk 'BEGIN { print \"stress\"; for (i = 0; i < 10000; i++) print {{ t[7] }} - (i - 4321)^2 / 1e6 }'"
    keys = {"variables": {"t": {"count": 100, "bounds": [1, 5], "baseline": 3}}, "minimize": "sum(t)", "budget": 1}
    outputs = {"stress": {"column": "stress", "take": "all"}}
    constraints = ["stress <= 2", "diff(t) <= 4"]
    project.problem(simulator={"command": command}, outputs=outputs, constraints=constraints, **keys)
    ended = project.bbopt("run", "problem.yaml", code=None)
    assert "misses `stress <= 2` by 1 (stress[43" in ended.stderr
    assert "100 elements" in ended.stdout
    assert len(ended.stdout + ended.stderr) < 2000
    project.bbopt("report", project.run_dir)
    assert "Each element of t" in (project.run_dir / "report.html").read_text()
    assert "stress[" not in (project.run_dir / "results.csv").read_text()
    assert len(project.report()["evaluations"][0]["outputs"]["stress"]) == 10_000


def test_a_design_with_a_known_input_takes_its_curves_without_a_simulation(study):
    variables = {"p": {"count": 2, "fixed": [2, 1.3]}, "scale": {"values": [3, 2, 1], "baseline": 3}}
    command = DECAY + "{% if scale > 9 %}:{% endif %}"
    _problem(study, command, variables=variables, minimize="rms(scale * level - measured)")
    best = study.run()["best"]
    assert (best["variables"], len(study.calls)) == ({"p": [2, 1.3], "scale": 1}, 1)
    assert best["objectives"] == pytest.approx([0], abs=1e-4)
