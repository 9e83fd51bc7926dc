import numpy as np
import pytest
from scipy import integrate, stats

from bbopt.surrogates import student


@pytest.mark.parametrize(
    ("dof", "u", "expected"),
    [
        (5, 0.5, -0.2603025305),
        (5, -3, -4.175002452),
        (30, -10, -25.32141107),
        (300, -40, -282.401314),
        (300, -1000, -1219.36811),
    ],
)
def test_log_improvement_matches_sixty_digit_quadrature(dof, u, expected):
    assert student.log_improvement(np.array([u], dtype=float), dof)[0] == pytest.approx(expected, rel=5e-9)


def log_tail_integral(u, dof, power):
    """ln of the integral of (u - t)^power times the density over t < u, scaled so that nothing underflows."""
    peak = stats.t.logpdf(u, dof)
    reach = (dof + u * u) / ((dof + 1) * max(abs(u), 1))
    area, _ = integrate.quad(lambda s: s**power * np.exp(stats.t.logpdf(u - reach * s, dof) - peak), 0, np.inf)
    return peak + np.log(area) + (power + 1) * np.log(reach)


@pytest.mark.parametrize("dof", [3, 40, 3000])
@pytest.mark.parametrize("u", [2.0, -0.1, -8.0, -37.0, -60.0, -1e4, -1e90])
def test_tails_match_quadrature(dof, u):
    assert student.log_cdf(np.array([u]), dof)[0] == pytest.approx(log_tail_integral(u, dof, 0), rel=1e-6)
    assert student.log_improvement(np.array([u]), dof)[0] == pytest.approx(log_tail_integral(u, dof, 1), rel=1e-6)


@pytest.mark.parametrize(("lower", "width"), [(-1, 3), (0.3, 1e-12), (50, 1), (-80, 1e-3), (400, 1e-9)])
def test_the_probability_of_a_band_matches_quadrature(lower, width):
    upper = lower + width
    peak = stats.t.logpdf(lower, 200)
    area, _ = integrate.quad(lambda t: np.exp(stats.t.logpdf(t, 200) - peak), lower, upper)
    computed = student.log_between(np.array([float(lower)]), np.array([float(upper)]), 200)[0]
    assert computed == pytest.approx(peak + np.log(area), rel=1e-6)
