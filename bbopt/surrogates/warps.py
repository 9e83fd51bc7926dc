"""Increasing maps from a response to the scale on which a process models it."""

from dataclasses import dataclass
from statistics import median
from typing import Protocol

import numpy as np

from bbopt.surrogates.arrays import Array, Values

_LARGEST_ASINH = 300.0
# As shares of the distance from the median to the extreme value, or to the limit:
_OFFSETS = (0.01, 0.1, 0.5, 3.0)
_MIRRORED_OFFSETS = (0.7, 3.0)
_WIDTHS = (0.1, 1.0)

_FAR = 0.85  # the quantile of the distances to the limit that stands for them
_CORE = 0.3  # the width of a logarithm's linear core, as a share of its offset


class Warp(Protocol):
    def __call__(self, values: Array) -> Array: ...

    def inverse(self, warped: Array) -> Array: ...

    def log_slope(self, values: Array) -> Array: ...

    def bend(self, values: Array) -> Array:
        """The derivative of `log_slope`."""


@dataclass(frozen=True)
class Linear:
    centre: float = 0.0
    width: float = 1.0

    @classmethod
    def standardizing(cls, values: Values) -> "Linear":
        """The map that brings the values to order 1, whatever their size. Equal values all become 0."""
        centre = median(values.tolist())
        return cls(centre, float(np.abs(values - centre).mean()) or abs(centre) or 1.0)

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) / self.width

    def inverse(self, warped: Array) -> Array:
        return self.centre + self.width * warped

    def log_slope(self, values: Array) -> Array:
        return np.full(np.shape(values), -np.log(self.width))

    def bend(self, values: Array) -> Array:
        return np.zeros(np.shape(values))


@dataclass(frozen=True)
class Asinh:
    """Linear within `width` of the centre and logarithmic beyond it. Unlike a logarithm, it is defined everywhere."""

    centre: float
    width: float

    def __call__(self, values: Array) -> Array:
        return np.arcsinh((values - self.centre) / self.width)

    def inverse(self, warped: Array) -> Array:
        return self.centre + self.width * np.sinh(np.clip(warped, -_LARGEST_ASINH, _LARGEST_ASINH))

    def log_slope(self, values: Array) -> Array:
        return -np.log(np.hypot(self.width, values - self.centre))

    def bend(self, values: Array) -> Array:
        hypotenuse = np.hypot(self.width, values - self.centre)
        return (self.centre - values) / hypotenuse / hypotenuse


def warps_for_minimum(values: Values) -> list[Warp]:
    """No warp; logarithms that tame values far above the rest; and mirrored ones that open up narrow wells."""
    distinct = set(values.tolist())
    least, middle, most = min(distinct), median(distinct), max(distinct)
    warps = plain_warps(values)
    if least < middle < most:
        warps += [Asinh(least - share * (middle - least), _CORE * share * (middle - least)) for share in _OFFSETS]
        warps += [Asinh(most + share * (most - middle), _CORE * share * (most - middle)) for share in _MIRRORED_OFFSETS]
    return warps


def warps_for_limit(values: Values, limit: float) -> list[Warp]:
    """No warp, and ones that tame values far from the limit on either side."""
    # A search puts most of its samples on the limit. A warp as narrow as their misses would win on its slope alone.
    typical = float(np.quantile(np.abs(values - limit), _FAR))
    return [*plain_warps(values), *(Asinh(limit, share * typical) for share in _WIDTHS if typical)]


def plain_warps(values: Values) -> list[Warp]:
    """None; and for values of one sign their logarithm, which turns the products of physics into sums."""
    linear = Linear.standardizing(values)
    if values.min() > 0 or values.max() < 0:
        return [linear, Asinh(0.0, _CORE**3 * float(np.abs(values).min()))]
    return [linear]
