"""Arithmetic formulas: parsed, never handed to `eval`, and computed for one design or for many."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from bbopt import capacity
from bbopt.text.suggestions import did_you_mean
from bbopt.text.wording import counted, excerpt, listing


class Function(NamedTuple):
    on_numbers: Callable[..., float]
    in_numpy: str
    arity: int | None = 1  # None: two or more


_SAME_IN_NUMPY = "sqrt cbrt exp expm1 log log10 log2 log1p sin cos tan sinh cosh tanh floor ceil degrees radians"
FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(math, name), name) for name in _SAME_IN_NUMPY.split()},
    **{f"a{name}": Function(getattr(math, f"a{name}"), f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": Function(getattr(math, f"a{name}"), f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    "ln": Function(math.log, "log"),
    "abs": Function(abs, "abs"),
    "round": Function(round, "round"),
    "sign": Function(lambda x: (x > 0) - (x < 0), "sign"),
    "atan2": Function(math.atan2, "arctan2", 2),
    "pow": Function(math.pow, "power", 2),
    "mod": Function(operator.mod, "mod", 2),
    "hypot": Function(math.hypot, "hypot", None),
    "min": Function(min, "minimum", None),
    "max": Function(max, "maximum", None),
}
_OPERATIONS = FUNCTIONS | {
    "+": Function(operator.add, "add"),
    "-": Function(operator.sub, "subtract"),
    "*": Function(operator.mul, "multiply"),
    "/": Function(operator.truediv, "divide"),
    "negative": Function(operator.neg, "negative"),
}
_ARRAY_FUNCTIONS = {"sum": 1, "mean": 1, "rms": 1, "integral": 1, "diff": 1, "at": 2}  # with their arities
_OF_ONE_ARRAY = {"max": "greatest", "min": "least"}
# These take an array as a whole. `array` makes one of its operands, and `index` and `slice` stand for `[ ]`.
ARRAY_OPERATIONS = frozenset({*_ARRAY_FUNCTIONS, *_OF_ONE_ARRAY.values(), "array", "index", "slice"})
_OPEN = math.inf  # a part of a slice that is left out

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*(?:\.\w+)*)|(?P<symbol>\*\*|\S))"
)
_BAD_INDEX = "has an index that cannot be read. Write whole numbers, as in `x[0]`, `x[-1]`, `x[2:5]` or `x[::2]`."
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "\u00b2": "^2", "\u00b3": "^3"}
)


class Apply(NamedTuple):
    """Apply an operation to the top of the stack."""

    operation: str
    operands: int
    name: str = ""  # of the array that `array` makes, for messages


Step = float | str | Apply  # a number, a name or an operation


class FormulaError(ValueError):
    """The formula cannot be read. The message completes the sentence "the formula ..."."""


class Undefined(ArithmeticError):
    """The formula has no finite value here. The message says why."""


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[Step, ...]  # in postfix order, so that no length of formula can exhaust the call stack

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    @cached_property
    def has_arrays(self) -> bool:
        """Whether it takes an array as a whole. If so, `value` and `values` cannot compute it."""
        return any(isinstance(step, Apply) and step.operation in ARRAY_OPERATIONS for step in self.steps)

    def minus(self, other: "Formula") -> "Formula":
        return Formula(f"{self.text} - ({other.text})", (*self.steps, *other.steps, Apply("-", 2)))

    def value(self, values: Mapping[str, Any]) -> float:
        """The value for one design."""
        try:
            result: float = self.run(lambda name: float(values[name]), _apply_to_numbers)
        except ZeroDivisionError:
            raise Undefined("it divides by zero") from None
        except OverflowError:
            raise Undefined("it overflows") from None
        if not math.isfinite(result):
            raise Undefined("it overflows")
        return result

    def values(self, columns: Mapping[str, Any]) -> Any:
        """The values for arrays of designs, with NaN where there is none."""
        import numpy as np

        with np.errstate(all="ignore"):
            return self.run(lambda name: np.asarray(columns[name], dtype=float), apply_to_columns)

    def run(self, look_up: Callable[[str], Any], apply: Callable[[Apply, list[Any]], Any]) -> Any:
        """Takes the steps, with any meaning of the names and the operations."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Apply):
                stack[-step.operands :] = [apply(step, stack[-step.operands :])]
            else:
                stack.append(look_up(step) if isinstance(step, str) else step)
        return stack[0]


def apply_to_columns(apply: Apply, operands: list[Any]) -> Any:
    """Element by element, with NaN where there is no value."""
    import numpy as np

    function = getattr(np, _OPERATIONS[apply.operation].in_numpy)
    result = function(*operands[:2])
    for operand in operands[2:]:
        result = function(result, operand)
    return np.where(np.isfinite(result), result, np.nan)


def as_slice(*parts: float) -> slice:
    """From the last three operands of `slice`."""
    return slice(*(None if part == _OPEN else int(part) for part in parts))


def _apply_to_numbers(apply: Apply, operands: list[float]) -> float:
    try:
        return float(_OPERATIONS[apply.operation].on_numbers(*operands))
    except ValueError:
        raise Undefined(f"it takes {apply.operation}({', '.join(f'{x:.6g}' for x in operands)})") from None


def parse_formula(text: str) -> Formula:
    if len(text) > capacity.FORMULA_CHARACTERS:
        raise FormulaError(
            f"is longer than {capacity.FORMULA_CHARACTERS:,} characters. Split it into `derived` values."
        )
    return Formula(" ".join(text.split()), _Parser(text).parse())


class _Parser:
    """Recursive descent. As in mathematics, -x^2 is -(x^2) and a^b^c is a^(b^c)."""

    def __init__(self, text: str) -> None:
        self._tokens: Iterator[re.Match[str]] = _TOKEN.finditer(text.translate(_TYPOGRAPHY).rstrip())
        self._steps: list[Step] = []
        self._depth = 0
        self._kind, self._token, self._previous = "", "", ""
        self._advance()

    def parse(self) -> tuple[Step, ...]:
        self._sum()
        if self._token:
            raise self._unexpected()
        return tuple(self._steps)

    def _advance(self) -> str:
        match = next(self._tokens, None)
        self._previous = self._token
        self._kind, self._token = (str(match.lastgroup), match[0].strip()) if match else ("end", "")
        return self._previous

    def _sum(self) -> None:
        self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, symbols: tuple[str, ...], operand: Callable[[], None]) -> None:
        operand()
        while self._token in symbols:
            symbol = self._advance()
            operand()
            self._steps.append(Apply(symbol, 2))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > capacity.FORMULA_NESTING:
            raise FormulaError(f"is nested more than {capacity.FORMULA_NESTING} deep. Split it into `derived` values.")
        if self._token in ("+", "-"):
            sign = self._advance()
            self._signed()
            if sign == "-":
                self._steps.append(Apply("negative", 1))
        else:
            self._atom()
            while self._token == "[":
                self._subscript()
            if self._token in ("^", "**"):
                self._advance()
                self._signed()
                self._steps.append(Apply("pow", 2))
        self._depth -= 1

    def _atom(self) -> None:
        if self._kind == "number":
            number = float(self._advance().lower().replace("d", "e"))
            if math.isinf(number):
                raise FormulaError(f"has the number `{excerpt(self._previous, 30)}`, which is too large.")
            self._steps.append(number)
        elif self._kind == "name":
            name = self._advance()
            if self._token == "(":
                self._call(name)
            else:
                self._steps.append(math.pi if name == "pi" else name)
        elif self._token == "(":
            self._advance()
            self._sum()
            self._close()
        else:
            raise self._unexpected()

    def _subscript(self) -> None:
        parts: list[float] = []
        while self._token == (":" if parts else "[") and len(parts) < 3:
            self._advance()
            parts.append(_OPEN if self._token in (":", "]") else self._whole_number())
        if self._token != "]" or parts == [_OPEN] or parts[2:] == [0]:
            raise FormulaError(_BAD_INDEX)
        self._advance()
        if len(parts) == 1:
            self._steps += [*parts, Apply("index", 2)]
        else:
            self._steps += [*[*parts, _OPEN][:3], Apply("slice", 4)]

    def _whole_number(self) -> float:
        sign = self._advance() if self._token == "-" else ""
        if not re.fullmatch("[0-9]{1,15}", self._token):
            raise FormulaError(_BAD_INDEX)
        return float(sign + self._advance())

    def _call(self, name: str) -> None:
        if name not in FUNCTIONS and name not in _ARRAY_FUNCTIONS:
            known = sorted([*FUNCTIONS, *_ARRAY_FUNCTIONS])
            cure = did_you_mean(name, known, f"The functions are {listing(known, most=50)}.")
            raise FormulaError(f"calls `{name}`, which is not a function. {cure}")
        count = 0
        while self._token == ("," if count else "("):
            self._advance()
            self._sum()
            count += 1
        self._close()
        if count == 1 and name in _OF_ONE_ARRAY:
            self._steps.append(Apply(_OF_ONE_ARRAY[name], 1))
            return
        arity = _ARRAY_FUNCTIONS.get(name) or FUNCTIONS[name].arity
        if count != arity and (arity is not None or count < 2):
            raise FormulaError(f"gives `{name}` {counted(count, 'argument')}, but it takes {arity or 'two or more'}.")
        self._steps.append(Apply(name, count))

    def _close(self) -> None:
        if not self._token:
            raise FormulaError("has a `(` that is never closed. Add a `)`.")
        if self._token != ")":
            raise self._unexpected()
        self._advance()

    def _unexpected(self) -> FormulaError:
        if not self._token:
            return FormulaError(f"ends after `{self._previous}`. Complete it." if self._previous else "is incomplete.")
        if self._kind != "symbol" or self._token == "(":
            cure = "Write `*` to multiply, and leave units out."
            return FormulaError(f"has no operator between `{self._previous}` and `{self._token}`. {cure}")
        if self._token == "|":
            return FormulaError("has a `|`. Write `abs(x)` for a magnitude.")
        if self._token == ",":
            return FormulaError("has a stray `,`. Write numbers with a decimal point and no thousands separator.")
        return FormulaError(f"has a stray `{self._token}`. A formula holds numbers, names, + - * / ^, and functions.")
