"""A caller's bounds, points and options, checked and put in the search's terms."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from bbopt.problem.methods import METHODS, Method
from bbopt.problem.variables import Design, Real, Stepped, Variable, rounded
from bbopt.surrogates.arrays import Array

BoundsLike: TypeAlias = Bounds | Sequence[Sequence[float]] | Array
MethodLike = str | Mapping[str, str]


def numbers(values: object, name: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must consist of numbers, not {values!r}") from None


def whole_number(value: int, name: str, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)


def one_of(value: object, choices: Sequence[str], name: str) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; not {value!r}")


def variables_of(bounds: BoundsLike, integrality: ArrayLike | None) -> tuple[Real | Stepped, ...]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = numbers(bounds, "bounds")
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError("bounds must be a (lower, upper) pair for each variable, or a scipy.optimize.Bounds")
    flags = np.asarray(False if integrality is None else integrality, dtype=bool)
    if flags.shape not in ((), (1,), (len(pairs),)):
        raise ValueError(f"integrality must have one entry for each of the {len(pairs)} variables")
    entries = zip(pairs.tolist(), np.broadcast_to(flags, len(pairs)), strict=True)
    return tuple(_variable(f"x[{index}]", lower, upper, whole) for index, ((lower, upper), whole) in enumerate(entries))


def _variable(name: str, lower: float, upper: float, whole: bool) -> Real | Stepped:
    if not np.isfinite(upper - lower):
        raise ValueError(f"the bounds of {name} must be finite, not ({lower}, {upper})")
    if lower > upper:
        raise ValueError(f"the lower bound of {name}, {lower}, is above its upper bound, {upper}")
    if not whole:
        return Real(name=name, lower=rounded(lower), upper=rounded(upper))
    if np.ceil(lower) > upper:
        raise ValueError(f"there is no integer between the bounds of {name}, {lower} and {upper}")
    return Stepped(name=name, lower=int(np.ceil(lower)), upper=int(np.floor(upper)), step=1)


def design_of(x: ArrayLike, variables: Sequence[Variable], name: str) -> Design:
    values = np.atleast_1d(numbers(x, name))
    if values.shape != (len(variables),) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be {len(variables)} finite numbers, one for each variable, not {x!r}")
    return {variable.name: rounded(value) for variable, value in zip(variables, values.tolist(), strict=True)}


def method_of(method: MethodLike) -> Method:
    options: dict[str, Any] = dict(method) if isinstance(method, Mapping) else {"name": method}
    one_of(options.get("name"), list(METHODS), "method")
    kind = METHODS[options["name"]]
    choices = {field.name: get_args(field.type) for field in fields(kind)}
    for option, value in options.items():
        one_of(option, list(choices), f"an option of {options['name']}")
        one_of(value, choices[option], option)
    return kind(**options)
