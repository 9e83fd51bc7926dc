"""Covariances among a process's values and its first and second derivatives (Morris, Mitchell and Ylvisaker 1993).

A site is a row of 2d + 1 numbers: a point x, a direction v, and the order, 0 to 2, of the derivative along v.
Between sites (x, v) and (y, w), with everything in units of the length scales and k = exp(-|x - y|^2 / 2):

    p = -(x - y).v      H(p) = 1, p or p^2 - v.v, by the order: Hermite's polynomials
    q = (x - y).w       the covariance is k (H(p) H(q) + c H'(p) H'(q) + c^2 H''(p) H''(q) / 2), where c = v.w
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.composite import JOINT, Pullback
from bbopt.surrogates.frames import UNIFORM_VARIANCE
from bbopt.surrogates.kernels import gaussian

Sites = Array  # (k, 2d + 1)


def sites_of(points: Points, directions: Array | None = None, orders: ArrayLike | None = None) -> Sites:
    """By default, those of the values."""
    if directions is None or orders is None:
        directions, orders = np.zeros_like(points), np.zeros(len(points))
    return np.column_stack([points, directions, orders])


def parts_of(sites: Sites) -> tuple[Points, Array, Array]:
    """The points, the directions, and the orders as a column."""
    dimension = sites.shape[1] // 2
    return sites[:, :dimension], sites[:, dimension:-1], sites[:, -1:]


@dataclass(frozen=True)
class Differentiable:
    """The first four terms of a `Composite` with the Gaussian profile, between sites."""

    lengths: Array  # (d,)
    shares: Array  # (4,)

    def sites(self, points: Points) -> Sites:
        """The points as this kernel takes them."""
        return sites_of(points)

    def __call__(self, left: Sites, right: Sites) -> Array:
        terms = [*_polynomial_terms(left, right), _Joint(left, right, self.lengths).covariance]
        return np.tensordot(self.shares, terms, 1)

    def diagonal(self, points: Sites) -> Values:
        """For the sites of values."""
        squared = parts_of(points)[0] ** 2 / UNIFORM_VARIANCE
        linear, squares = squared.mean(axis=1), np.square(squared).mean(axis=1)
        diagonal: Values = self.shares[:JOINT] @ [linear, squares, linear**2] + self.shares[JOINT]
        return diagonal

    def terms(self, points: Sites) -> Array:
        """(4, n, n): the covariances among the sites under each term, before its share."""
        return np.array([*_polynomial_terms(points, points), _Joint(points, points, self.lengths).covariance])

    def with_pullback(self, points: Sites) -> tuple[Array, Pullback]:
        joint = _Joint(points, points, self.lengths)
        terms = np.array([*_polynomial_terms(points, points), joint.covariance]).reshape(len(self.shares), -1)

        def pullback(weights: Array) -> tuple[Array, Array]:
            return self.shares[JOINT] * joint.by_log_length(weights), terms @ weights.ravel()

        return (self.shares @ terms).reshape(joint.covariance.shape), pullback


class _Joint:
    """The stationary term."""

    def __init__(self, left: Sites, right: Sites, lengths: Array) -> None:
        (x, v, left_orders), (y, w, right_orders) = parts_of(left), parts_of(right)
        x, v, y, w = x / lengths, v / lengths, y / lengths, w / lengths
        self._x, self._v, self._c = x, v, v @ w.T
        self._k = gaussian.correlation(cdist(x, y, "sqeuclidean"))
        self._left = _hermite(v @ y.T - (x * v).sum(axis=1)[:, None], (v * v).sum(axis=1)[:, None], left_orders)
        self._right = _hermite(x @ w.T - (y * w).sum(axis=1), (w * w).sum(axis=1), right_orders.T)
        self.covariance = self._k * self._paired(self._left, self._right)

    def by_log_length(self, weights: Array) -> Array:
        """For sites paired with themselves, under symmetric weights: each side then accounts for half."""
        x, v, weighted = self._x, self._v, weights * self._k
        by_distance = weights * self.covariance
        by_p = weighted * self._paired(self._left[1:], self._right)
        by_c = weighted * self._paired(self._left[1:], self._right[1:])
        by_norm = (weighted * self._left[2] * self._right[0]).sum(axis=1) / -2
        by_precision = (
            (x * (by_distance @ x - by_distance.sum(axis=1)[:, None] * x)).sum(axis=0)
            + 2 * (v * (by_p @ x - by_p.sum(axis=1)[:, None] * x)).sum(axis=0)
            + (v * (by_c @ v)).sum(axis=0)
            + 2 * by_norm @ v**2
        )
        slopes: Array = -2 * by_precision
        return slopes

    def _paired(self, left: list[Array], right: list[Array]) -> Array:
        paired: Array = left[0] * right[0] + self._c * left[1] * right[1]
        return paired + self._c**2 / 2 * left[2] * right[2] if len(left) > 2 else paired


def _hermite(p: Array, norm: Array, orders: Array) -> list[Array]:
    """H(p) and its two derivatives."""
    value, first, second = (orders == order for order in range(3))
    return [value + first * p + second * (p * p - norm), first + second * 2 * p, second * 2.0]


def _polynomial_terms(left: Sites, right: Sites) -> list[Array]:
    """The linear term, the squares and the quadratic term, scaled as in `Composite`."""
    (linear, a, b), (other, c, e) = _factors(left), _factors(right)
    evenly = 1 / (UNIFORM_VARIANCE * linear.shape[1])
    quadratic = ((a @ c.T) * (b @ e.T) + (a @ e.T) * (b @ c.T)) / 2
    return [evenly * linear @ other.T, evenly / UNIFORM_VARIANCE * (a * b) @ (c * e).T, evenly**2 * quadratic]


def _factors(sites: Sites) -> tuple[Array, Array, Array]:
    """x, differentiated as each site asks; and two vectors whose symmetric product is x x', differentiated likewise."""
    x, v, orders = parts_of(sites)
    value, first, second = (orders == order for order in range(3))
    return value * x + first * v, np.where(second, v, x), np.where(value, x, 2 * v)
