"""Editing a problem in the middle of its run."""

import shutil

import pytest

from tests.project import BOWL, GATE, LOG_CALL, designs, statuses

pytestmark = pytest.mark.slow


def _started(project, before=":", simulator=None, **keys):
    project.problem(before, simulator, **{"budget": 6, "design": None} | keys)
    return project.run()


@pytest.mark.parametrize(
    ("edit", "is_allowed"),
    [
        ({"variables": {"x": [-1, 2], "y": [0, 1]}}, lambda x, y: -1 <= x <= 2),
        ({"variables": {"y": [0, 1], "x": [0.9, 0.91]}}, lambda x, y: 0.9 <= x <= 0.91),
        ({"variables": {"x": {"bounds": [0, 1], "fixed": 0.4}, "y": [0, 1]}}, lambda x, y: x == 0.4),
        ({"variables": {"x": {"values": [0, 1]}, "y": [0, 1]}}, lambda x, y: x in (0, 1)),
        ({"constraints": ["x >= 0.8", "g <= 5"]}, lambda x, y: x >= 0.8),
        ({"minimize": None, "maximize": "g", "method": "fbcego"}, lambda x, y: True),
    ],
)
def test_every_evaluation_is_kept(project, edit, is_allowed):
    first = _started(project)
    project.problem(budget=9, design=None, **edit)
    result = project.run()
    assert (designs(result)[:6], len(project.calls)) == (designs(first), 9)
    assert all(is_allowed(x, y) for _, x, y in project.calls[6:])
    allowed = [e for e in result["evaluations"] if is_allowed(**e["variables"])]
    best = min(allowed, key=lambda e: -e["outputs"]["g"] if "maximize" in edit else e["outputs"]["f"])
    assert result["best"]["id"] == best["id"]
    assert (project.run_dir / "problem.yaml").read_text() == (project.folder / "problem.yaml").read_text()


def test_a_limit_in_a_constant_may_change_and_so_may_the_time_out(project):
    _started(project, constants={"most": 9}, constraints=["g <= most"])
    project.problem(
        simulator={"timeout": "1h"}, constants={"most": -1}, constraints=["g <= most"], budget=6, design=None
    )
    assert project.run(code=1)["best"] is None
    assert len(project.calls) == 6


def test_a_corrected_and_an_added_output_are_read_from_the_kept_folders(project):
    first = _started(project, "echo h = {{ x }} > h.txt", outputs={"f": {"key": "g"}})
    project.problem("echo h = {{ x }} > h.txt", outputs={"f": None, "h": {"file": "h.txt"}}, budget=6, design=None)
    for old, new in zip(first["evaluations"], project.run()["evaluations"], strict=True):
        x, y = old["variables"].values()
        assert new["outputs"] == pytest.approx({"f": (x - 0.3) ** 2 + (y - 0.6) ** 2 + 1, "h": x})
    assert len(project.calls) == 6


@pytest.mark.parametrize("stop", [{}, {"failures_in_a_row": 3}])
def test_simulations_that_were_only_misread_are_not_lost(project, stop):
    project.problem(outputs={"f": {"key": "eff"}}, stop=stop)
    project.run(code=1)
    project.problem(outputs=["f"], stop=stop)
    assert statuses(project.run()) == ["ok"] * 4
    assert len(project.calls) == 4


def test_a_reader_that_finds_nothing_is_refused(project):
    first = _started(project)
    project.problem(outputs={"f": {"key": "eff"}})
    assert "cannot be read from any" in project.bbopt("run", "problem.yaml", code=2).stderr
    assert project.report() == first


def test_a_success_whose_file_is_gone_does_not_become_a_crash(project):
    _started(project, "echo h = 1 > h.txt", {"keep": "best"})
    outputs = {"f": None, "h": {"file": "h.txt"}}
    project.problem("echo h = 1 > h.txt", outputs=outputs, constraints=["h <= 2"], budget=6)
    result = project.run()
    assert statuses(result) == ["ok"] * 6
    assert [e["id"] for e in result["evaluations"] if e["feasible"]] == [result["best"]["id"]]


@pytest.mark.parametrize(
    ("edit", "difference"),
    [
        ({"before": "echo {{ mach }}; true"}, "+ echo {{ mach }}; true"),
        ({"constants": {"mach": 0.8}}, "constant `mach` has changed:\n    - 0.7\n    + 0.8"),
        ({"variables": {"x": [0, 1], "y": [0, 1], "z": [0, 1]}}, "the set of variables has changed"),
        ({"template": "cells 200\n"}, "the template of `case` has changed:\n    - cells 100\n    + cells 200"),
        ({"seed": 1}, "Another seed needs another --dir"),
    ],
)
def test_an_edit_that_changes_what_an_evaluation_means_is_refused(project, edit, difference):
    def write(template="cells 100\n", **keys):
        project.write("case.j2", template)
        defaults = {
            "before": "echo {{ mach }}",
            "constants": {"mach": 0.7},
            "simulator": {"templates": {"case": "case.j2"}},
        }
        project.problem(**defaults | keys)

    write()
    project.run()
    journal = (project.run_dir / "journal.jsonl").read_bytes()
    write(**edit)
    stderr = project.bbopt("run", "problem.yaml", "--budget", 6, code=2).stderr
    assert difference in stderr
    assert "--dir" in stderr
    assert (project.run_dir / "journal.jsonl").read_bytes() == journal
    assert len(project.resume("--budget", 5)["evaluations"]) == 5
    assert (project.run_dir / "evaluations/0005/case").read_text() == "cells 100\n"


def test_until_the_first_success_any_edit_is_allowed(project):
    project.problem(simulator={"command": "echo {{ z }}; exit 1"}, variables={"z": [0, 1]}, budget=2)
    project.run(code=1)
    project.problem(GATE, budget=2)
    project.run("--detach")
    project.wait_for_calls(1)
    project.problem(budget=2)
    assert statuses(project.run()) == ["failed"] * 3 + ["ok"] * 2
    assert not project.processes()


def test_a_first_success_that_is_not_yet_collected_counts(project):
    project.problem()
    project.run("--detach")
    project.wait_for_outcome(1)
    project.problem("true")
    assert "1 successful evaluation" in project.bbopt("run", "problem.yaml", code=2).stderr


def test_a_stopped_design_that_an_edit_excludes_is_not_run(project):
    project.problem(GATE, budget=1)
    project.run("--detach")
    project.wait_for_calls(1)
    project.bbopt("stop", "problem.run")
    project.problem(GATE, budget=1, variables={"x": [2, 3], "y": [0, 1]})
    project.run()
    project.open_gate()
    assert statuses(project.resume()) == ["failed", "ok"]
    assert project.calls[1][1] >= 2


def test_a_flag_stays_in_force_until_its_key_changes_in_the_file(project):
    project.problem(budget=2)
    project.run("--budget", 3, "--seed", 5)
    project.problem(budget=2, workers=2)
    assert project.run()["budget"] == 3
    project.problem(budget=4)
    assert len(project.run()["evaluations"]) == 4
    assert "seed 5" in project.bbopt("run", "problem.yaml", "--seed", 6, code=2).stderr


def test_an_edit_of_the_runs_own_copy_is_not_ignored(project):
    project.problem(budget=2)
    project.run()
    copy = project.run_dir / "problem.yaml"
    copy.write_text(copy.read_text().replace("budget: 2", "budget: 3"))
    assert len(project.resume()["evaluations"]) == 3


def test_another_project_does_not_take_over_a_run_of_the_same_name(project):
    project.problem(simulator={"command": f"{LOG_CALL}; {BOWL}"})
    project.run()
    (project.folder / "other").mkdir()
    shutil.copy(project.folder / "problem.yaml", project.folder / "other")
    assert "the run belongs to" in project.bbopt("run", "other/problem.yaml", code=2).stderr


def test_a_refused_edit_of_the_runs_own_template_is_never_used(project):
    project.write("case.j2", "cells 100")
    project.problem(simulator={"templates": {"case": "case.j2"}}, budget=1)
    project.run()
    (project.run_dir / "case.j2").write_text("cells 200")
    assert "- cells 100\n    + cells 200" in project.bbopt("resume", "problem.run", code=2).stderr
    project.run("--budget", 2)
    assert (project.run_dir / "evaluations/0002/case").read_text() == "cells 100"


def test_resume_says_when_it_leaves_an_edit_unused(project):
    project.problem(budget=1)
    project.run()
    project.problem(budget=2)
    assert "bbopt run problem.yaml --dir problem.run" in project.bbopt("resume", "problem.run").stderr


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"minimize": "log(-f)"}, "every evaluation"),
        ({"outputs": {"f": None, "h": {"file": "typo"}}}, "cannot be read"),
    ],
)
def test_an_edit_that_would_spoil_every_result_is_refused(project, edit, cause):
    project.problem(budget=2)
    project.run()
    project.problem(budget=3, **edit)
    assert cause in project.bbopt("run", "problem.yaml", code=2).stderr
