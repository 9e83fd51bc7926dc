"""The local region of Ji, Kim and Xu (2013): as far around a point as it takes for its neighbours to surround it."""

from bisect import bisect_left

import numpy as np
from scipy.optimize import nnls

from bbopt.surrogates.arrays import Array, Points

OPEN_RADIUS = 0.1  # where they never do


def spans_positively(directions: Points) -> bool:
    """They span the space, and some combination of all of them with positive weights is zero."""
    if np.linalg.matrix_rank(directions) < directions.shape[1]:
        return False
    return bool(nnls(directions.T, -directions.sum(axis=0), maxiter=30 * len(directions))[1] < 1e-9)


def local_radius(centre: Array, points: Points) -> float:
    """The distance, in the max norm, within which the directions to the points span the space positively."""
    distances = np.abs(points - centre).max(axis=1, initial=0.0)
    order = np.argsort(distances)[(distances == 0).sum() :]
    directions = (points[order] - centre) / distances[order, None]
    counts = range(len(centre) + 1, len(order) + 1)
    found = bisect_left(counts, True, key=lambda count: spans_positively(directions[:count]))
    return float(distances[order[counts[found] - 1]]) if found < len(counts) else OPEN_RADIUS
