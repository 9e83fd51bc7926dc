"""A caller's bounds, points and options, checked and put in the search's terms."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from bbopt import capacity
from bbopt.problem.conflicts import conflicts
from bbopt.problem.methods import METHODS, MOST_EXPLORATION, InitialDesign, Method, Noise
from bbopt.problem.variables import Design, Real, Stepped, Variable, rounded
from bbopt.surrogates.arrays import Array

BoundsLike: TypeAlias = Bounds | Sequence[Sequence[float]] | Array
Setting = str | Mapping[str, str | float]  # a name, or a name with options
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | np.random.BitGenerator

NOT_GIVEN: Any = object()  # for `rng`, to which None has a meaning

_WHOLE_OPTIONS = {"exploration": MOST_EXPLORATION, "size": capacity.DESIGN_SIZE}


def numbers(values: object, name: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must consist of numbers, not {values!r}") from None


def whole_number(value: int, name: str, least: int, most: float = np.inf) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if value > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return operator.index(value)


def seed_of(seed: Seed | None, rng: Seed | None) -> int:
    """An integer is the seed itself. From anything else one is drawn, and from None a fresh one."""
    name = "seed"
    if rng is not NOT_GIVEN:
        if seed is not None and not (isinstance(seed, int) and seed == 0):
            raise TypeError("seed and rng mean the same; give only one of them")
        seed, name = rng, "rng"
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31))
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(seed).integers(2**31))
    return whole_number(seed, name, least=0)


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


def settings_of(
    method: Setting, design: Setting, noise: Noise, variables: Sequence[Variable]
) -> tuple[Method, InitialDesign]:
    one_of(noise, get_args(Noise), "noise")
    options, plan = _written_out(method, "name"), _written_out(design, "kind")
    one_of(options.get("name"), list(METHODS), "method")
    kind = METHODS[options["name"]]
    options, plan = _checked(options, kind, options["name"]), _checked(plan, InitialDesign, "the design")
    if conflict := next(conflicts({"method": options, "design": plan, "noise": noise}, variables), None):
        raise ValueError(conflict.message)
    return kind(**options), InitialDesign(**plan)


def _written_out(setting: Setting, key: str) -> dict[str, Any]:
    return dict(setting) if isinstance(setting, Mapping) else {key: setting}


def _checked(options: Mapping[str, Any], kind: type[Any], owner: str) -> dict[str, Any]:
    types = {field.name: field.type for field in fields(kind)}
    for option in options:
        one_of(option, list(types), f"an option of {owner}")
    return {option: _value(option, value, types[option]) for option, value in options.items()}


def _value(option: str, value: Any, annotation: Any) -> Any:
    if option in _WHOLE_OPTIONS:
        return whole_number(value, option, least=1, most=_WHOLE_OPTIONS[option])
    if option == "goal":
        if (goal := numbers(value, option)).shape or not np.isfinite(goal):
            raise ValueError(f"goal must be one finite number, not {value!r}")
        return float(goal)
    alternatives = get_args(annotation)
    one_of(value, get_args(alternatives[0]) or alternatives, option)  # the first is nested if None is another
    return value
