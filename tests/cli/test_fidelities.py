"""Cheap fidelities, through the command."""

import json

import pytest

from tests.project import GATE, ROOT, designs, wait_until

pytestmark = pytest.mark.slow

# The coarse mesh is optimistic, and its optimum is displaced.
MESHED = """\
echo {{ evaluation }} {{ x }} {{ y }} >> {{ problem_dir }}/calls
awk -v x={{ x }} -v y={{ y }} -v h={{ 1 / cells }} 'BEGIN { OFMT = "%.12g"
  print "f =", (x - 0.3 - h / 2)^2 + (y - 0.6)^2 + 1 - h; print "g =", x + y + h }'"""
LEVELS = {"coarse": {"cost": 1, "constants": {"cells": 10}}, "fine": {"cost": 10, "constants": {"cells": 1e9}}}


def _problem(project, before=":", **keys):
    defaults = {"fidelities": LEVELS, "constraints": ["g >= 1.1"], "design": None, "budget": 8}
    project.problem(simulator={"command": f"{before}\n{MESHED}"}, **defaults | keys)


def _fidelities(result):
    return [evaluation["fidelity"] for evaluation in result["evaluations"]]


@pytest.mark.parametrize("workers", [1, 3])
def test_only_the_truth_gives_the_best_and_the_budget_holds(project, workers):
    _problem(project, budget=10, workers=workers)
    result = project.run()
    levels = _fidelities(result)
    assert result["spent"] == pytest.approx(levels.count("fine") + levels.count("coarse") / 10)
    assert 9 < result["spent"] <= 10 < len(levels) == len(project.calls)
    assert levels[result["best"]["id"] - 1] == "fine"
    assert min(e["objectives"] for e in result["evaluations"] if e["feasible"]) < [1.0]
    assert result["best"]["objectives"] == pytest.approx([1.02], abs=0.005)
    text = project.bbopt("report", "problem.run").stdout
    assert "Where the budget went" in text
    assert "The true results bear out `coarse`" in text


def test_a_killed_run_goes_on_as_an_unbroken_one_and_can_be_imported(project):
    _problem(project, before=GATE, budget=5, constraints=None)
    driver = project.start("run", "problem.yaml")
    for id in range(1, 5):
        project.open_gate(id)
    wait_until((project.run_dir / "evaluations/0005/.bbopt/started.json").exists)
    driver.kill()
    driver.communicate()
    project.open_gate()
    resumed, unbroken = project.resume(), project.run("--dir", "unbroken.run")
    assert (designs(resumed), _fidelities(resumed)) == (designs(unbroken), _fidelities(unbroken))
    for number, source in enumerate(("problem.run", "problem.run/results.csv")):
        _problem(project, budget=1, constraints=None, design={"import": source})
        seeded = project.run("--dir", f"seeded-{number}.run")
        assert _fidelities(seeded) == [*_fidelities(resumed), "fine"]


def test_results_of_a_cheap_fidelity_that_was_changed_leave_the_models(project):
    _problem(project, budget=6)
    true = _fidelities(project.run()).count("fine")
    _problem(project, budget=6, fidelities=LEVELS | {"coarse": {"cost": 1, "constants": {"cells": 20}}})
    assert f"{true} evaluations kept" in project.bbopt("run", "problem.yaml").stderr
    _problem(project, budget=6, fidelities=LEVELS | {"fine": {"cost": 10, "constants": {"cells": 50}}})
    assert "constant `cells`" in project.bbopt("run", "problem.yaml", code=2).stderr


@pytest.mark.external
def test_the_plate_s_best_hole_in_calculix_is_the_ellipse_of_theory(project):
    """Its axes go as the two pulls, and the stress along its whole edge is their sum."""
    result = json.loads(project.bbopt("run", ROOT / "examples/plate/problem.yaml", "--json").stdout)
    assert result["evaluations"][0]["objectives"] == pytest.approx([3 * 100 - 50], rel=0.01)  # Kirsch's circle
    assert result["best"]["variables"] == pytest.approx({"aspect": 2, "squareness": 2}, abs=0.15)
    assert result["best"]["objectives"] == pytest.approx([150], rel=0.03)


def test_an_outage_of_the_true_solver_alone_is_no_crash_region(project):
    _problem(project, before="[ {{ cells }} = 10 ] || [ ! -e {{ problem_dir }}/down ] || exit 1", budget=8)
    spent = project.run()["spent"]
    project.write("down", "")
    result = project.resume("--budget", 30, code=1)
    assert (result["stop_reason"], result["evaluations"][-1]["fidelity"]) == ("outage", "fine")
    assert all(e["set_aside"] for e in result["evaluations"] if e["status"] == "failed")
    assert result["spent"] < spent + 2


def test_a_true_fidelity_that_never_worked_is_named_and_can_be_mended(project):
    _problem(project, before="[ {{ cells }} -le 100 ] || exit 1", budget=3, constraints=None)
    assert "never gave a result at the true fidelity" in project.bbopt("run", "problem.yaml", code=1).stderr
    levels = LEVELS | {"fine": {"cost": 10, "constants": {"cells": 100}}}
    _problem(project, before="[ {{ cells }} -le 100 ] || exit 1", budget=3, constraints=None, fidelities=levels)
    assert project.run()["best"] is not None


def test_an_earlier_run_on_the_coarse_mesh_is_imported_as_coarse(project):
    _problem(project, fidelities=None, constants={"cells": 10}, budget=3, constraints=None)
    project.run("--dir", "coarse.run")
    _problem(project, budget=1, constraints=None, design={"import": "coarse.run"})
    assert _fidelities(project.run()) == ["coarse"] * 3 + ["fine"]


def test_the_true_runs_spread_along_the_cheap_front(project):
    _problem(project, maximize="g", constraints=None)
    result = project.run()
    members = [e for e in result["evaluations"] if e["id"] in result["pareto"]]
    assert {e["fidelity"] for e in members} == {"fine"}
    assert max(e["outputs"]["g"] for e in members) - min(e["outputs"]["g"] for e in members) > 0.7  # of 1.1


@pytest.mark.parametrize("noise", ["auto", "random"])
def test_fidelities_derivatives_and_noise_go_together(project, noise):
    command = """awk -v x={{ x }} -v y={{ y }} -v h={{ 1 / cells }} -v s={{ scatter }} 'BEGIN { srand({{ evaluation }})
      OFMT = "%.12g"; u = 3 * (x - 0.3 - h / 2); v = y - 0.6
      print "f =", exp(u) - u + v^2 - h + s * (rand() - 0.5)
      print "df_dx =", 3 * exp(u) - 3; print "df_dy =", 2 * v }'"""
    keys = {"fidelities": LEVELS, "outputs": {"f": {"gradient": "all"}}, "design": None, "budget": 8, "noise": noise}
    project.problem(simulator={"command": command}, constants={"scatter": 0.01 * (noise == "random")}, **keys)
    result = project.run()
    assert set(_fidelities(result)) == {"coarse", "fine"}
    assert _fidelities(result)[result["best"]["id"] - 1] == "fine"
    assert result["best"]["variables"] == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1 if noise == "random" else 0.01)
    assert ("estimate" in result["best"]) == (noise == "random")
