"""Derivative covariances against finite differences, and what a process gains by them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from bbopt.search.auto.composition import GLOBAL_STEP
from bbopt.surrogates.composite import Composite
from bbopt.surrogates.derivatives import Differentiable, sites_of
from bbopt.surrogates.enhanced import EnhancedData
from bbopt.surrogates.kernels import Frame, gaussian
from bbopt.surrogates.posterior import Structure, WarpedData
from bbopt.surrogates.warps import warps_for_minimum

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


def _wave(points):
    """Its values, and its first and second derivatives along each coordinate."""
    rates = np.array([5.0, 3.0])
    sine, cosine = np.sin(points @ rates)[:, None], np.cos(points @ rates)[:, None]
    values = np.exp(sine)
    return values[:, 0], np.stack([values * cosine * rates, values * (cosine**2 - sine) * rates**2], axis=1)


def _data(points, orders):
    values, derivatives = _wave(points)
    derivatives[:, orders:] = np.nan
    rest = warps_for_minimum(values), Frame.of_unit_cube(2), 0.3
    return EnhancedData(points, values, derivatives, *rest) if orders else WarpedData(points, values, *rest)


@pytest.mark.parametrize("structure", [Structure(gaussian), Structure(gaussian, fading=True, turned=True)])
def test_the_posterior_s_gradient_is_that_of_its_value(structure):
    for posterior in _data(np.random.default_rng(1).random((6, 2)), 2).posteriors([structure]):
        theta = posterior.first_guess() + np.linspace(-0.3, 0.3, 6)
        differenced = approx_fprime(theta, lambda at, p=posterior: p.with_gradient(at)[0], 1e-6)
        assert posterior.with_gradient(theta)[1] == pytest.approx(differenced, rel=2e-3, abs=2e-3)


def test_each_order_of_derivatives_sharpens_the_prediction():
    rng = np.random.default_rng(2)
    points, fresh = rng.random((9, 2)), rng.random((200, 2))
    models = [GLOBAL_STEP.modeller.objective.fit(_data(points, orders), {}, 9) for orders in range(3)]
    values, gradients, hessians = (np.median(np.abs(m.guess(fresh) - _wave(fresh)[0])) for m in models)
    assert hessians < gradients / 2 < values / 4


def test_under_every_warp_the_model_has_the_given_slopes_and_curvatures():
    points = np.random.default_rng(3).random((5, 2))
    data, (values, derivatives) = _data(points, 2), _wave(points)
    posterior, _ = data.posteriors([Structure(gaussian)])
    theta = np.append(posterior.first_guess()[:-1], -30)
    for index, warp in enumerate(data.warps):
        process = posterior.process(theta, index)
        below, here, above = (warp.inverse(process.location(points + np.array([step, 0]))) for step in (-1e-4, 0, 1e-4))
        assert here == pytest.approx(values, rel=1e-5)
        assert (above - below) / 2e-4 == pytest.approx(derivatives[:, 0, 0], rel=2e-2, abs=1e-2)
        assert (above - 2 * here + below) / 1e-8 == pytest.approx(derivatives[:, 1, 0], rel=5e-2, abs=0.5)


def test_a_running_design_loses_its_doubt_and_keeps_its_prediction():
    ensemble = replace(GLOBAL_STEP.modeller.objective, most_components=1)
    model, running = ensemble.fit(_data(np.random.default_rng(4).random((5, 2)), 1), {}, 5), np.array([[0.95, 0.05]])
    before, after = model.predict(running), model.believing(running).predict(running)
    assert after.mean == pytest.approx(before.mean)
    assert after.std < before.std / 20
