import numpy as np
import pytest
from scipy import stats

from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.frames import Frame
from bbopt.surrogates.kernels import Stationary, matern52

KERNEL = Stationary(matern52, 0.5)


@pytest.mark.parametrize("chance", [0.0, 0.2])
def test_probabilities_match_importance_sampling_from_the_prior(chance):
    points, fresh = np.array([[0.0], [0.2], [0.45], [0.6], [1.0]]), np.array([[0.1], [0.5], [0.8], [1.5]])
    succeeded = np.array([True, True, True, False, False])
    every = np.vstack([points, fresh])
    latents = np.random.default_rng(0).multivariate_normal(np.zeros(9), 9 * (KERNEL(every, every) + 1), 200_000)
    success = (1 - chance) * stats.norm.cdf(latents)
    likelihood = np.where(succeeded, success[:, :5], 1 - success[:, :5]).prod(axis=1)
    expected = likelihood @ success[:, 5:] / likelihood.sum()
    classifier = Classifier.fit(KERNEL, Frame(np.zeros(1)), 9.0, chance, points, succeeded)
    assert np.exp(classifier.log_success(fresh)) == pytest.approx(expected, abs=0.03)


def test_a_sharp_edge_is_placed_between_the_nearest_success_and_failure():
    points = np.array([[0.0], [0.1], [0.3], [0.68], [0.7], [1.0]])
    classifier = Classifier.fit(KERNEL, Frame(np.zeros(1)), 1e4, 0.0, points, points[:, 0] < 0.69)
    inside, edge, outside = np.exp(classifier.log_success(np.array([[0.6], [0.69], [0.78]])))
    assert inside > 0.95
    assert edge == pytest.approx(0.5, abs=0.1)
    assert outside < 0.05
