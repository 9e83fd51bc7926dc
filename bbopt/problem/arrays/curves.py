"""Arrays with abscissae: how two are paired, and how one is interpolated and weighted. This imports NumPy.

What cannot be done raises `Undefined`, with a message that names the arrays.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bbopt.problem.arrays.series import Series
from bbopt.problem.formula import Undefined
from bbopt.text.wording import counted, shown

Numbers = NDArray[np.float64]

_PRINTED_DIGITS = 1e-5  # of the abscissae's span: two that differ by less are one, as a solver has rounded it
_LAST_DIGITS = 1e-12


@dataclass(frozen=True, eq=False)
class Array:
    """The value of a formula, or of a part of one, for one design."""

    name: str  # of the array whose elements or points these are
    values: Numbers  # NaN where an element has none, which matters only if it is used
    abscissae: Numbers | None = None
    is_measured: bool = False  # whether the abscissae are those of `data`
    indices: range | None = None  # in the named array, if this is a slice of it
    flaw: str = ""  # why some elements have no value

    @classmethod
    def of(cls, name: str, series: Series, is_measured: bool = False) -> "Array":
        numbers = np.frombuffer(series.load())
        abscissae = numbers[len(series) :] if series.outline.is_curve else None
        return cls(name, numbers[: len(series)], abscissae, is_measured)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Array":
        abscissae = None if self.abscissae is None else self.abscissae[part]
        indices = (self.indices or range(len(self)))[part]
        return replace(self, values=self.values[part], abscissae=abscissae, indices=indices)

    def place_of(self, index: int) -> str:
        """As `stress[17]`, or `current[17] at 0.35`."""
        element = f"{self.name}[{(self.indices or range(len(self)))[index]}]"
        return element if self.abscissae is None else f"{element} at {shown(float(self.abscissae[index]))}"

    def defined(self) -> Numbers:
        """The values, of which each must be a number."""
        is_lacking = np.isnan(self.values)
        if is_lacking.any():
            raise Undefined(f"{self.flaw}, for `{self.place_of(int(is_lacking.argmax()))}`")
        return self.values


def paired(first: Array, second: Array) -> tuple[Array, Array]:
    """The two with the same points."""
    if first.abscissae is None or second.abscissae is None or _are_alike(first.abscissae, second.abscissae):
        if len(first) != len(second):
            elements = counted(len(first), "element")
            raise Undefined(f"it pairs {elements} of `{first.name}` with {len(second)} of `{second.name}`")
        model = max(first, second, key=lambda each: (each.abscissae is not None, each.is_measured))
        return _like(model, first.values, first.flaw), _like(model, second.values, second.flaw)
    if first.is_measured == second.is_measured and len(first) == len(second) and first.indices and second.indices:
        return paired(replace(first, abscissae=None), replace(second, abscissae=None))  # as in `y[1:] - y[:-1]`
    if first.is_measured and second.is_measured:
        return _at_common_points(first, second)
    is_first_narrower = np.ptp(first.abscissae) <= np.ptp(second.abscissae)
    if first.is_measured or (is_first_narrower and not second.is_measured):
        return first, _like(first, interpolated(second, first.abscissae, f"`{first.name}`"), second.flaw)
    return _like(second, interpolated(first, second.abscissae, f"`{second.name}`"), first.flaw), second


def _like(model: Array, values: Numbers, flaw: str) -> Array:
    return replace(model, values=values, flaw=flaw)


def _tolerance_of(abscissae: Numbers) -> float:
    return float(_PRINTED_DIGITS * np.ptp(abscissae) + _LAST_DIGITS * np.abs(abscissae).max())


def _are_alike(first: Numbers, second: Numbers) -> bool:
    """Each is judged by its own size too, since those of a logarithmic sweep may be tiny beside its span."""
    if first is second or len(first) != len(second):
        return first is second
    gaps, sizes = np.abs(first - second), np.abs(first)
    is_close = gaps <= _PRINTED_DIGITS * sizes + np.finfo(float).eps * sizes.max()
    return bool(gaps.max() <= _tolerance_of(first) and is_close.all())


def _at_common_points(first: Array, second: Array) -> tuple[Array, Array]:
    """For two columns of one table, of which one has gaps."""
    shorter, longer = sorted((first, second), key=len)
    assert shorter.abscissae is not None
    assert longer.abscissae is not None
    rows = np.flatnonzero(np.isin(longer.abscissae, shorter.abscissae))
    if not np.array_equal(longer.abscissae[rows], shorter.abscissae):
        sizes = f"{counted(len(first), 'point')} of `{first.name}` with {len(second)} of `{second.name}`"
        raise Undefined(f"it pairs {sizes}, which were measured at other abscissae")
    thinned = _like(shorter, longer.values[rows], longer.flaw)
    return (shorter, thinned) if shorter is first else (thinned, shorter)


def ascending(curve: Array) -> Array:
    """The curve from its least abscissa to its greatest. It must run one way, but may jump."""
    assert curve.abscissae is not None
    steps = np.diff(curve.abscissae)
    rises, falls = steps > 0, steps < 0
    if rises.any() and falls.any():
        turn = shown(float(curve.abscissae[max(rises.argmax(), falls.argmax())]))
        cure = "Sort its rows or, if it is a loop, read it against the time or the step"
        raise Undefined(f"the abscissae of `{curve.name}` turn back at {turn}. {cure}")
    is_level = steps == 0
    if is_level.any() and not curve.is_measured:
        jumps = is_level & (np.abs(np.diff(curve.values)) > 0)
        if jumps.sum() > np.count_nonzero(steps):
            place = shown(float(curve.abscissae[jumps.argmax()]))
            raise Undefined(f"`{curve.name}` has several values at {place}, and elsewhere. Choose rows with `where`")
    return curve[::-1] if falls.any() else curve


def interpolated(curve: Array, targets: Numbers, wanted_by: str) -> Numbers:
    """Along straight lines, and never beyond the curve's ends. At a jump, it is the value on the right."""
    ordered = _without_replicates(curve) if curve.is_measured else ascending(curve)
    abscissae = ordered.abscissae
    assert abscissae is not None
    if targets.min() < abscissae[0] - _overhang(abscissae):
        ends = f"starts at {shown(float(abscissae[0]))}, and {wanted_by} needs it from {shown(float(targets.min()))}"
        raise Undefined(f"`{curve.name}` {ends}. A curve is never extrapolated")
    if targets.max() > abscissae[-1] + _overhang(abscissae[::-1]):
        ends = f"ends at {shown(float(abscissae[-1]))}, and {wanted_by} needs it up to {shown(float(targets.max()))}"
        raise Undefined(f"`{curve.name}` {ends}. A curve is never extrapolated")
    return np.interp(targets, abscissae, ordered.values)


def _overhang(abscissae: Numbers) -> float:
    """How far beyond the first of them a point may lie by rounding alone."""
    others = abscissae[abscissae != abscissae[0]]
    step = abs(float(others[0] - abscissae[0])) if len(others) else np.inf
    return min(_tolerance_of(abscissae), max(step / 2, _PRINTED_DIGITS * abs(float(abscissae[0]))))


def _without_replicates(curve: Array) -> Array:
    """Measurements at one abscissa give way to their mean."""
    ordered = ascending(curve)
    assert ordered.abscissae is not None
    abscissae, groups, counts = np.unique(ordered.abscissae, return_inverse=True, return_counts=True)
    return replace(ordered, values=np.bincount(groups, ordered.values) / counts, abscissae=abscissae, indices=None)


def widths(curve: Array) -> Numbers:
    """Each point's weight in the trapezoidal rule. Measurements at one abscissa share theirs equally."""
    ascending(curve)
    assert curve.abscissae is not None
    halves = np.abs(np.diff(curve.abscissae)) / 2
    weights: Numbers = np.append(halves, 0.0) + np.append(0.0, halves)
    if curve.is_measured:
        _, groups, counts = np.unique(curve.abscissae, return_inverse=True, return_counts=True)
        weights = (np.bincount(groups, weights) / counts)[groups]
    return weights


def weights_of(array: Array, reduction: str) -> Numbers:
    """Of each element in a `sum`, a `mean` or an `integral`. A solver's short steps must not count for more."""
    if reduction == "integral":
        return widths(array)
    if reduction == "sum":
        return np.ones(len(array))
    if array.abscissae is None or array.is_measured or not np.ptp(array.abscissae):
        return np.full(len(array), 1 / len(array))
    return widths(array) / float(np.ptp(array.abscissae))
