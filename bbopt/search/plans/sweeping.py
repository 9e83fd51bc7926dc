"""The designs of a sweep, in an order that no result changes."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from bbopt.models.space import Space
from bbopt.problem.variables import Design
from bbopt.search.cube import Cube
from bbopt.search.designs import usual_size
from bbopt.search.domain import LARGEST_LISTING, Domain
from bbopt.search.plans.lattices import corner_strategy, fractional_corners, sobol
from bbopt.search.plans.planned import PLANS
from bbopt.search.task import Task

BLOCK = 256  # points of the sequence at a time
LEAST_ADMITTED = 0.1  # of a block: with fewer, the others are moved onto the known constraints


def covering(task: Task) -> Iterator[Design]:
    """Sobol's sequence, so that any first part is spread evenly. It ends only if the space is used up."""
    space = Space(task.variables)
    domain, cube = Domain(space, task.known_constraints, []), Cube(space)
    seen: set[tuple[object, ...]] = set()
    for start in count(0, BLOCK) if cube.dimension else ():
        points = cube.points(sobol(start + BLOCK, cube.dimension, task.seed)[start:])
        is_admitted = domain.satisfied_by([space.design(point) for point in points])
        points = points[is_admitted] if is_admitted.mean() >= LEAST_ADMITTED else domain.admit(points)
        fresh = {key: design for design in map(space.design, points) if (key := tuple(design.values())) not in seen}
        if not fresh:
            break
        seen.update(fresh)
        yield from fresh.values()
    if space.size <= LARGEST_LISTING:
        yield from (design for design in map(space.design, space.every_point()) if tuple(design.values()) not in seen)


def whole_plan(task: Task) -> Iterator[Design]:
    """The task's initial design, such as a grid. No point is moved, so some may break a known constraint."""
    space = Space(task.variables)
    cube = Cube(space)
    if not cube.dimension:
        return covering(task)
    kind, _, with_corners = task.design.kind.partition("+")
    usual = len(corner_strategy(cube.dimension)) if kind == "corners" else usual_size(cube.dimension)
    places = PLANS[kind](task.design.size or usual, cube.dimension, task.seed)
    if with_corners:
        places = np.vstack([places, fractional_corners(cube.dimension)])
    return iter({tuple(design.values()): design for design in map(space.design, cube.points(places))}.values())
