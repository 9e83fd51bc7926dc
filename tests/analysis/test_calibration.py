"""Against SciPy's fit with exact slopes, and against the truth in repeated trials."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

from bbopt.analysis.calibration import calibrate
from bbopt.analysis.residuals import Scatter, serial_correlation
from bbopt.models.observation import Observation
from bbopt.models.space import Space
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Real, Stepped
from bbopt.search.task import KnownConstraint, Task
from tests.search.driving import reals

TIMES = np.linspace(0, 4, 40)
VARIABLES = reals(a=(0.5, 4), b=(0.1, 3), c=(-1, 1))
TRUTH = (2.0, 0.8, 0.3)


def decay(times, a, b, c):
    return a * np.exp(-b * times) + c


def measured(seed=0):
    return decay(TIMES, *TRUTH) + 0.02 * np.random.default_rng(seed).standard_normal(len(TIMES))


def calibrated(residuals_of, best, variables=VARIABLES, runs=20, nearest=1e-4, known=(), seed=0):
    """The runs close in on the best one, as those of a search do."""
    task, space = Task(variables=variables, known_constraints=known), Space(variables)
    centre = space.encode([dict(zip((v.name for v in variables), best, strict=True))])
    offsets = np.random.default_rng(seed).standard_normal((runs, len(best))) * np.geomspace(nearest, 0.3, runs)[:, None]
    designs = [space.design(point) for point in np.vstack([centre, centre + offsets])]
    residuals = np.array([residuals_of(*design.values()) for design in designs])
    return calibrate(task, [Observation(design, (0.0,)) for design in designs], residuals, best=0)


def ends(calibration):
    return np.array([(each.lower, each.upper) for each in calibration.parameters]).T


def verdicts(calibration):
    return [each.verdict for each in calibration.parameters]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_intervals_and_covariance_are_those_of_the_exact_slopes(seed, unit):
    data = measured(seed)
    best, covariance = curve_fit(decay, TIMES, data, TRUTH)
    calibration = calibrated(lambda *x: unit * (decay(TIMES, *x) - data), best, seed=seed)
    half = student.ppf(0.975, 37) * np.sqrt(covariance.diagonal())
    assert ends(calibration) - best == pytest.approx(np.array([-half, half]), rel=0.02)
    assert calibration.covariance == pytest.approx(covariance, rel=0.03, abs=2e-7)
    assert (calibration.is_settled, calibration.obstacle) == (True, None)


def test_a_logarithmic_variable_gets_the_interval_of_its_logarithm():
    data = 3e-9 * np.exp(np.random.default_rng(0).standard_normal(12))
    best, half = np.exp(np.log(data).mean()), student.ppf(0.975, 11) * np.log(data).std(ddof=1) / np.sqrt(12)
    variables = (Real(name="i", lower=1e-15, upper=1e-3, log=True),)
    calibration = calibrated(lambda i: np.log(i / data), [best], variables)
    assert ends(calibration).ravel() / best == pytest.approx(np.exp([-half, half]), rel=0.01)


def test_points_without_weight_are_no_measurements_and_rounded_outputs_do_no_harm():
    data, mask = measured(), np.arange(40) % 4 == 0
    best, covariance = curve_fit(decay, TIMES[mask], data[mask], TRUTH)
    calibration = calibrated(lambda *x: mask * (decay(TIMES, *x).round(4) - data), best, runs=40, nearest=1e-6)
    assert calibration.measurements == 10
    assert calibration.covariance.diagonal() == pytest.approx(covariance.diagonal(), rel=0.2)


def test_parameters_that_cannot_be_told_apart_or_have_no_effect_get_their_whole_range():
    data = measured() - 0.3
    (product, b), covariance = curve_fit(lambda t, p, b: p * np.exp(-b * t), TIMES, data, TRUTH[:2])
    variables = reals(u=(0.5, 4), b=(0.1, 3), v=(0.5, 4), spare=(0, 1))
    calibration = calibrated(lambda u, b, v, _: u * v * np.exp(-b * TIMES) - data, [product, b, 1, 0.5], variables)
    assert verdicts(calibration) == ["confounded", "determined", "confounded", "idle"]
    assert [[each.variable.name for each in group] for group in calibration.confounded] == [["u", "v"]]
    assert ends(calibration)[:, [0, 2, 3]].tolist() == [[0.5, 0.5, 0], [4, 4, 1]]
    assert 1 <= np.sqrt(calibration.covariance[1, 1] / covariance[1, 1]) < 2  # an error in their slopes widens it


def test_a_run_that_ended_early_gives_no_interval_or_one_that_reaches_the_optimum():
    data = measured()
    best = curve_fit(decay, TIMES, data, TRUTH)[0]

    def residuals(*x):
        return decay(TIMES, *x) - data

    assert calibrated(residuals, best, runs=5).obstacle == "few runs"
    assert calibrated(lambda *x: residuals(*x)[:3], best).obstacle == "few measurements"
    far = calibrated(residuals, [3.5, 0.8, 0.3])
    assert (far.obstacle, ends(far).tolist()) == ("not converged", [[0.5, 0.1, -1], [4, 3, 1]])
    near = calibrated(residuals, best + np.array([0.06, 0, 0]))
    assert not near.is_settled
    assert ((ends(near)[0] < best) & (best < ends(near)[1])).all()


def test_a_bound_cuts_an_interval_short_and_is_not_taken_for_a_lack_of_convergence():
    data = measured()
    best = [*curve_fit(lambda t, a, b: decay(t, a, b, 0.5), TIMES, data, TRUTH[:2])[0], 0.5]
    calibration = calibrated(lambda *x: decay(TIMES, *x) - data, best, reals(a=(0.5, 4), b=(0.1, 3), c=(0.5, 1)))
    assert (calibration.is_settled, ends(calibration)[0, 2]) == (True, 0.5)
    assert 0.5 < ends(calibration)[1, 2] < 0.6


def test_an_equality_narrows_the_intervals_and_a_whole_number_has_none():
    data = measured()
    (a, b), covariance = curve_fit(lambda t, a, b: decay(t, a, b, 2.3 - a), TIMES, data, TRUTH[:2])
    total = KnownConstraint(lambda v: v["a"] + v["c"], Limit(2.3 - 1e-9, 2.3 + 1e-9))
    variables = (*VARIABLES, Stepped(name="n", lower=1, upper=9, step=1))
    calibration = calibrated(
        lambda a, b, c, n: decay(TIMES, a, b, c) * n / 4 - data, [a, b, 2.3 - a, 4], variables, known=(total,)
    )
    assert calibration.covariance.diagonal() == pytest.approx(covariance.diagonal()[[0, 1, 0]], rel=0.05)


@pytest.mark.parametrize("deviations", [np.ones(60), np.repeat([1, 10], 30), np.geomspace(0.1, 10, 60)])
def test_intervals_hold_the_truth_whether_or_not_the_weights_suit_the_noise(deviations):
    slopes = np.kron(np.eye(2), np.column_stack([np.ones(30), np.linspace(-1, 1, 30)]))  # two curves, each a line
    influences, held = np.linalg.pinv(slopes), []
    for errors in deviations * np.random.default_rng(0).standard_normal((400, 60)):
        scatter = Scatter.of(influences, errors - slopes @ influences @ errors, (slopes @ influences).diagonal())
        half = student.ppf(0.975, scatter.degrees_of_freedom) * np.sqrt(scatter.covariance.diagonal())
        held.append(np.abs(influences @ errors) < half)
    assert all(0.9 <= share <= 0.99 for share in np.mean(held, axis=0))


def test_waves_in_the_residuals_are_noticed_and_white_noise_is_not():
    noises = np.random.default_rng(0).standard_normal((200, 40))
    assert sum(serial_correlation([noise]) is not None for noise in noises) <= 3
    assert serial_correlation([noises[0], noises[1] + 3 * np.sin(2 * TIMES), np.zeros(5)]) > 0.6
