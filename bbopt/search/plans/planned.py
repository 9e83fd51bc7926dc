"""The step that runs the initial design of the kind that the problem names."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bbopt.search.classic.direct import direct_step
from bbopt.search.cube import Cube
from bbopt.search.designs import design_suggestion, farthest_first, fill_space, maximin_latin_hypercube, usual_size
from bbopt.search.plans.lattices import corner_strategy, factorial, fractional_corners, sobol
from bbopt.search.plans.morris_mitchell import morris_mitchell
from bbopt.search.plans.subsets import spread_subset
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Points

Plan = Callable[[int, int, int], Points]  # from the size, the number of variables and the seed

PLANS: dict[str, Plan] = {
    "lhs": maximin_latin_hypercube,
    "morris-mitchell": morris_mitchell,
    "sobol": sobol,
    "factorial": factorial,
    "corners": lambda size, dimension, seed: spread_subset(corner_strategy(dimension), size),
    "direct": lambda size, dimension, seed: np.empty((0, dimension)),  # each of its points follows from the last
}


def planned_design(situation: Situation) -> Suggestion | None:
    """Earlier designs count toward it. Points are moved onto the known constraints; if some merge, gaps are filled."""
    task, cube, tried = situation.task, Cube(situation.space), situation.tried
    kind, _, with_corners = task.design.kind.partition("+")
    corners = fractional_corners(cube.dimension) if with_corners else np.empty((0, cube.dimension))
    size = task.design.size or (
        len(corner_strategy(cube.dimension)) if kind == "corners" else usual_size(cube.dimension)
    )
    if len(tried) >= size + len(corners):
        return None
    if kind == "direct" and len(tried) < size and (division := direct_step(situation)):
        return replace(division, origin="design")
    plan = situation.domain.admit(cube.points(np.vstack([PLANS[kind](size, cube.dimension, task.seed), corners])))
    points = np.vstack([farthest_first(plan, tried), fill_space(situation).points])
    return design_suggestion(points, situation, size + len(corners))
