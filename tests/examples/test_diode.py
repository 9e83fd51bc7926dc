"""The ngspice calibration, against the parameters that its data were made with."""

import json

import pytest

from benchmarks.diode import NOISE, TRUTH
from tests.project import ROOT


@pytest.mark.external
def test_the_fit_reaches_the_noise_and_its_intervals_are_near_the_truth(project):
    project.bbopt("run", ROOT / "examples/diode/problem.yaml", "--budget", 35)
    result = json.loads(project.bbopt("report", "diode.run", "--json").stdout)
    assert (result["best"]["objectives"][0] < NOISE, result["warnings"]) == (True, [])
    for name, truth in TRUTH.items():
        value, lower, upper = result["calibration"][name].values()
        assert abs(value - truth) < upper - lower < 0.5 * truth
