"""What a design promises to add to a Pareto front. Its objectives are taken as independent and normal.

`mean` and `std` are (points, m). All are in units in which the front's ranges are about 1, and less is better.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from bbopt.search.boxes import Boxes
from bbopt.surrogates.arrays import Array, Values

Gain = Callable[[Array, Array], Values]  # from the mean and the standard deviation
FrontCriterion = Callable[[Array, Array], Gain]  # from the front and a reference point that is worse in everything

_FAR = 1e6  # stands in for infinity, whose product with a probability of 0 is undefined
_BLOCK = 400_000  # numbers at a time
_TAIL = 1e-12  # the weight of a heavy tail, which gives a slope where the normal one has underflowed


def hypervolume_improvement(front: Array, reference: Array) -> Gain:
    """Its expectation (Emmerich, Giannakoglou and Naujoks 2006), which is a product within each box."""
    boxes = Boxes.below(front, reference)

    def gain(mean: Array, std: Array) -> Values:
        step = max(_BLOCK // boxes.upper.size, 1)
        blocks = (slice(start, start + step) for start in range(0, len(mean), step))
        shortfalls = (_shortfall(boxes.levels, mean[rows, None], std[rows, None]) for rows in blocks)
        return np.concatenate([boxes.spans(shortfall).prod(axis=2).sum(axis=1) for shortfall in shortfalls])

    return gain


def probability_of_improvement(front: Array, reference: Array) -> Gain:
    """That of dominating a member of a front of two objectives, or of extending it (Forrester et al. 2008)."""
    return lambda mean, std: centroid(front, mean, std)[0]


def centroid_improvement(front: Array, reference: Array) -> Gain:
    """That probability, times the distance from the front to where an improvement is expected (Keane 2006)."""

    def gain(mean: Array, std: Array) -> Values:
        probability, centre = centroid(front, mean, std)
        distance: Values = np.linalg.norm(centre[:, None] - front, axis=2).min(axis=1)
        return probability * distance

    return gain


def centroid(front: Array, mean: Array, std: Array) -> tuple[Values, Array]:
    """The probability of an improvement, and the objectives' means given one."""
    first, second = front[np.argsort(front[:, 0])].T
    lower = np.column_stack([[-_FAR, *first], np.full(len(front) + 1, -_FAR)])
    upper = np.column_stack([[*first, _FAR], [_FAR, *second[1:], second[-1]]])
    low, high = ((ends - mean[:, None]) / std[:, None] for ends in (lower, upper))
    masses = ndtr(high) - ndtr(low)
    moments = mean[:, None] * masses + std[:, None] * (_density(low) - _density(high))
    probability = masses.prod(axis=2).sum(axis=1)
    return probability, (moments * masses[:, :, ::-1]).sum(axis=1) / np.maximum(probability, 1e-300)[:, None]


def _shortfall(levels: Array, mean: Array, std: Array) -> Array:
    """E[max(level - objective, 0)]."""
    gaps = np.maximum(levels, -_FAR) - mean
    normal = gaps * ndtr(gaps / std) + std * _density(gaps / std)
    shortfall: Array = np.isfinite(levels) * (normal + _TAIL * (gaps + np.hypot(gaps, 0.1)))
    return shortfall


def _density(z: Array) -> Array:
    density: Array = np.exp(-np.minimum(z * z, 1400) / 2) / np.sqrt(2 * np.pi)
    return density


FRONT_CRITERIA: dict[str, FrontCriterion] = {
    "hypervolume": hypervolume_improvement,
    "centroid": centroid_improvement,
    "pi": probability_of_improvement,
}
