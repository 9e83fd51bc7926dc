"""The composite kernel's additive term, against its definition."""

import numpy as np
import pytest

from bbopt.surrogates.composite import Composite
from bbopt.surrogates.kernels import gaussian


@pytest.mark.parametrize("levels", [7, 10**9], ids=["on a grid", "scattered"])
@pytest.mark.parametrize("count", [3, 500])
def test_the_additive_term_is_the_mean_of_a_profile_for_each_coordinate(count, levels):
    rng, lengths = np.random.default_rng(0), np.array([0.3, 1.0, 2.0])
    left, right = rng.integers(levels, size=(count, 3)) / levels - 0.5, rng.random((40, 3)) - 0.5
    kernel = Composite(gaussian, lengths, np.array([0.0, 0.0, 0.0, 0.0, 1.0]))
    expected = np.exp(-3 / 2 * ((left[:, None] - right) / lengths) ** 2).mean(axis=2)
    assert kernel(left, right) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("shares", [[0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3, 0.25, 0.15]], ids=["plain", "additive"])
def test_the_diagonal_and_the_terms_match_the_matrix(shares):
    points = np.random.default_rng(0).random((8, 3)) - 0.5
    kernel = Composite(gaussian, np.array([0.3, 1.0, 2.0]), np.array(shares))
    assert kernel.diagonal(points) == pytest.approx(kernel(points, points).diagonal())
    assert kernel.with_pullback(points)[0] == pytest.approx(kernel(points, points))
