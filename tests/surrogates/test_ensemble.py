import json

import numpy as np
import pytest
from scipy import stats

from bbopt.surrogates.ensemble import Ensemble
from bbopt.surrogates.kernels import Frame, gaussian, matern32, matern52
from bbopt.surrogates.posterior import Posterior, Structure, WarpedData
from bbopt.surrogates.warps import Asinh, Linear, warps_for_limit, warps_for_minimum

STRUCTURES = (Structure(gaussian), Structure(matern52, additive=True), Structure(matern32, fading=True, turned=True))
ENSEMBLE = Ensemble(
    structures=STRUCTURES[:2], most_components=4, stretches=True, leader_patience=0.1, rival_patience=0.3
)


def data_of(function, count, dimension, seed=0):
    points = stats.qmc.LatinHypercube(dimension, rng=seed).random(count)
    values = function(points)
    return WarpedData(points, values, warps_for_minimum(values), Frame.of_unit_cube(dimension), noise_aversion=0.3)


def fitted(data):
    warm = {}
    for age in (0, 1000, 2000):  # a search climbs a little at each of many steps
        mixture = ENSEMBLE.fit(data, warm, age)
    return mixture


def relative_error(function, count, dimension):
    fresh = np.random.default_rng(1).random((200, dimension))
    errors = fitted(data_of(function, count, dimension)).predict(fresh).mean - function(fresh)
    return errors.std() / function(fresh).std()


def wavy(x):
    return np.exp(np.sin(5 * x[:, 0]) + x[:, 1] * x[:, 2])


@pytest.mark.parametrize("structure", STRUCTURES, ids=lambda structure: structure.name)
def test_the_gradient_matches_finite_differences(structure):
    posterior = Posterior(structure, data_of(wavy, 20, 3))
    theta = posterior.first_guess() + np.random.default_rng(0).normal(0, 0.5, len(posterior.first_guess()))

    def value(at):
        return np.logaddexp.reduce(posterior.by_warp(at))

    differences = [(value(theta + step) - value(theta - step)) / 2e-5 for step in 1e-5 * np.eye(len(theta))]
    assert posterior.with_gradient(theta)[0] == pytest.approx(value(theta))
    assert posterior.with_gradient(theta)[1] == pytest.approx(differences, abs=1e-5)


@pytest.mark.parametrize("structure", STRUCTURES[:2], ids=lambda structure: structure.name)
def test_the_diagonal_matches_the_matrix(structure):
    data = data_of(wavy, 8, 3)
    kernel = Posterior(structure, data).kernel(Posterior(structure, data).first_guess())
    assert kernel.diagonal(data.points) == pytest.approx(kernel(data.points, data.points).diagonal())


@pytest.mark.parametrize("warp", [Linear(3.0, 0.2), Asinh(-1.0, 0.3)])
def test_a_warp_has_the_inverse_and_the_slope_that_it_claims(warp):
    values = np.array([-40.0, -1.1, 0.0, 7.0])
    assert warp.inverse(warp(values)) == pytest.approx(values)
    assert np.exp(warp.log_slope(values)) == pytest.approx((warp(values + 1e-6) - warp(values - 1e-6)) / 2e-6)


def test_a_limit_is_warped_to_zero():
    assert {warp(np.array(5.0)).item() for warp in warps_for_limit(np.array([-1.0, 8, 900]), 5.0)[1:]} == {0.0}


def test_a_plane_is_exact_after_a_few_samples_more_than_it_has_coefficients():
    assert relative_error(lambda x: x @ np.arange(1, 7), 11, 6) < 1e-3


def test_a_quadratic_is_exact_after_a_few_samples_more_than_it_has_coefficients():
    assert relative_error(lambda x: (x @ [1, -2, 1]) ** 2 + x[:, 0] * x[:, 2], 15, 3) < 1e-3


def test_separate_effects_are_learned_from_samples_too_sparse_for_a_joint_model():
    assert relative_error(lambda x: np.sin(9 * x + np.arange(6)).sum(axis=1), 60, 6) < 0.1


def test_idle_coordinates_are_ignored():
    assert relative_error(lambda x: np.sin(4 * x[:, 2]) * np.cos(3 * x[:, 5]), 50, 8) < 0.02


def test_a_response_over_many_decades_is_modelled_by_its_logarithm():
    def steep(x):
        return np.exp(12 * x[:, 0] + np.sin(4 * x[:, 1]))

    fresh = np.random.default_rng(1).uniform(0.3, 0.9, (100, 2))
    assert fitted(data_of(steep, 30, 2)).predict(fresh).mean == pytest.approx(steep(fresh), rel=0.1)


def test_noise_is_found_and_averaged_out():
    noise = np.random.default_rng(2).normal(0, 0.1, 120)
    data = data_of(lambda x: np.sin(3 * x[:, 0]) + noise, 120, 1)
    assert (fitted(data).predict(data.points).mean - np.sin(3 * data.points[:, 0])).std() < 0.03


def test_quantiles_invert_the_probabilities_and_cover_fresh_points():
    fresh = np.random.default_rng(1).random((300, 3))
    mixture = fitted(data_of(wavy, 20, 3))
    lower, upper = (mixture.predict(fresh).quantile(probability) for probability in (0.025, 0.975))
    assert np.exp(mixture.predict(fresh[:1]).log_probability(lower[0], upper[0])) == pytest.approx([0.95])
    assert 0.8 < np.mean((lower < wavy(fresh)) & (wavy(fresh) < upper)) < 1


def test_modes_are_kept_until_enough_samples_are_new():
    data, warm = data_of(wavy, 30, 3), {}
    ENSEMBLE.fit(data, warm, age=30)
    stored = json.loads(json.dumps(warm))
    ENSEMBLE.fit(data, warm, age=32)
    assert warm == stored
    ENSEMBLE.fit(data, warm, age=34)
    assert [name for name in warm if warm[name]["age"] == 34] == [name for name in stored if not stored[name]["lag"]]


@pytest.mark.parametrize(
    ("lag", "age", "is_weighed"), [(1, 32, True), (10, 32, False), (10, 40, True), (30, 40, False)]
)
def test_a_structure_rests_the_longer_the_further_it_lags(lag, age, is_weighed):
    data, warm = data_of(wavy, 30, 3), {}
    ENSEMBLE.fit(data, warm, age=30)
    rival = max(warm, key=lambda name: warm[name]["lag"])
    warm[rival]["lag"] = stale = lag + 0.01  # a fresh one is rounded to a tenth
    ENSEMBLE.fit(data, warm, age)
    assert (warm[rival]["lag"] != stale) == is_weighed


def test_a_thrifty_ensemble_waits_longer_and_mixes_less():
    data, warm = data_of(wavy, 12, 3), {}
    assert len(ENSEMBLE.fit(data, warm, age=12).components) > 2
    assert len(ENSEMBLE.thrifty().fit(data, warm, age=14).components) == 2
    assert {entry["age"] for entry in warm.values()} == {12}
    ENSEMBLE.fit(data, warm, age=14)
    assert 14 in {entry["age"] for entry in warm.values()}
