import math

import pytest

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Real
from bbopt.search.task import KnownConstraint, Task
from benchmarks.problems.problem import from_simulator
from benchmarks.score import SMALL_TARGETS, score
from tests.benchmarks.stand_ins import run_with_errors


@pytest.mark.parametrize(
    ("errors", "targets"),
    [
        ([], 0),
        ([math.inf] * 40, 0),
        ([1e-4], 12),
        ([-1e-3], 12),
        ([1.0] * 9 + [1e-2] + [1.0] * 30, 6),
        ([1.0] * 10 + [1e-2], 4),
        ([0.05] * 20 + [5e-4] * 19 + [0.0], 1 + 1 + 4),
        ([1.0] * 40 + [0.0], 0),
    ],
)
def test_the_score_is_the_share_of_twelve_targets(errors, targets):
    assert score(run_with_errors(errors)) == pytest.approx(targets / 12)


def test_the_coarse_score_has_six_targets():
    assert score(run_with_errors([0.05] * 20 + [5e-3]), SMALL_TARGETS.coarse) == pytest.approx(4 / 6)


def error_of(responses, best, **task):
    task = Task(variables=(Real(name="x", lower=0, upper=1),), **task)
    problem = from_simulator(lambda _: responses, task, name="", suite="", best=best, equalities=frozenset({1}))
    return problem.evaluate({"x": 0.5}).error


@pytest.mark.parametrize(("value", "best", "error"), [(-9, -10, 0.1), (0.03, 0.02, 0.5), (0.03, 0.01, 0.02)])
def test_the_error_is_relative_unless_the_optimum_is_near_zero(value, best, error):
    assert error_of((value, []), best) == pytest.approx(error)


@pytest.mark.parametrize(
    ("constraints", "error"),
    [([-1e-6, 1e-3], 0), ([-2e-6, 0], math.inf), ([0, -1.0005e-3], math.inf), ([math.nan, 0], math.inf)],
)
def test_an_inequality_has_slack_and_an_equality_only_its_tolerance(constraints, error):
    assert error_of((1, constraints), 1, limits=(Limit(lower=0), Limit(-1e-3, 1e-3))) == error


def test_a_known_constraint_counts_too():
    known = KnownConstraint(lambda columns: 2 * columns["x"], Limit(upper=0.9))
    assert error_of((1, []), 1, known_constraints=(known,)) == math.inf
