"""Which samples a model is fitted to. Their number is capped, so a proposal's cost is too."""

import numpy as np
from scipy.spatial import KDTree

from bbopt.models.samples import Samples
from bbopt.surrogates.arrays import Array, Indices, Mask, Points

MOST_DERIVATIVES = 150
FEWEST_GRADIENTS = 6  # with many variables, there is room for so many whole gradients all the same
APART = 0.05
CROWDED = 1e-3  # samples closer than this in every coordinate are one to the global models


def most_samples(dimension: int) -> int:
    return max(200, 4 * (dimension + 1))


def neighbour_count(dimension: int, spare: int = 7) -> int:
    """How many samples a local model takes: one for each second-order term, and `spare` times d + 2 besides."""
    return min(dimension * (dimension + 1) // 2 + spare * (dimension + 2), max(120, 4 * (dimension + 1)))


def thinned(samples: Samples, spacing: float = CROWDED, most: int | None = None) -> Samples:
    """The successes for a global model: of each crowd the best, and of very many the best and a spread of others."""
    most = most or most_samples(samples.points.shape[1])
    rows = np.concatenate([samples.ranking, np.flatnonzero(samples.succeeded & ~samples.eligible)])
    rows = _shortlist(rows, 2 * most)
    rows = rows[_uncrowded(samples.points[rows], spacing)]
    return samples[np.sort(_shortlist(rows, most))]


def outcomes(samples: Samples) -> Samples:
    """Successes and failures in their true proportion, for a global model of crashes."""
    rows = _shortlist(np.flatnonzero(~samples.is_partial)[::-1], most_samples(samples.points.shape[1]))
    return samples[rows[_uncrowded(samples.points[rows], CROWDED)]]


def nearest(samples: Samples, centre: Array, count: int) -> Samples:
    """The nearest first."""
    distances = np.linalg.norm(samples.points - centre, axis=1)
    return samples[np.argsort(distances, kind="stable")[:count]]


def leaders_apart(samples: Samples) -> Indices:
    """The rows of the best samples that lie apart, and then all the others."""
    rows = np.concatenate([samples.ranking, np.flatnonzero(~samples.eligible)])
    return rows[np.argsort(~_uncrowded(samples.points[rows], APART), kind="stable")]


def affordable_derivatives(samples: Samples, preferred: Indices) -> Array | None:
    """(k, p, 2, d), with NaN for the samples that there is no room for."""
    if samples.derivatives is None:
        return None
    derivatives = samples.derivatives.copy()
    counts = np.isfinite(derivatives[preferred]).any(axis=1).sum(axis=(1, 2))
    room = max(MOST_DERIVATIVES, FEWEST_GRADIENTS * samples.points.shape[1])
    derivatives[preferred[counts.cumsum() > room]] = np.nan
    return derivatives


def _shortlist(rows: Indices, count: int) -> Indices:
    """A third of the places go to the first rows, and the rest evenly to all the others."""
    if len(rows) <= count:
        return rows
    leading = count // 3
    return np.concatenate([rows[:leading], rows[np.linspace(leading, len(rows) - 1, count - leading).astype(int)]])


def _uncrowded(points: Points, spacing: float) -> Mask:
    """Keeps each point that no earlier kept one is close to."""
    kept = np.ones(len(points), dtype=bool)
    if not spacing or not points.size:
        return kept
    pairs = KDTree(points).query_pairs(np.nextafter(spacing, 0), p=np.inf, output_type="ndarray")
    for row in np.unique(pairs[:, 0]):
        if kept[row]:
            kept[pairs[pairs[:, 0] == row, 1]] = False
    return kept
