"""The basins in which local searches have ended, and where to begin the next one."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.selection import thinned
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Points

NEIGHBOURS = 2.0  # times ln k: how many of k uniform samples would lie within the reach of one
HOLLOW = 0.05  # a search that comes this near to where another settled would only repeat it
PROMISING_SHARE = 0.75  # of the samples, the best so many may start a search
MOST_REMEMBERED = 20


def settled_points(situation: Situation) -> Points:
    return np.array(situation.notes.get("settled", []), dtype=float).reshape(-1, situation.space.dimension)


def settle(situation: Situation, point: Array) -> None:
    situation.notes["settled"] = [*situation.notes.get("settled", []), point.round(4).tolist()][-MOST_REMEMBERED:]


def in_known_hollow(situation: Situation, point: Array) -> bool:
    return bool((np.abs(settled_points(situation) - point).max(axis=1) < HOLLOW).any())


def next_start(situation: Situation) -> Array | None:
    """The best sample that has neither a better one nor the end of an earlier search nearby.

    This is the rule of multi-level single linkage (Rinnooy Kan and Timmer 1987).
    """
    samples = thinned(situation.samples)
    points = samples.points[samples.ranking[: int(PROMISING_SHARE * len(samples.ranking))]]
    reach = _critical_distance(len(samples), situation.space.free_count)
    alone = ~np.tril(cdist(points, points) < reach, k=-1).any(axis=1)
    alone &= (cdist(points, settled_points(situation), "chebyshev") > HOLLOW).all(axis=1)
    return points[alone.argmax()] if alone.any() else None


def _critical_distance(count: int, dimension: int) -> float:
    """Samples further apart may lie in different basins."""
    log_volume = math.log(NEIGHBOURS * math.log(count + 1) / count)
    return math.exp((math.lgamma(1 + dimension / 2) + log_volume) / dimension) / math.sqrt(math.pi)
