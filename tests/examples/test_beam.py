"""The CalculiX example, against Euler-Bernoulli beam theory."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.project import ROOT

pytestmark = pytest.mark.external

WIDTH, PART, LOAD, MODULUS, DENSITY = 40, 500, 5000, 210e3, 7.85e-6
STRESS_LIMIT, DEFLECTION_LIMIT = 160, 25
ARMS = PART * np.array([4, 3, 2, 1])  # from each part's inner end to the load
COMPLIANCES = 4 * LOAD * (ARMS**3 - (ARMS - PART) ** 3) / (MODULUS * WIDTH)


def mass(heights):
    return DENSITY * WIDTH * PART * heights.sum()


def deflection(heights):
    return (COMPLIANCES / heights**3).sum()


def stresses(heights):
    return 6 * LOAD * ARMS / (WIDTH * heights**2)


def lightest():
    """By Lagrange's condition, heights go as the fourth root of their compliance, unless the stress needs more."""

    def heights(scale):
        return np.maximum(scale * COMPLIANCES**0.25, np.sqrt(6 * LOAD * ARMS / (WIDTH * STRESS_LIMIT)))

    return heights(brentq(lambda scale: deflection(heights(scale)) - DEFLECTION_LIMIT, 0, 100))


def heights_of(evaluation):
    return np.array(list(evaluation["variables"].values()))


def test_calculix_and_the_optimum_agree_with_beam_theory(project):
    result = json.loads(project.bbopt("run", ROOT / "examples/beam/problem.yaml", "--json").stdout)
    assert result["counts"]["failed"] == 0

    # The outermost of three Gauss points, across the section and along the first of a part's eight elements.
    gauss = np.sqrt(0.6)
    sampled_share = gauss * (1 - (1 - gauss) / 2 * PART / 8 / ARMS)
    for evaluation in result["evaluations"]:
        heights, outputs = heights_of(evaluation), evaluation["outputs"]
        assert evaluation["objectives"] == pytest.approx([mass(heights)], rel=1e-5)
        assert outputs["deflection"] == pytest.approx(deflection(heights), rel=0.01)
        sampled = [outputs[f"sampled_{part}"] for part in (1, 2, 3, 4)]
        assert sampled == pytest.approx(sampled_share * stresses(heights), rel=0.02)

    best = heights_of(result["best"])
    assert mass(best) == pytest.approx(mass(lightest()), rel=0.005)
    assert best == pytest.approx(lightest(), rel=0.05)  # the mass is flat along the deflection limit
    assert deflection(best) == pytest.approx(DEFLECTION_LIMIT, rel=0.01)
    assert stresses(best).max() == pytest.approx(STRESS_LIMIT, rel=0.02)
