"""What a local search predicts of a step."""

import numpy as np
import pytest

from bbopt.search.auto.local_problem import LocalProblem
from bbopt.search.auto.state import TrustRegion, key_of
from bbopt.search.situation import Situation
from bbopt.search.subproblem import Subproblem
from bbopt.search.task import Task
from tests.search.driving import AT_LEAST_ZERO, Drive, cube


@pytest.mark.parametrize(("margin", "expected"), [(0.11, 0.89), (0.4, 0.88), (5.0, 0.9)])
def test_the_margin_to_an_inactive_limit_leaves_a_step_most_of_its_reduction(monkeypatch, margin, expected):
    """From x = 0.8 the first limit allows 0.9. A margin of 0.4 to the second would allow only 0.6."""
    task = Task(variables=cube(2), limits=(AT_LEAST_ZERO,) * 2)
    drive = Drive(task, lambda x, y: (-x, 0.9 - x, 1 - x))
    names = [variable.name for variable in task.variables]
    points = [(0.8, 0.5), (0.1, 0.2), (0.3, 0.9), (0.6, 0.1), (0.5, 0.6), (0.7, 0.8)]
    situation = Situation.of(task, [drive.observe(dict(zip(names, point, strict=True))) for point in points], (), {})
    centre = situation.samples[:1]
    problem = LocalProblem.of(situation, TrustRegion(key_of(centre.points[0]), 0.5, 0.0), centre)
    monkeypatch.setattr(Subproblem, "margins", lambda *_: np.array([0.0, margin]))

    candidate = problem.candidate(problem.subproblem, problem.subproblem.solve(problem.origin), "")

    assert candidate.point[0] == pytest.approx(expected, abs=1e-3)
    assert candidate.reduction == pytest.approx(expected - 0.8, abs=1e-3)
