"""The basins in which local searches have ended, and where to begin the next one."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.models.selection import thinned
from bbopt.search.auto.state import key_of, row_of
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Mask, Points

NEIGHBOURS = 2.0  # times ln k: how many of k uniform samples would lie within the critical distance of one
PROMISING_SHARE = 0.75  # of the samples, the best so many may start a search
MOST_REMEMBERED = 20


def converged_points(situation: Situation) -> Points:
    points = situation.samples.points
    rows = (row_of(points, key) for key in situation.state.converged)
    return points[[row for row in rows if row is not None]]


def mark_converged(situation: Situation, point: Array) -> None:
    situation.state.converged = [*situation.state.converged, key_of(point)][-MOST_REMEMBERED:]


def in_known_basin(situation: Situation, points: Points) -> Mask:
    distances = cdist(points, converged_points(situation), "chebyshev")
    known: Mask = (distances < situation.settings.local.same_basin).any(axis=1)
    return known


def next_start(situation: Situation) -> Array | None:
    """The best sample that has neither a better one nor the end of an earlier search nearby.

    This is the rule of multi-level single linkage (Rinnooy Kan and Timmer 1987).
    """
    samples = thinned(situation.samples)
    points = samples.points[samples.ranking[: int(PROMISING_SHARE * len(samples.ranking))]]
    reach = _critical_distance(len(samples), situation.space.free_count)
    alone = ~np.tril(cdist(points, points) < reach, k=-1).any(axis=1) & ~in_known_basin(situation, points)
    return points[alone.argmax()] if alone.any() else None


def _critical_distance(count: int, dimension: int) -> float:
    """Samples further apart may lie in different basins."""
    log_volume = math.log(NEIGHBOURS * math.log(count + 1) / count)
    return math.exp((math.lgamma(1 + dimension / 2) + log_volume) / dimension) / math.sqrt(math.pi)
