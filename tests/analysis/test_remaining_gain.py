from dataclasses import replace

import numpy as np
import pytest

from bbopt.analysis import remaining_gain as module
from bbopt.analysis.paths import process_paths
from bbopt.analysis.remaining_gain import gains_of_paths, remaining_gain
from bbopt.problem.limit import Limit
from bbopt.search.criteria import Models
from bbopt.search.task import KnownConstraint, Task
from bbopt.surrogates.kernels import Stationary, gaussian
from bbopt.surrogates.mixture import Component, Mixture
from bbopt.surrogates.process import StudentProcess
from bbopt.surrogates.warps import Linear
from tests.analysis.studies import study_of
from tests.search.driving import cube

KERNEL, POINTS = Stationary(gaussian, 0.08), np.array([[0.0], [0.1], [0.2], [0.3], [0.45], [0.6], [0.7], [1.0]])


def _process(values):
    return StudentProcess.fit(KERNEL, POINTS, np.asarray(values, dtype=float))


def test_paths_have_the_mean_and_covariance_of_universal_kriging():
    process, at = _process(np.sin(9 * POINTS[:, 0])), np.array([[0.3], [0.52], [0.8], [0.85], [0.85]])
    bordered = np.block([[KERNEL(POINTS, POINTS), np.ones((8, 1))], [np.ones((1, 8)), np.zeros((1, 1))]])
    right = np.vstack([KERNEL(POINTS, at), np.ones(5)])
    variance = process.variance * process.dof / (process.dof - 2)
    paths = process_paths(process, at, 100_000, np.random.default_rng(0))
    assert np.cov(paths.T) == pytest.approx(
        variance * (KERNEL(at, at) - right.T @ np.linalg.solve(bordered, right)), abs=0.01
    )
    assert paths.mean(axis=0) == pytest.approx(process.location(at), abs=0.01)
    assert paths[:, 0] == pytest.approx(np.sin(2.7), abs=1e-4)


def test_at_one_point_it_is_the_expected_improvement_times_the_chance_of_feasibility(monkeypatch):
    monkeypatch.setattr(module, "PATHS", 200_000)
    objective, constraint = (
        Mixture((Component(_process(f(9 * POINTS[:, 0])), Linear(), 1.0),)) for f in (np.sin, np.cos)
    )
    study = replace(
        study_of(Task(variables=cube(1)), abs, 5), models=Models(objective, (constraint,), (Limit(upper=0.2),))
    )
    at = np.array([[0.85]])
    exact = objective.predict(at).log_improvement(np.sin(4.05)) + constraint.predict(at).log_probability(-np.inf, 0.2)
    gains = gains_of_paths(study, np.array([[0.45], [0.85]]), np.random.default_rng(0))
    assert gains.mean() == pytest.approx(np.exp(exact).item(), rel=0.05)


@pytest.mark.parametrize(
    ("limits", "known", "crashes", "least"),
    [
        ((Limit(upper=9),), (), False, 0.0),
        ((Limit(lower=1.5),), (), False, 3 * 0.3**2),
        ((Limit(1.5, 1.5001),), (), False, 3 * 0.3**2),
        ((Limit(upper=9),), (KnownConstraint(lambda v: v["x0"], Limit(lower=0.6)),), False, 0.4**2),
        ((Limit(upper=9),), (), True, 0.4**2),
    ],
    ids=["free", "inequality", "equality", "known", "crashes"],
)
def test_where_the_models_are_exact_it_is_the_true_gap(limits, known, crashes, least):
    def simulate(*x):
        return None if crashes and x[0] < 0.6 else (sum((each - 0.2) ** 2 for each in x), sum(x))

    task, best = Task(variables=cube(3), limits=limits, known_constraints=known), {"x0": 0.9, "x1": 0.5, "x2": 0.1}
    gain = remaining_gain(study_of(task, simulate, 80 if crashes else 25, [best]), best)
    assert gain.expected == pytest.approx(0.59 - least, rel=0.1 if crashes else 0.01)


def test_doubt_is_worth_something_where_the_prediction_promises_nothing():
    task, best = Task(variables=cube(1)), {"x0": 0.0}
    seen = [{"x0": x} for x in (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 1.0)]
    study = study_of(task, lambda x: 1 - np.cos(40 * x) + x, 0, seen)
    grid = np.linspace(0, 1, 200)[:, None]
    pointwise = np.exp(study.models.objective.predict(grid).log_improvement(0.0)).max()
    gain = remaining_gain(study, best)
    assert gain.optimistic > gain.expected > pointwise > 0
