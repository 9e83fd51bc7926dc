import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from bbopt.surrogates.classic.normal import Normal

STANDARD = Normal(np.zeros(1), np.ones(1))


@pytest.mark.parametrize(("z", "expected"), [(-5, -16.744301), (-10, -55.553122), (-40, -808.298568)])
def test_log_improvement_far_from_the_best(z, expected):
    assert STANDARD.log_improvement(z) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("power", [1, 2, 3, 10])
@pytest.mark.parametrize("z", [6, 0.5, 0, -1.99, -2.01, -8, -300, -999, -1001])
def test_generalized_improvement_against_quadrature(power, z):
    """The density at z is taken out of the integral, which would otherwise underflow."""
    reach = 40 / max(-z, 1) if z < -1 else 20
    integral = quad(lambda gain: gain**power * math.exp(z * gain - gain**2 / 2), 0, 2 * reach, epsabs=0)[0]
    forecast = Normal(np.array([3.0]), np.array([2.0]))
    expected = power * math.log(2) + norm.logpdf(z) + math.log(integral)
    assert forecast.log_improvement(3 + 2 * z, power) == pytest.approx(expected, abs=1e-6, rel=0)


@pytest.mark.parametrize("power", [2, 5])
def test_generalized_improvement_against_schonlaus_recurrence(power):
    z = -0.7
    terms = [norm.cdf(z), -norm.pdf(z)]
    for k in range(2, power + 1):
        terms.append(-(z ** (k - 1)) * norm.pdf(z) + (k - 1) * terms[k - 2])
    expected = sum((-1) ** k * math.comb(power, k) * z ** (power - k) * terms[k] for k in range(power + 1))
    assert np.exp(STANDARD.log_improvement(z, power)) == pytest.approx(expected)


def test_the_slopes_of_improvement_by_the_mean_and_the_error():
    step = 1e-6
    forecast = Normal(0.4 + np.array([step, -step, 0, 0]), 1.5 + np.array([0, 0, step, -step]))
    slopes = -np.diff(np.exp(forecast.log_improvement(0.1)))[::2] / (2 * step)
    assert slopes == pytest.approx([-norm.cdf(-0.2), norm.pdf(-0.2)])


@pytest.mark.parametrize("weight", [0.1, 0.5, 0.9])
def test_weighted_improvement_is_floored_at_zero(weight):
    z = np.linspace(-6, 4, 21)
    plain = 2 * (weight * z * norm.cdf(z) + (1 - weight) * norm.pdf(z))
    logs = Normal(-2 * z, np.full(21, 2.0)).log_weighted_improvement(0.0, weight)
    assert np.exp(logs) == pytest.approx(np.maximum(plain, 0), rel=1e-9, abs=0)


def test_probabilities_in_both_tails_and_quantiles():
    assert STANDARD.log_probability(-np.inf, -50) == pytest.approx(norm.logcdf(-50))
    assert STANDARD.log_probability(50, np.inf) == pytest.approx(norm.logcdf(-50))
    assert STANDARD.log_probability(30, 30 + 1e-6) == pytest.approx(norm.logpdf(30) + math.log(1e-6))
    assert np.exp(STANDARD.log_probability(-1, 2)) == pytest.approx(norm.cdf(2) - norm.cdf(-1))
    assert STANDARD.quantile(0.975) == pytest.approx(1.959964)
