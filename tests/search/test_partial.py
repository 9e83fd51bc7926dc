"""Designs that a condition stopped before their last step."""

import math
from dataclasses import replace

import pytest

from bbopt.problem.limit import Limit
from bbopt.search.task import Task
from tests.search.driving import Drive, cube

GUARDED = Task(variables=cube(3), limits=(Limit(upper=0.04),))


def guarded(a, b, c):
    """The objective is known only within a ball that fills 3% of the cube."""
    distance = (a - 0.2) ** 2 + (b - 0.75) ** 2 + (c - 0.25) ** 2
    return (a + b + c if distance <= 0.04 else math.nan), distance


@pytest.mark.parametrize("seed", range(3))
def test_the_early_steps_lead_to_where_the_last_one_runs_and_to_the_optimum_on_that_edge(seed):
    least = 1.2 - 0.2 * math.sqrt(3)
    drive = Drive(replace(GUARDED, seed=seed), guarded).run(35, until=least + 1e-3)
    assert drive.best <= least + 1e-3
