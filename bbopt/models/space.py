"""The variables as a unit cube: designs to points and back."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bbopt.models.axes import Axis, OrderedAxis, RealAxis, axis_of, values_of
from bbopt.models.observation import Columns
from bbopt.problem.variables import Design, Real, Value, Variable, default_value, with_unused_at_default
from bbopt.surrogates.arrays import Array, Mask, Points

_SAME_LEVEL = 1e-13  # of a range: less than any step
_FARTHEST_ZERO = 4.0  # in ranges: over a narrower range a logarithm is all but linear


@dataclass(frozen=True)
class Box:
    """Bounds on each coordinate. Equal bounds hold it."""

    lower: Array
    upper: Array
    unused_at: Callable[[Array], Mask] | None = None  # the coordinates of the variables that a point switches off

    def clip(self, points: Points) -> Points:
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def sample(self, count: int, rng: np.random.Generator) -> Points:
        return self.lower + (self.upper - self.lower) * rng.random((count, len(self.lower)))

    def around(self, centre: Array, radius: float, moving: Mask) -> "Box":
        """The part within `radius` of the centre in the `moving` coordinates, and at the centre in the others."""
        reach = np.where(moving & ~self.unused_at(centre) if self.unused_at else moving, radius, 0.0)
        return Box(self.clip(centre - reach), self.clip(centre + reach), self.unused_at)


@dataclass(frozen=True)
class _Slot:
    variable: Variable
    axis: Axis
    columns: slice


class Space:
    """Today's variables, as coordinates in which earlier designs have a place too.

    A variable that is held at one value has no coordinate, unless it had other values in some of `designs`:
    the models must then be told where those lay, and `box` pins the coordinate.
    A conditional variable lies at its default wherever it is switched off, so it adds no distance between such designs.
    """

    def __init__(self, variables: Sequence[Variable], designs: Sequence[Design] = ()) -> None:
        self.variables = tuple(variables)
        self._held: dict[str, Value] = {}
        self._slots: list[_Slot] = []
        self.dimension = 0
        for variable in variables:
            axis = axis_of(variable)
            if variable.fixed is not None or axis.count == 1:
                held = self._held[variable.name] = values_of(variable)[0] if variable.fixed is None else variable.fixed
                if all(design[variable.name] == held for design in designs):
                    continue
            self._slots.append(_Slot(variable, axis, slice(self.dimension, self.dimension + axis.width)))
            self.dimension += axis.width
        self._free = [slot for slot in self._slots if slot.variable.name not in self._held]
        self._conditional = [slot for slot in self._slots if slot.variable.when]
        self.free_count = len(self._free)  # of variables, not of coordinates
        self.size = math.prod(float(slot.axis.count) for slot in self._free)  # of designs
        self.real = self._columns_of(RealAxis)
        self.ordered = self._columns_of(OrderedAxis)
        self.box = self._whole_box()

    @property
    def free_coordinates(self) -> dict[str, Mask]:
        """Those of each free variable."""
        every = np.arange(self.dimension)
        return {slot.variable.name: np.isin(every, every[slot.columns]) for slot in self._free}

    def encode(self, designs: Sequence[Design]) -> Points:
        points = np.empty((len(designs), self.dimension))
        for slot in self._slots:
            points[:, slot.columns] = slot.axis.encode([design[slot.variable.name] for design in designs])
        for slot in self._conditional:
            is_used = np.array([slot.variable.is_used_in(design) for design in designs], dtype=bool)
            points[~is_used, slot.columns] = self._default(slot)
        return points

    def contains(self, designs: Sequence[Design]) -> Mask:
        """Which designs lie in today's space. One from before an edit, or from an import, may not."""
        inside = np.ones(len(designs), dtype=bool)
        for variable in self.variables:
            values = [design[variable.name] for design in designs]
            if variable.fixed is not None:
                offered = np.array([value == variable.fixed for value in values], dtype=bool)
            elif isinstance(variable, Real):
                numbers = np.array(values, dtype=float)
                offered = (variable.lower <= numbers) & (numbers <= variable.upper)
            else:
                offered = np.array([variable.offers(value) for value in values], dtype=bool)
            if variable.when:
                offered |= np.array([not variable.is_used_in(design) for design in designs], dtype=bool)
            inside &= offered
        return inside

    @cached_property
    def zeros(self) -> Array:
        """Where each coordinate's variable would be 0, if its logarithm is worth a model's while; else NaN."""
        zeros = np.full(self.dimension, np.nan)
        for slot in self._free:
            if isinstance(slot.axis, RealAxis | OrderedAxis):
                zeros[slot.columns] = slot.axis.zero
        return np.where((zeros < 0) & (zeros > -_FARTHEST_ZERO), zeros, np.nan)

    def design(self, point: Array) -> Design:
        values = self._held | {slot.variable.name: slot.axis.value(point[slot.columns]) for slot in self._free}
        design = {variable.name: values[variable.name] for variable in self.variables}
        return with_unused_at_default(self.variables, design) if self._conditional else design

    def columns(self, points: Points) -> Columns:
        held = {name: np.full(len(points), value) for name, value in self._held.items()}
        return held | {slot.variable.name: slot.axis.decode(points[:, slot.columns]) for slot in self._free}

    def rates(self, design: Design) -> Iterator[tuple[str, int, tuple[float, float]]]:
        """For each number that has a coordinate: its name, its column, and its derivatives by that coordinate."""
        for slot in self._slots:
            if isinstance(slot.axis, RealAxis | OrderedAxis):
                yield slot.variable.name, slot.columns.start, slot.axis.rates(float(design[slot.variable.name]))

    def snap(self, points: Points) -> Points:
        """The nearest points whose discrete variables have values on offer, and whose unused ones their defaults."""
        if self.real.all() and not self._conditional:
            return points
        snapped = points.copy()
        for slot in self._free:
            snapped[:, slot.columns] = slot.axis.snap(points[:, slot.columns])
        for slot, is_used in self._usage(snapped):
            snapped[~is_used, slot.columns] = self._default(slot)
        return snapped

    def unused(self, points: Points) -> Mask:
        """For each point, the coordinates of the variables that it switches off."""
        unused = np.zeros(points.shape, dtype=bool)
        for slot, is_used in self._usage(points):
            unused[~is_used, slot.columns] = True
        return unused

    def _usage(self, points: Points) -> list[tuple[_Slot, Mask]]:
        """Each conditional variable, and the points at which it is used."""
        free = {slot.variable.name: slot for slot in self._free}
        usage = []
        for slot in self._conditional:
            is_used = np.ones(len(points), dtype=bool)
            for name, values in slot.variable.when:
                if name in self._held:
                    is_used &= self._held[name] in values
                    continue
                axis, block = free[name].axis, points[:, free[name].columns]
                gaps = np.abs(axis.snap(block)[:, None] - axis.encode(values)).max(axis=2)
                is_used &= (gaps < _SAME_LEVEL).any(axis=1)
            usage.append((slot, is_used))
        return usage

    def _default(self, slot: _Slot) -> Array:
        coordinates: Array = slot.axis.encode([default_value(slot.variable)])[0]
        return coordinates

    def shifted(self, point: Array, levels: int) -> Array:
        """The point with every ordered variable moved by so many levels."""
        shifted = point.copy()
        for slot in self._free:
            if isinstance(slot.axis, OrderedAxis):
                shifted[slot.columns] = slot.axis.shifted(point[None, slot.columns], levels)[0]
        return np.where(self.unused(point[None])[0], point, shifted)

    def every_point(self) -> Points:
        """The whole of a space that has no free real variable."""
        names = [slot.variable.name for slot in self._free]
        combinations = itertools.product(*(values_of(slot.variable) for slot in self._free))
        points = self.encode([self._held | dict(zip(names, values, strict=True)) for values in combinations])
        return np.unique(points, axis=0) if self._conditional else points

    def _columns_of(self, kind: type) -> Mask:
        mask = np.zeros(self.dimension, dtype=bool)
        for slot in self._free:
            mask[slot.columns] = isinstance(slot.axis, kind)
        return mask

    def _whole_box(self) -> Box:
        lower, upper = np.zeros(self.dimension), np.ones(self.dimension)
        for slot in self._slots:
            if slot.variable.name in self._held:
                lower[slot.columns] = upper[slot.columns] = slot.axis.encode([self._held[slot.variable.name]])[0]
        return Box(lower, upper, (lambda point: self.unused(point[None])[0]) if self._conditional else None)
