"""The basins in which local searches have ended, and where to begin the next one."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.models.selection import thinned
from bbopt.search.auto.state import key_of, row_of
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Mask, Points

NEIGHBOURS = 1.3  # times ln k: how many of k uniform samples lie within the critical distance
PROMISING_SHARE = 0.75  # only this best share of the samples may start a search
MOST_REMEMBERED = 20


def converged_points(situation: Situation) -> Points:
    """The samples at which local searches have ended."""
    points = situation.samples.points
    rows = [row_of(points, key) for key in situation.state.converged]
    return points[[row for row in rows if row is not None]]


def mark_converged(situation: Situation, point: Array) -> None:
    keys = [*situation.state.converged, key_of(point)]
    situation.state.converged = keys[-MOST_REMEMBERED:]


def in_known_basin(situation: Situation, points: Points) -> Mask:
    """Which of the points lie close to where a local search has ended."""
    distances = cdist(points, converged_points(situation), "chebyshev")
    is_known: Mask = (distances < situation.settings.local.same_basin).any(axis=1)
    return is_known


def next_start(situation: Situation) -> Array | None:
    """The best sample that has neither a better one nor the end of an earlier search nearby.

    This is the rule of multi-level single linkage (Rinnooy Kan and Timmer 1987).
    """
    samples = thinned(situation.samples)
    promising_count = int(PROMISING_SHARE * len(samples.ranking))
    points = samples.points[samples.ranking[:promising_count]]
    is_near = cdist(points, points) < _critical_distance(len(samples), situation.space.free_count)
    has_better_neighbour = np.tril(is_near, k=-1).any(axis=1)
    is_start = ~has_better_neighbour & ~in_known_basin(situation, points)
    return points[is_start.argmax()] if is_start.any() else None


def _critical_distance(count: int, dimension: int) -> float:
    """The distance beyond which two of `count` samples may lie in different basins."""
    log_volume = math.log(NEIGHBOURS * math.log(count + 1) / count)
    log_radius = (math.lgamma(1 + dimension / 2) + log_volume) / dimension
    return math.exp(log_radius) / math.sqrt(math.pi)
