"""Increasing maps from outputs to the scales on which processes model them, many at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bbopt.surrogates.arrays import Array, Indices

LINEAR = 1e8  # a core so wide that no value leaves it
_LARGEST_ASINH = 300.0
_LOGARITHM_CORE = 1e-4  # of the least value's size

# As shares of the distance from the median to the extreme value, or of a typical distance to the limit:
_OFFSETS_BELOW = (0.01, 0.1, 0.5, 3.0)
_OFFSETS_ABOVE = (0.7, 3.0)
_WIDTHS_AT_LIMIT = (0.1, 1.0)
_CORE_OF_OFFSET = 0.3
_TYPICAL = 0.85  # the quantile of the distances to the limit that stands for them


@dataclass(frozen=True)
class Warps:
    """core * asinh((value - centre) / (core * width)): linear near the centre, and logarithmic beyond the core.

    Unlike a logarithm it is defined everywhere. Each field is (c,), and values have c columns.
    """

    centres: Array
    widths: Array
    cores: Array

    @classmethod
    def linear(cls, centres: Array, widths: Array) -> "Warps":
        return cls(centres, widths, np.full(len(centres), LINEAR))

    @classmethod
    def asinh(cls, centres: Array, widths: Array) -> "Warps":
        return cls(centres, widths, np.ones(len(centres)))

    @classmethod
    def joined(cls, parts: Sequence["Warps"]) -> "Warps":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, columns: Indices | slice) -> "Warps":
        return Warps(self.centres[columns], self.widths[columns], self.cores[columns])

    def __call__(self, values: Array) -> Array:
        warped: Array = self.cores * np.arcsinh((values - self.centres) / self.widths / self.cores)
        return warped

    def inverse(self, warped: Array) -> Array:
        bounded = np.minimum(np.maximum(warped / self.cores, -_LARGEST_ASINH), _LARGEST_ASINH)
        values: Array = self.centres + self.widths * (self.cores * np.sinh(bounded))
        return values

    def slopes(self, values: Array) -> Array:
        slopes: Array = 1 / np.hypot(self.widths, (values - self.centres) / self.cores)
        return slopes

    def second_derivatives(self, values: Array) -> Array:
        slopes = self.slopes(values)
        second: Array = -slopes * ((values - self.centres) * slopes / self.cores) * (slopes / self.cores)
        return second

    def of_affine(self, factors: Array, offsets: Array) -> "Warps":
        """Those that take factor * value + offset to the same warped value, times the factor's sign."""
        return Warps(factors * self.centres + offsets, np.abs(factors) * self.widths, self.cores)


def candidate_warps(values: Array, signs: Array, limits: Array) -> tuple[Indices, Warps]:
    """The warps worth weighing for the outputs, (k, p), and the output of each. The first p are the linear ones.

    `signs` is 1 for an output that is minimized, -1 for one that is maximized, and else 0. `limits` may hold NaN.
    """
    middles = np.median(values, axis=0)
    widths = np.abs(values - middles).mean(axis=0)
    widths = np.where(widths > 0, widths, np.where(middles != 0, np.abs(middles), 1.0))
    parts = [(np.arange(len(middles)), Warps.linear(middles, widths)), _logarithms(values)]
    parts += [_around_minimum(values[:, output], output, signs[output]) for output in np.flatnonzero(signs).tolist()]
    parts.append(_around_limits(values, np.where(signs == 0, limits, np.nan)))
    return np.concatenate([outputs for outputs, _ in parts]), Warps.joined([warps for _, warps in parts])


def _logarithms(values: Array) -> tuple[Indices, Warps]:
    """For outputs of one sign. A logarithm turns the products of physics into sums."""
    least, most = values.min(axis=0), values.max(axis=0)
    nearest_zero = np.maximum(least, -most)
    outputs = np.flatnonzero((nearest_zero > 0) & (least < most))
    return outputs, Warps.asinh(np.zeros(len(outputs)), _LOGARITHM_CORE * nearest_zero[outputs])


def _around_minimum(values: Array, output: int, sign: float) -> tuple[Indices, Warps]:
    """Logarithms that tame values far above the rest, and mirrored ones that open up narrow wells."""
    distinct = np.unique(sign * values)
    least, most = distinct[0], distinct[-1]
    middle = (distinct[len(distinct) // 2] + distinct[(len(distinct) - 1) // 2]) / 2
    below, above = np.multiply(_OFFSETS_BELOW, middle - least), np.multiply(_OFFSETS_ABOVE, most - middle)
    warps = Warps.asinh(sign * np.append(least - below, most + above), _CORE_OF_OFFSET * np.append(below, above))
    count = len(warps.centres) if least < middle < most else 0
    return np.full(count, output), warps[:count]


def _around_limits(values: Array, limits: Array) -> tuple[Indices, Warps]:
    """Warps that tame values far from the limit on either side."""
    # A search puts most of its samples on the limit. A warp as narrow as their misses would win on its slope alone.
    typical = np.sort(np.abs(values - limits), axis=0)[round(_TYPICAL * (len(values) - 1))]
    outputs = np.flatnonzero(typical > 0)
    widths = np.outer(_WIDTHS_AT_LIMIT, typical[outputs]).ravel()
    outputs = np.tile(outputs, len(_WIDTHS_AT_LIMIT))
    return outputs, Warps.asinh(limits[outputs], widths)
