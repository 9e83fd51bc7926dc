"""From a design and standard normal deviates to a part, as points of the space."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import erf

from bbopt.models.axes import axis_of
from bbopt.models.space import Space
from bbopt.problem.tolerance import DEVIATIONS, Tolerance
from bbopt.problem.variables import Categorical, Design, Real, Variable, ends_of, free_variables, rounded
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array, Mask, Points

USUAL_WIDTHS = (0.03, 0.3)  # of the range that is made up for a constant


def released(task: Task) -> tuple[Variable, ...]:
    """The variables, with a range for each fixed one that scatters, so that the models give it a coordinate.

    Its tolerance is the same share of that range as the free variables' are of theirs. The models then expect an
    effect of the same order from it.
    """
    widths = [_share_of_range(v, task.tolerances[v.name]) for v in free_variables(task.variables) if _scatters(v, task)]
    usual = float(np.clip(np.median(widths) if widths else np.inf, *USUAL_WIDTHS))

    def with_range(variable: Variable) -> Variable:
        if variable.fixed is None or not _scatters(variable, task):
            return variable
        lower, upper = (0, 0) if isinstance(variable, Categorical) else ends_of(variable)
        if lower < upper:
            return replace(variable, fixed=None)
        value = float(variable.fixed)
        width = task.tolerances[variable.name].width_at(value) or 1.0
        reach = width / usual / 2
        if width < value:  # a positive range lets the models try its logarithm
            reach = min(reach, (value + width) / 2)
        return Real(name=variable.name, lower=rounded(value - reach), upper=rounded(value + reach))

    return tuple(map(with_range, task.variables))


def _scatters(variable: Variable, task: Task) -> bool:
    return variable.name in task.tolerances


def _share_of_range(variable: Variable, tolerance: Tolerance) -> float:
    assert not isinstance(variable, Categorical)
    upper = max(ends_of(variable), key=abs)
    return float(np.ptp(axis_of(variable).encode([upper, upper + tolerance.width_at(upper)])))


class Scatter:
    """In a space of `released` variables. A part's numbers may lie beyond the bounds, and between the steps."""

    def __init__(self, space: Space, tolerances: Mapping[str, Tolerance]) -> None:
        self.space, self.tolerances = space, tolerances
        self.names = list(tolerances)
        by_name = {variable.name: variable for variable in space.variables}
        self._variables = [by_name[name] for name in self.names]
        self._axes = [axis_of(variable) for variable in self._variables]
        column_of = {name: column for name, column, _ in space.rates(space.design(space.box.lower))}
        self.columns = np.array([column_of[name] for name in self.names], dtype=np.intp)

    def __len__(self) -> int:
        return len(self.names)

    def parts(self, designs: Points, deviates: Array) -> Points:
        """From one design or m of them, and (m, t) deviates."""
        parts = np.array(np.broadcast_to(designs, (len(deviates), self.space.dimension)))
        deviates = deviates * ~self.space.unused(np.atleast_2d(designs))[:, self.columns]
        for index, (axis, column) in enumerate(zip(self._axes, self.columns, strict=True)):
            values = self._values(index, axis.decode(parts[:, [column]]), deviates[:, index])
            parts[:, column] = axis.encode(values)[:, 0]  # type: ignore[arg-type]
        return parts

    def deviations(self, design: Array) -> Array:
        """(d,): how far a deviate of 1 moves each coordinate."""
        deviations: Array = np.abs(self.parts(design, np.ones((1, len(self))))[0] - design)
        return deviations

    def written(self, design: Array, deviates: Array) -> Design:
        """One part, as it is run and recorded."""
        values = dict(self.space.design(design))
        part = self.parts(design, deviates[None])
        for name, axis, column in zip(self.names, self._axes, self.columns, strict=True):
            values[name] = rounded(float(axis.decode(part[:, [column]])[0]))
        return values

    def keep_signs(self, design: Array, deviates: Array) -> Mask:
        """Which parts are positive in each variable whose bounds are. No simulator is given a negative thickness."""
        is_kept = np.ones(len(deviates), dtype=bool)
        for index, (variable, column) in enumerate(zip(self._variables, self.columns, strict=True)):
            if not isinstance(variable, Categorical) and ends_of(variable)[0] > 0:
                nominal = self._axes[index].decode(design[None, [column]])
                is_kept &= self._values(index, nominal, deviates[:, index]) > 0
        return is_kept

    def _values(self, index: int, nominal: Array, deviates: Array) -> Array:
        tolerance = self.tolerances[self.names[index]]
        shares = erf(deviates / np.sqrt(2)) if tolerance.is_uniform else deviates / DEVIATIONS
        values: Array = nominal + shares * tolerance.width * (np.abs(nominal) if tolerance.is_relative else 1.0)
        return values
