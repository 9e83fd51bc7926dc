"""Leaving the last digits of one feasible island for a look at a better one."""

import math
from dataclasses import replace

import numpy as np

from bbopt.search.auto.composition import GLOBAL_STEP, auto
from bbopt.search.auto.descent import DETOURS
from bbopt.search.auto.local_search import LocalSearch
from bbopt.search.situation import Situation, Suggestion
from bbopt.search.strategy import propose_by
from bbopt.search.task import Task
from tests.search.driving import AT_LEAST_ZERO, Drive, cube

TASK = Task(variables=cube(2), limits=(AT_LEAST_ZERO,))
CENTRE = np.array([0.66, 0.5])


def islands(a, b):
    """Feasible from 0.15 to 0.35 and from 0.65 to 0.85."""
    return a + (b - 0.5) ** 2, -math.cos(4 * math.pi * a) - math.cos(0.4 * math.pi)


def history_on_the_worse_island(task=TASK, simulate=islands):
    grid = [(a, b) for a in (0.0, 0.08, 0.42, 0.5, 0.6, 0.75, 0.9) for b in (0.1, 0.45, 0.9)]
    return [Drive(task, simulate).observe({"x0": a, "x1": b}) for a, b in [*grid, CENTRE.tolist()]]


def detour(least_gain):
    return GLOBAL_STEP.detour(Situation.of(TASK, history_on_the_worse_island(), (), {}), CENTRE, least_gain)


def test_a_detour_leads_to_the_better_island():
    objective, margin = islands(*detour(least_gain=0.03).points[0])
    assert (objective < 0.4, margin >= 0) == (True, True)


def test_there_is_none_for_more_than_the_better_island_has_to_give():
    assert detour(least_gain=0.6) is None


def origins_when_every_detour_pays(task, simulate, count):
    def to_the_top(situation, centre, least_gain):
        return Suggestion(np.array([[1.0, situation.rng.random()]]), "detour", "")

    steps = [replace(step, detour=to_the_top) if isinstance(step, LocalSearch) else step for step in auto()]
    history, memory, origins = history_on_the_worse_island(task, simulate), {}, []
    for _ in range(count):
        proposal = propose_by(steps, task, history, (), memory)
        history.append(Drive(task, simulate).observe(proposal.design))
        memory = proposal.memory
        origins.append(proposal.origin)
    return origins


def test_a_local_search_goes_on_after_a_few_detours():
    assert origins_when_every_detour_pays(TASK, islands, DETOURS + 1) == [*["detour"] * DETOURS, "local"]


def test_without_limits_there_are_no_detours():
    def bowl(a, b):
        return (a - 0.65) ** 2 + (b - 0.5) ** 2

    assert origins_when_every_detour_pays(Task(variables=cube(2)), bowl, 1) == ["local"]
