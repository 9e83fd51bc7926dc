"""An axis: where each value lies along it, and which values are written beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bbopt.surrogates.arrays import Array

PADDING = 0.05
LOG_RATIO = 20.0  # positive values that span more get a logarithmic axis
_HUGE = 1e300  # so that the difference of two values is finite
_FAR = 10.0  # axis lengths: a point beyond this is drawn there, out of sight


@dataclass(frozen=True)
class Axis:
    label: str
    lower: float
    upper: float
    log: bool = False
    whole: bool = False  # whether only whole numbers are written
    names: tuple[str, ...] = ()  # written at 0, 1, ... in place of numbers

    @classmethod
    def around(cls, label: str, values: ArrayLike, log: bool | None = None) -> "Axis":
        """Wide enough for the values. By default it is logarithmic if they span decades."""
        numbers = np.clip(np.asarray(values, dtype=float), -_HUGE, _HUGE)
        numbers = numbers[numbers > 0] if log else numbers[~np.isnan(numbers)]
        lower, upper = (float(numbers.min()), float(numbers.max())) if numbers.size else (1.0, 1.0)
        if log or (log is None and 0 < LOG_RATIO * lower < upper and _is_skewed(numbers, lower, upper)):
            factor = max(math.exp(PADDING * (math.log(upper) - math.log(lower))), 1.3)
            return cls(label, max(lower / factor, 1 / _HUGE), min(upper * factor, 10 * _HUGE), log=True)
        is_flat = upper - lower <= 1e-11 * abs(upper) + 1 / _HUGE
        room = PADDING * (max(abs(upper), 1 / _HUGE) if upper else 1.0) if is_flat else PADDING * (upper - lower)
        return cls(label, lower - room, upper + room)

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> "Axis":
        return cls(label, -0.5, len(names) - 0.5, names=tuple(names))

    def share(self, values: ArrayLike) -> Array:
        """0 at the lower end and 1 at the upper. NaN stays NaN."""
        numbers = np.clip(np.asarray(values, dtype=float), 1 / _HUGE if self.log else -_HUGE, _HUGE)
        lower, upper = self._ends
        with np.errstate(over="ignore"):
            shares: Array = np.clip(((np.log(numbers) if self.log else numbers) - lower) / (upper - lower), -_FAR, _FAR)
        return shares

    def at(self, shares: ArrayLike) -> Array:
        lower, upper = self._ends
        places: Array = lower + (upper - lower) * np.asarray(shares, dtype=float)
        return np.exp(places) if self.log else places

    def pinned(self, values: ArrayLike) -> Array:
        """The values, with those beyond an end brought just inside it."""
        return self.at(np.clip(self.share(values), 0.015, 0.985))

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if self.names:
            return [(float(index), name) for index, name in enumerate(self.names)][:: math.ceil(len(self.names) / most)]
        values = _decades(self.lower, self.upper, most) if self.log else []
        if len(values) > 1:
            return [(value, _written(float(f"{value:.0e}"), 1e-3 <= value < 1e5)) for value in values]
        values = _multiples(self.lower, self.upper, most, self.whole)
        return list(zip(values, labels(values), strict=True))

    @property
    def _ends(self) -> tuple[float, float]:
        return (math.log(self.lower), math.log(self.upper)) if self.log else (self.lower, self.upper)


def _is_skewed(numbers: Array, lower: float, upper: float) -> bool:
    """Whether logarithms would spread them more evenly. One that happens to be near zero is no reason for them."""
    quartiles = np.quantile(numbers, [0.25, 0.75])
    return bool(np.ptp(np.log(quartiles)) / (math.log(upper) - math.log(lower)) > np.ptp(quartiles) / (upper - lower))


def _multiples(lower: float, upper: float, most: int, whole: bool) -> list[float]:
    """Of the least round step that gives no more than `most`, or at any rate two."""
    power = 10.0 ** math.floor(math.log10((upper - lower) / most))
    found: list[float] = []
    for step in (max(factor * power, whole) for factor in (1, 2, 5, 10, 20)):
        values = [index * step for index in range(math.ceil(lower / step - 1e-9), math.floor(upper / step + 1e-9) + 1)]
        found = values if len(values) > 1 or not found else found
        if len(values) <= most:
            break
    return found


def _decades(lower: float, upper: float, most: int) -> list[float]:
    powers = range(math.floor(math.log10(lower)), math.floor(math.log10(upper)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        values = [value for power in powers for factor in factors if lower <= (value := factor * 10.0**power) <= upper]
        if len(values) <= most:
            return values
    return values[:: math.ceil(len(values) / most)]


def labels(values: Sequence[float]) -> list[str]:
    """With the fewest digits that tell each from its neighbours, and at least three."""
    gaps = np.abs(np.diff(values))
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) / 20
    for digits in range(3, 16):
        rounded = [float(f"{value:.{digits}g}") for value in values]
        if (np.abs(np.subtract(rounded, values)) <= room).all():
            break
    sizes = [abs(value) for value in rounded if value]
    is_plain = not sizes or (max(sizes) < 1e6 and min(sizes) >= 1e-4)
    return [_written(value, is_plain) if value else "0" for value in rounded]


def _written(value: float, is_plain: bool) -> str:
    text = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return (np.format_float_positional(value, trim="-") if is_plain else text).replace("-", "\u2212")
