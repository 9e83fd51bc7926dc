"""Which samples a model is fitted to. Their number is capped, so a proposal's cost is too."""

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.samples import Samples
from bbopt.surrogates.arrays import Array, Indices, Mask, Points

MOST_SAMPLES = 200
CROWDED = 1e-3  # samples closer than this in every coordinate are one to the global models


def thinned(samples: Samples, spacing: float = CROWDED, most: int = MOST_SAMPLES) -> Samples:
    """The successes for a global model: of each crowd the best, and of very many the best and a spread of others."""
    rows = np.concatenate([samples.ranking, np.flatnonzero(samples.succeeded & ~samples.eligible)])
    rows = _shortlist(rows, 2 * most)
    rows = rows[_uncrowded(samples.points[rows], spacing)]
    return samples[np.sort(_shortlist(rows, most))]


def outcomes(samples: Samples) -> Samples:
    """Successes and failures in their true proportion, for a global model of crashes."""
    rows = _shortlist(np.arange(len(samples))[::-1], MOST_SAMPLES)
    return samples[rows[_uncrowded(samples.points[rows], CROWDED)]]


def nearest(samples: Samples, centre: Array, count: int) -> Samples:
    distances = np.linalg.norm(samples.points - centre, axis=1)
    return samples[np.argsort(distances, kind="stable")[: min(count, MOST_SAMPLES)]]


def _shortlist(rows: Indices, count: int) -> Indices:
    """A third of the places go to the first rows, and the rest evenly to all the others."""
    if len(rows) <= count:
        return rows
    leading = count // 3
    return np.concatenate([rows[:leading], rows[np.linspace(leading, len(rows) - 1, count - leading).astype(int)]])


def _uncrowded(points: Points, spacing: float) -> Mask:
    """Keeps each point that no earlier kept one is close to."""
    close = np.triu(cdist(points, points, "chebyshev") < spacing, k=1)
    kept = np.ones(len(points), dtype=bool)
    for row in np.flatnonzero(close.any(axis=1)):
        if kept[row]:
            kept &= ~close[row]
    return kept
