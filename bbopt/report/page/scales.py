"""The axis of a variable, and its values as places on it. A text's place is its position in the list."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bbopt.problem.variables import Categorical, Stepped, Value, Variable, ends_of
from bbopt.report.drawing.axis import Axis
from bbopt.surrogates.arrays import Array
from bbopt.text.wording import with_unit


def axis_of(variable: Variable, padded: bool = False) -> Axis:
    label = with_unit(variable.name, variable.unit)
    if isinstance(variable, Categorical):
        return Axis.of_names(label, variable.values)
    ends = ends_of(variable)
    axis = Axis(label, *ends, variable.log, whole=isinstance(variable, Stepped) and isinstance(variable.step, int))
    lower, upper = axis.at([-0.07, 1.07]).tolist() if padded else ends
    return replace(axis, lower=lower, upper=upper)


def places_of(variable: Variable, values: Iterable[Value]) -> Array:
    if isinstance(variable, Categorical):
        return np.array(
            [variable.values.index(str(x)) if x in variable.values else np.nan for x in values], dtype=float
        )
    return np.array(list(values), dtype=float)


def values_at(variable: Variable, places: Array) -> list[Value]:
    """Numbers may lie between those on offer."""
    if isinstance(variable, Categorical):
        return [variable.values[i] for i in np.clip(np.rint(places), 0, len(variable.values) - 1).astype(int)]
    return list(places.tolist())
