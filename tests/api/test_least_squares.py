import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, curve_fit

import bbopt

TIMES = np.linspace(0, 4, 30)
BOUNDS = [(0.5, 4), (0.1, 3)]


def decay(times, a, b):
    return a * np.exp(-b * times)


DATA = decay(TIMES, 2, 0.8) + 0.02 * np.random.default_rng(0).standard_normal(len(TIMES))
BEST, COVARIANCE = curve_fit(decay, TIMES, DATA)


def residuals(x):
    return decay(TIMES, *x[:2]) - DATA


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_scipy_in_a_handful_of_runs(seed):
    result = bbopt.least_squares(lambda x, data: decay(TIMES, *x) - data, BOUNDS, budget=14, seed=seed, args=(DATA,))
    assert (result.x, result.nfev) == (pytest.approx(BEST, rel=1e-3), 14)
    assert result.residuals == pytest.approx(residuals(result.x))
    assert result.fun == pytest.approx(result.residuals @ result.residuals)
    assert result.covariance == pytest.approx(COVARIANCE, rel=0.05)


def test_crashes_a_constraint_and_variables_that_are_held_or_have_no_effect():
    result = bbopt.least_squares(
        lambda x: None if x[1] > 1.5 else residuals(x),
        [*BOUNDS, (1, 1), (0, 1)],
        NonlinearConstraint(lambda x: x[0] ** 2, 0, 1.98**2),
        budget=24,
        x0=[1, 2, 1, 0.5],
    )
    assert (np.isnan(result.objectives[0]), result.x[0]) == (True, pytest.approx(1.98, rel=1e-3))
    assert result.covariance.diagonal() == pytest.approx([*COVARIANCE.diagonal(), 0, np.inf], rel=0.5)


def test_several_at_a_time_under_random_noise():
    rng, optimizer = np.random.default_rng(0), bbopt.Optimizer(BOUNDS, residuals=True, noise="random")
    for _ in range(6):
        for x in [optimizer.ask() for _ in range(3)]:
            optimizer.tell(x, residuals(x) + 0.002 * rng.standard_normal(len(TIMES)))
    result = optimizer.result()
    assert result.x == pytest.approx(BEST, rel=0.02)
    assert result.covariance.diagonal() == pytest.approx(COVARIANCE.diagonal(), rel=0.6)


def test_without_a_success_or_with_few_runs_no_variance_is_claimed():
    failed = bbopt.least_squares(lambda x: [1, np.nan], BOUNDS, budget=3)
    early = bbopt.least_squares(residuals, BOUNDS, budget=2)
    assert (failed.status, early.status) == (2, 0)
    assert np.isinf([failed.covariance, early.covariance]).all()


def test_bad_residuals_are_named():
    lengths = iter([3, 4])
    cases = {
        "3 residuals before, and now there are 4": lambda x: np.ones(next(lengths)),
        "must be real": lambda x: 1j * x,
        "must consist of numbers": lambda x: "far",
        "not 0": lambda x: [],
    }
    for message, fun in cases.items():
        with pytest.raises(ValueError, match=message):
            bbopt.least_squares(fun, BOUNDS, budget=2)
