"""A kernel that is a weighted sum of simple explanations, so that the data can say how much of each there is.

    linear     a plane: it makes a linear response exact after d + 2 samples
    squares    a bowl along the axes
    quadratic  any quadratic, mostly in the coordinates whose length scales are short
    joint      a stationary profile of the distance: anything else
    additive   a sum of one profile for each coordinate: effects that do not interact

Points should be centred on the origin and span about 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kernels import Profile

TERMS = ("linear", "squares", "quadratic", "joint", "additive")

# From weights on the entries of a covariance matrix, the weighted sums of the entries' derivatives
# by each ln(length), (d,), and by each term's share, (t,).
Pullback = Callable[[Array], tuple[Array, Array]]

_BLOCK = 14_000  # numbers in an array that stays in the processor's cache
_MANY = 100  # points: among fewer, looking for shared coordinates costs more than it saves
SPREAD = 12.0  # 1 / the variance of a coordinate that is uniform over a span of 1


@dataclass(frozen=True)
class Composite:
    profile: Profile
    lengths: Array  # (d,)
    shares: Array  # (t,): of the first t TERMS; they add up to 1

    @property
    def is_additive(self) -> bool:
        return len(self.shares) == len(TERMS)

    def __call__(self, left: Points, right: Points) -> Array:
        linear, squares, quadratic = self._coefficients
        covariance = self.profile.correlation(self._squared_distances(left, right))
        covariance *= self.shares[3]
        covariance += np.square(left @ (right * quadratic).T)
        covariance += left @ (linear * right.T)
        covariance += (left * left) @ (squares * right * right).T
        if self.is_additive:
            covariance += self.shares[4] / len(self.lengths) * self._summed_profiles(left, right)
        return covariance

    def diagonal(self, points: Points) -> Values:
        linear, squares, quadratic = self._coefficients
        squared = points * points
        separate = np.vecdot(squared, linear + squares * squared)
        diagonal: Values = separate + np.square(squared @ quadratic) + sum(self.shares[3:].tolist())
        return diagonal

    def with_pullback(self, points: Points) -> tuple[Array, Pullback]:
        """The covariances among the points, and a way to differentiate any function of them."""
        relevance, squared = self._relevance, points**2
        products = (points * relevance) @ points.T
        distances = self._squared_distances(points, points)
        joint = self.profile.correlation(distances)
        terms = [self._evenly * points @ points.T, SPREAD * self._evenly * squared @ squared.T, products**2, joint]
        if self.is_additive:
            blocks = [(rows, gaps, self.profile.correlation(gaps)) for rows, gaps in self._squared_gaps(points, points)]
            terms.append(np.vstack([profiles.sum(axis=0) for _, _, profiles in blocks]) / len(self.lengths))
        stacked = np.array(terms).reshape(len(terms), -1)

        def pullback(weights: Array) -> tuple[Array, Array]:
            sloped = weights * self.profile.slope(distances, joint)
            by_length = -4 * self.shares[3] * (sloped.sum(axis=1) @ squared - _pairs(points, sloped)) / self.lengths**2
            by_relevance = 2 * self.shares[2] * relevance * _pairs(points, weights * products)
            by_length -= 2 * (by_relevance - relevance / SPREAD * by_relevance.sum())
            for rows, gaps, profiles in blocks if self.is_additive else ():
                by_gap = (self.profile.slope(gaps, profiles) * gaps).reshape(len(gaps), -1) @ weights[rows].ravel()
                by_length -= 2 * self.shares[4] / len(self.lengths) * by_gap
            return by_length, stacked @ weights.ravel()

        return (self.shares @ stacked).reshape(joint.shape), pullback

    @property
    def _evenly(self) -> float:
        return SPREAD / len(self.lengths)

    @cached_property
    def _relevance(self) -> Array:
        inverse_squares = self.lengths**-2
        return inverse_squares * (SPREAD / float(inverse_squares.sum()))

    @cached_property
    def _coefficients(self) -> tuple[float, float, Array]:
        """Of the products of two points' coordinates, in the three polynomial terms."""
        linear, squares, quadratic = self.shares[:3].tolist()
        return linear * self._evenly, squares * SPREAD * self._evenly, quadratic**0.5 * self._relevance

    def _squared_distances(self, left: Points, right: Points) -> Array:
        distances: Array = cdist(left / self.lengths, right / self.lengths, "sqeuclidean")
        return distances

    def _summed_profiles(self, left: Points, right: Points) -> Array:
        """The additive term. The points of a plot share most of their coordinates, so each is worked out once."""
        total = np.zeros((len(left), len(right)))
        if len(left) < _MANY or len(np.unique(left)) > left.size / 4:
            for block, gaps in self._squared_gaps(left, right):
                total[block] = self.profile.correlation(gaps).sum(axis=0)
            return total
        for lefts, rights in zip(self._stretched(left), self._stretched(right), strict=True):
            distinct, rows = np.unique(lefts, return_inverse=True)
            total += self.profile.correlation(np.square(distinct[:, None] - rights))[rows]
        return total

    def _stretched(self, points: Points) -> Array:
        """(d, m), scaled so that a gap along one coordinate is as large as a distance over all."""
        return np.ascontiguousarray((points * (np.sqrt(len(self.lengths)) / self.lengths)).T)

    def _squared_gaps(self, left: Points, right: Points) -> Iterator[tuple[slice, Array]]:
        """(d, m, k), a few of the m rows at a time."""
        lefts, rights = self._stretched(left), self._stretched(right)
        step = max(_BLOCK // right.size, 1)
        for start in range(0, len(left), step):
            gaps = lefts[:, start : start + step, None] - rights[:, None]
            yield slice(start, start + step), np.square(gaps, out=gaps)


def _pairs(points: Points, weights: Array) -> Array:
    """For each coordinate, the sum over a and b of weights[a, b] points[a] points[b]."""
    sums: Array = np.vecdot(points.T, (weights @ points).T)
    return sums
