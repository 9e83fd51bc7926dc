"""Which samples a model is fitted to. Their number is capped, so a proposal's cost is too."""

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.samples import Samples
from bbopt.surrogates.arrays import Array, Indices, Mask, Points
from bbopt.surrogates.kernels import Frame

MOST_SAMPLES = 200
MOST_DERIVATIVES = 150
FEWEST_GRADIENTS = 8  # with many variables, there is room for so many whole gradients all the same
APART = 0.05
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


def leading_derivatives(samples: Samples, column: int, frame: Frame) -> Array | None:
    """For a global model, a response's derivatives at the best samples that lie apart, and then at the others."""
    rows = np.concatenate([samples.ranking, np.flatnonzero(~samples.eligible)])
    return _derivatives(samples, column, rows[np.argsort(~_uncrowded(samples.points[rows], APART), kind="stable")])


def nearest_derivatives(samples: Samples, column: int, frame: Frame) -> Array | None:
    """For a local model, those nearest its origin."""
    return _derivatives(samples, column, np.argsort(np.linalg.norm(frame(samples.points), axis=1), kind="stable"))


def _derivatives(samples: Samples, column: int, preferred: Indices) -> Array | None:
    """(k, 2, d), with NaN for the samples that there is no room for. None where there are none."""
    if samples.derivatives is None or not np.isfinite(derivatives := samples.derivatives[:, column].copy()).any():
        return None
    room = max(MOST_DERIVATIVES, FEWEST_GRADIENTS * samples.points.shape[1])
    derivatives[preferred[np.isfinite(derivatives[preferred]).sum(axis=(1, 2)).cumsum() > room]] = np.nan
    return derivatives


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
