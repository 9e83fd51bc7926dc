"""The examples with steps and cases, on their real simulators."""

import json
import math

import pytest

from tests.project import ROOT

pytestmark = pytest.mark.external


def _run(project, name, budget):
    place = project.folder.parent / "run"  # OpenFOAM takes no path with a blank in it
    problem = ROOT / "examples" / name / "problem.yaml"
    ended = project.bbopt("run", problem, "--budget", budget, "--dir", place, "--json", code=None)
    result = json.loads(ended.stdout)
    assert (result["state"], ended.returncode) == ("finished", int(result["best"] is None))
    return result


def test_the_yagi_is_simulated_at_each_frequency(project):
    result = _run(project, "yagi", 6)
    assert result["counts"]["failed"] == 0
    for evaluation in result["evaluations"]:
        assert evaluation["objectives"] == [min(evaluation["outputs"]["gain"].values())]
        assert len(set(evaluation["outputs"]["reactance"].values())) == 3
    baseline = result["evaluations"][0]["outputs"]
    # A boom of one wavelength gives about 11 dBi (Viezbicke 1976).
    assert baseline["gain"]["middle"] == pytest.approx(11.3, abs=0.5)
    assert math.hypot(baseline["resistance"]["middle"] - 50, baseline["reactance"]["middle"]) < 15


def test_the_diffuser_is_meshed_checked_and_solved_from_a_warm_start(project):
    result = _run(project, "diffuser", 4)
    assert result["counts"]["failed"] == 0
    solved = [each for each in result["evaluations"] if "iterations" in each["outputs"]]
    assert [each["outputs"]["non_orthogonality"] <= 25 for each in result["evaluations"]] == [
        each in solved for each in result["evaluations"]
    ]
    for each in solved:  # Bernoulli's equation bounds the recovery
        ideal = 1 - (10 / each["variables"]["height"][3]) ** 2
        assert each["objectives"][0] < ideal
    last = project.folder.parent / f"run/evaluations/{solved[-1]['id']:04d}"
    assert "nonuniform" in (last / "full_load/0/U").read_text()
    assert "nonuniform" not in (last.parent / "0001/full_load/0/U").read_text()
