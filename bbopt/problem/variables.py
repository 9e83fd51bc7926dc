"""Design variables: the values that each may take.

No NumPy here, nor in anything else that `bbopt status` imports: it must start at once.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bbopt.text.numbers import DecimalMark, NotANumber, parse_cell
from bbopt.text.wording import listing, shown

Value = float | int | str
Design = Mapping[str, Value]

# Fixed-field readers cut longer numbers short: CalculiX reads 1.234567890123456e-05 as 1.2345.
SIGNIFICANT_DIGITS = 12


def rounded(value: float) -> float:
    """The value as it is run and recorded."""
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}") + 0.0  # adding zero turns -0.0 into 0.0


@dataclass(frozen=True, kw_only=True)
class _Named:
    name: str
    baseline: Value | None = None
    fixed: Value | None = None  # held at this value for now
    unit: str = ""
    # It is used only where each of these variables has one of its values. Their own conditions are among these.
    when: tuple[tuple[str, tuple[Value, ...]], ...] = ()

    def is_used_in(self, design: Design) -> bool:
        return all(design[name] in values for name, values in self.when)


@dataclass(frozen=True, kw_only=True)
class Real(_Named):
    """Any number between two bounds, which are themselves `rounded`."""

    lower: float
    upper: float
    log: bool = False

    def offers(self, value: Value) -> bool:
        return not isinstance(value, str) and self.lower <= value <= self.upper


@dataclass(frozen=True, kw_only=True)
class Stepped(_Named):
    """The numbers `lower`, `lower + step`, ... up to `upper`. They are `int` where `lower` and `step` are."""

    lower: float
    upper: float
    step: float
    log: bool = False

    @property
    def count(self) -> int:
        return math.floor(rounded((self.upper - self.lower) / self.step)) + 1

    def level(self, index: int) -> float:
        value = self.lower + index * self.step
        if isinstance(value, int):
            return value
        return 0.0 if index and abs(value) < 1e-9 * self.step else rounded(value)  # -0.3 + 3 * 0.1 is not quite zero

    def offers(self, value: Value) -> bool:
        if isinstance(value, str) or not self.lower <= value <= self.upper:
            return False
        index = round((value - self.lower) / self.step)
        return 0 <= index < self.count and self.level(index) == value


@dataclass(frozen=True, kw_only=True)
class Listed(_Named):
    """One of a few numbers, in ascending order."""

    values: tuple[float, ...]
    log: bool = False

    def offers(self, value: Value) -> bool:
        return value in self.values


@dataclass(frozen=True, kw_only=True)
class Categorical(_Named):
    """One of a few texts, which have no order."""

    values: tuple[str, ...]

    def offers(self, value: Value) -> bool:
        return value in self.values


Variable = Real | Stepped | Listed | Categorical


def allows(variables: tuple[Variable, ...], design: Design) -> bool:
    """Whether the design lies in today's space. One from before an edit, or from an import, may not."""
    used = (variable for variable in variables if not variable.when or variable.is_used_in(design))
    return all(v.offers(design[v.name]) if v.fixed is None else design[v.name] == v.fixed for v in used)


def default_value(variable: Variable) -> Value:
    """Its fixed value, its baseline, or its middle. A conditional variable holds it where it is switched off."""
    if variable.fixed is not None:
        return variable.fixed
    return _value_at(variable, 0.5) if variable.baseline is None else variable.baseline


def with_unused_at_default(variables: Iterable[Variable], design: Design) -> dict[str, Value]:
    """The design, in which each variable that is switched off holds its default."""
    return {**design, **{v.name: default_value(v) for v in variables if not v.is_used_in(design)}}


def unused_names(variables: Iterable[Variable], design: Design) -> list[str]:
    return [variable.name for variable in variables if not variable.is_used_in(design)]


def free_variables(variables: Iterable[Variable]) -> list[Variable]:
    return [variable for variable in variables if variable.fixed is None]


def ends_of(variable: Real | Stepped | Listed) -> tuple[float, float]:
    """The least and the greatest value on offer."""
    if isinstance(variable, Listed):
        return variable.values[0], variable.values[-1]
    return variable.lower, variable.level(variable.count - 1) if isinstance(variable, Stepped) else variable.upper


def share_of(variable: Real | Stepped | Listed, value: Value) -> float:
    """How far through the variable's range a value lies. One beyond the range gives less than 0 or more than 1."""
    lower, upper, place = (float(x) for x in (*ends_of(variable), value))
    if variable.log:
        lower, upper, place = math.log(lower), math.log(upper), math.log(max(place, lower / 1000))
    return (place - lower) / (upper - lower) if upper > lower else 0.0


def distance(variables: Iterable[Variable], first: Design, second: Design) -> float:
    """In ranges of the variables. Two texts are a whole range apart, and an unused variable adds nothing."""
    gaps = []
    for variable in variables:
        one, other = first[variable.name], second[variable.name]
        if one != other and variable.is_used_in(first) and variable.is_used_in(second):
            gaps.append(1 if isinstance(variable, Categorical) else share_of(variable, one) - share_of(variable, other))
    return math.hypot(*gaps)


def design_at(variables: tuple[Variable, ...], share: float) -> dict[str, Value]:
    """The design that lies this share of the way through the range of every variable that is free."""
    return {v.name: _value_at(v, share) if v.fixed is None else v.fixed for v in variables}


def _value_at(variable: Variable, share: float) -> Value:
    if isinstance(variable, Listed | Categorical):
        return variable.values[round(share * (len(variable.values) - 1))]
    lower, upper = variable.lower, variable.upper
    value = lower ** (1 - share) * upper**share if variable.log else lower + share * (upper - lower)
    if isinstance(variable, Stepped):
        return variable.level(min(round((value - lower) / variable.step), variable.count - 1))
    return rounded(value)


def choices_of(variable: Variable) -> str:
    if isinstance(variable, Listed | Categorical):
        return listing(map(shown, variable.values), "or")
    steps = "" if isinstance(variable, Real) else f" in steps of {shown(variable.step)}"
    return f"{shown(variable.lower)} to {shown(variable.upper)}{steps}"


def read_value(variable: Variable, text: str, mark: DecimalMark | None = None) -> Value:
    """The value as the variable itself would spell it, whether or not it offers it. Raises `NotANumber`."""
    if isinstance(variable, Categorical):
        if not text:
            raise NotANumber("is missing")
        alike = [value for value in variable.values if value.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else text
    number = parse_cell(text, mark, variable.unit)
    if isinstance(variable, Listed):
        return next((value for value in variable.values if value in (number, rounded(number))), rounded(number))
    is_whole = isinstance(variable, Stepped) and isinstance(variable.level(1), int) and number.is_integer()
    return int(number) if is_whole else rounded(number)
