"""Co-kriging on the one-variable pair of Forrester, Sóbester and Keane (2008), where rho is 2."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from bbopt.search.auto.composition import GLOBAL_STEP
from bbopt.surrogates.cokriging import LiftedData, inherited_shares, trust_in_cheap
from bbopt.surrogates.kernels import Frame
from bbopt.surrogates.mixture import Mixture
from bbopt.surrogates.posterior import WarpedData
from bbopt.surrogates.warps import warps_for_minimum

ELEVEN, FOUR = np.linspace(0, 1, 11), np.array([0, 0.4, 0.6, 1])
FINE = np.linspace(0, 1, 101)


def truth(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def coarse(x):
    return 0.5 * truth(x) + 10 * (x - 0.5) + 5


def _data(function, x, cheap=None):
    values = function(x)
    rest = warps_for_minimum(values), Frame.of_unit_cube(1), 1.0
    return LiftedData(x[:, None], values, cheap, *rest) if cheap else WarpedData(x[:, None], values, *rest)


def _fit(function, x, cheap=None):
    return GLOBAL_STEP.modeller.objective.fit(_data(function, x, cheap), {}, len(x))


def _error(model):
    return np.sqrt(np.mean((model.guess(FINE[:, None]) - truth(FINE)) ** 2))


def test_rho_is_two_and_four_true_runs_give_the_whole_curve():
    model = _fit(truth, FOUR, _fit(coarse, ELEVEN))
    leading = model.components[0]
    assert leading.process.rho(np.zeros(1)) * leading.warp.width == pytest.approx(2.0, abs=0.02)
    assert _error(Mixture((replace(leading, weight=1.0),))) < 0.15
    # Four runs do not yet rule out a rho near 1, so the whole mixture is less sharp. It still finds the optimum.
    assert FINE[model.guess(FINE[:, None]).argmin()] == pytest.approx(0.757, abs=0.01)
    assert _error(model) < 1 < 2 < _error(_fit(truth, FOUR))


def test_a_misleading_fidelity_loses_its_say():
    x = np.linspace(0, 1, 12)
    assert trust_in_cheap(_fit(truth, x, _fit(coarse, ELEVEN))) > 0.95
    misled = _fit(truth, x, _fit(lambda x: 10 * np.cos(31 * x), np.linspace(0, 1, 40)))
    assert trust_in_cheap(misled) < 0.05


def test_the_doubt_is_the_cheap_model_s_where_it_has_no_samples():
    left = np.linspace(0, 0.6, 13)
    middle = _fit(coarse, left[::2], _fit(lambda x: truth(x) / 3, left))
    model = _fit(truth, left[::3], middle)
    nearer, further = inherited_shares(model, np.array([0.9]))
    assert 0 < further <= nearer <= 1
    assert nearer > 0.9
    assert model.predict(np.array([[0.9]])).std > 100 * model.predict(np.array([[0.3]])).std


def test_the_posterior_s_gradient_is_that_of_its_value():
    for posterior in _data(truth, np.linspace(0, 1, 6), _fit(coarse, ELEVEN)).posteriors([]):
        theta = posterior.first_guess() + 0.2
        differenced = approx_fprime(theta, lambda at, p=posterior: p.with_gradient(at)[0], 1e-6)
        assert posterior.with_gradient(theta)[1] == pytest.approx(differenced, rel=1e-3, abs=1e-3)
