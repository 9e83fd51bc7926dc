"""Steps that need no model: the initial design, and filling the space."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Points, Values

EXCHANGES = 400
OFF_PLAN = 1e-6
FILLING_SAMPLE = 200


@lru_cache(maxsize=4)
def maximin_latin_hypercube(size: int, dimension: int, seed: int) -> Points:
    """One point in each of `size` slices of every axis, spread by exchanges that part the closest pair."""
    rng = np.random.default_rng(seed)
    slices = rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T
    points: Points = (slices + rng.random(slices.shape)) / size
    distances = cdist(points, points) + np.diag(np.full(size, np.inf))
    for _ in range(EXCHANGES):
        closest = np.unravel_index(distances.argmin(), distances.shape)
        pair, axis = np.array([closest[rng.integers(2)], rng.integers(size)]), rng.integers(dimension)
        points[pair, axis] = points[pair[::-1], axis]
        changed = cdist(points[pair], points)
        changed[[0, 1], pair] = np.inf
        if changed.min() > distances[pair].min():
            distances[pair], distances[:, pair] = changed, changed.T
        else:
            points[pair, axis] = points[pair[::-1], axis]
    points.flags.writeable = False
    return points


@dataclass(frozen=True)
class LatinHypercube:
    """The default initial design. Designs that are already there count toward it, and it fills their gaps."""

    default_size: Callable[[int], int]  # of the number of free variables
    centred: bool = False

    def __call__(self, situation: Situation) -> Suggestion | None:
        task, space, tried = situation.task, situation.space, situation.tried
        size = task.design.size or self.default_size(space.free_count)
        if len(tried) >= size or task.design.kind != "lhs":
            return None
        plan = space.snap(space.box.clip(maximin_latin_hypercube(size, space.dimension, task.seed)))
        if self.centred and not len(tried) and len(middle := situation.domain.middle):
            return Suggestion(middle, "design", "the middle of the space")
        imported = (gaps_to(tried, plan) > OFF_PLAN).sum() > 1  # one is the baseline or the centre
        if imported or (situation.domain.constraints and not situation.domain.region.contains(plan).all()):
            return design_suggestion(_roomiest_first(situation), situation, size)
        return design_suggestion(farthest_first(plan, tried), situation, size)


def usual_size(variables: int) -> int:
    """Enough designs to fit a quadratic, or ten for each variable: the smaller of Koullias's (2013) two sizes."""
    return min((variables + 1) * (variables + 2) // 2, 10 * variables + 1)


def design_suggestion(points: Points, situation: Situation, size: int) -> Suggestion:
    why = f"point {len(situation.tried) + 1} of the {size} that first spread over the space"
    return Suggestion(points, "design", why)


def farthest_first(points: Points, tried: Points) -> Points:
    return points[np.argsort(-gaps_to(points, tried), kind="stable")]


def fill_space(situation: Situation) -> Suggestion:
    return Suggestion(_roomiest_first(situation), "fill", "no model points anywhere yet, so this fills a gap")


def _roomiest_first(situation: Situation) -> Points:
    """Admissible points, by the room around them. Walls take room too, or all would go to the corners."""
    points = situation.domain.sample(FILLING_SAMPLE, situation.rng)
    gaps = gaps_to(points, situation.tried)
    if situation.space.real.any():
        to_wall = np.minimum(points, 1 - points)[:, situation.space.real].min(axis=1)
        gaps = np.minimum(gaps, 0.1 * gaps + 2 * np.sqrt(2 * situation.space.dimension) * to_wall)
    return points[np.argsort(-gaps, kind="stable")]


def gaps_to(points: Points, tried: Points) -> Values:
    """The distance from each point to the nearest tried one."""
    gaps: Values = cdist(points, tried).min(axis=1, initial=np.sqrt(points.shape[1]))
    return gaps
