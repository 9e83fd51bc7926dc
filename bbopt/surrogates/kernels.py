"""Correlation between points.

A profile maps q, the squared distance in units of the length scales, to the correlation and its derivative by q.
The Matérn profiles take z = sqrt(2 nu q) in the place of the distance, except nu = 1, which follows Koullias (2013).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import k0, k1

from bbopt.surrogates.arrays import Array, Points, Values

Profile = Callable[[Array], tuple[Array, Array]]

_LARGEST_EXPONENT = 100.0  # beyond it nothing is left to correlate, and subnormal numbers slow the algebra


def gaussian(q: Array) -> tuple[Array, Array]:
    value = np.exp(np.maximum(-0.5 * q, -_LARGEST_EXPONENT))
    return value, -0.5 * value


def matern52(q: Array) -> tuple[Array, Array]:
    z = np.minimum(np.sqrt(5 * q), _LARGEST_EXPONENT)
    decay = np.exp(-z)
    leading = (1 + z) * decay
    return leading + z * z * decay / 3, -5 / 6 * leading


def matern32(q: Array) -> tuple[Array, Array]:
    z = np.minimum(np.sqrt(3 * q), _LARGEST_EXPONENT)
    decay = np.exp(-z)
    return (1 + z) * decay, -1.5 * decay


def matern1(q: Array) -> tuple[Array, Array]:
    z = np.clip(2 * np.sqrt(q), 1e-30, _LARGEST_EXPONENT)  # z K1(z) tends to 1, but K1(0) is infinite
    return z * k1(z), -2 * k0(z)


PROFILES: dict[str, Profile] = {profile.__name__: profile for profile in (gaussian, matern52, matern32, matern1)}


class Kernel(Protocol):
    def __call__(self, left: Points, right: Points) -> Array:
        """The covariance of each left point with each right one, up to a common factor."""

    def diagonal(self, points: Points) -> Values:
        """The covariance of each point with itself."""


@dataclass(frozen=True)
class Stationary:
    """A profile of the distance, with one length scale for all coordinates or one for each."""

    profile: Profile
    lengths: float | Array

    def __call__(self, left: Points, right: Points) -> Array:
        return self.profile(cdist(left / self.lengths, right / self.lengths, "sqeuclidean"))[0]

    def diagonal(self, points: Points) -> Values:
        return np.ones(len(points))


@dataclass(frozen=True)
class Frame:
    """Coordinates of a model's own: shifted to an origin, then scaled and perhaps turned."""

    origin: Array  # (d,)
    axes: Array  # (d, d)

    @classmethod
    def spanning(cls, origin: Array, span: float) -> "Frame":
        return cls(origin, np.eye(len(origin)) / span)

    @classmethod
    def of_unit_cube(cls, dimension: int) -> "Frame":
        return cls.spanning(np.full(dimension, 0.5), 1.0)

    def __call__(self, points: Points) -> Points:
        return (points - self.origin) @ self.axes


@dataclass(frozen=True)
class Framed:
    """A kernel that sees points in a frame."""

    kernel: Kernel
    frame: Frame

    def __call__(self, left: Points, right: Points) -> Array:
        return self.kernel(self.frame(left), self.frame(right))

    def diagonal(self, points: Points) -> Values:
        return self.kernel.diagonal(self.frame(points))
