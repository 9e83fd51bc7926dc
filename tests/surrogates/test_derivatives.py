"""Derivative covariances against finite differences."""

from itertools import product

import numpy as np
import pytest

from bbopt.surrogates.composite import Composite
from bbopt.surrogates.derivatives import Differentiable, sites_of
from bbopt.surrogates.kernels import gaussian

STEP = 5e-3
STENCILS = {0: {0: 1}, 1: {-1: -0.5 / STEP, 1: 0.5 / STEP}, 2: {-1: STEP**-2, 0: -2 * STEP**-2, 1: STEP**-2}}
SHARES = np.array([0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(("left", "right"), list(product(range(3), repeat=2)))
def test_covariances_are_the_differences_of_the_plain_kernel(left, right):
    rng = np.random.default_rng(0)
    x, v, y, w = rng.uniform(-0.5, 0.5, (4, 6, 3))
    lengths = np.array([0.4, 0.7, 1.1])
    # With equal lengths for the polynomial terms, which only the plain kernel lets depend on them.
    polynomial, joint = (
        Composite(gaussian, np.ones(3), SHARES * [1, 1, 1, 0]),
        Composite(gaussian, lengths, SHARES * [0, 0, 0, 1]),
    )
    differenced = sum(
        a * b * kernel(x + i * STEP * v, y + j * STEP * w)
        for kernel in (polynomial, joint)
        for (i, a), (j, b) in product(STENCILS[left].items(), STENCILS[right].items())
    )
    exact = Differentiable(lengths, SHARES)(sites_of(x, v, np.full(6, left)), sites_of(y, w, np.full(6, right)))
    assert exact == pytest.approx(differenced, rel=2e-3, abs=1e-4)


def test_the_diagonal_is_that_of_the_matrix():
    kernel, sites = Differentiable(np.array([0.4, 0.7]), SHARES), sites_of(np.random.default_rng(0).random((5, 2)))
    assert kernel.diagonal(sites) == pytest.approx(kernel(sites, sites).diagonal())
