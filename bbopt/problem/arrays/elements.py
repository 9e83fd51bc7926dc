"""Writes arrays of variables and of constants out in scalars, and checks that the shapes in a formula fit.

So `sum(t * 2)` becomes `t[0] * 2 + t[1] * 2`, and all that follows need not know of such arrays.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from bbopt import capacity
from bbopt.problem.constraint import Comparison, Constraint
from bbopt.problem.formula import ARRAY_OPERATIONS, Apply, Formula, FormulaError, Step, as_slice
from bbopt.problem.limit import Limit
from bbopt.text.wording import counted, excerpt, shown

Steps = tuple[Step, ...]

_SPELLINGS = {"greatest": "max", "least": "min"}


@dataclass(frozen=True)
class _Elements:
    """An array of a known length."""

    name: str  # of one that it is computed from, for messages
    items: Sequence[Steps]


@dataclass(frozen=True)
class _Series:
    """An array that is computed from one that is read."""

    name: str
    steps: Steps
    is_curve: bool


_Operand = Steps | _Elements | _Series


def element_names(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


class Shapes:
    """Which names are arrays. Its methods raise `FormulaError`."""

    def __init__(self, elements: Mapping[str, tuple[str, ...]], series: Mapping[str, bool]) -> None:
        """`elements` names the scalars of each array, and `series` says of each that is read whether it is a curve."""
        self.elements, self.series = dict(elements), dict(series)
        self._steps_left = capacity.WRITTEN_OUT_STEPS

    def derive(self, name: str, formula: Formula) -> dict[str, Formula]:
        """The derived value, or each of its elements. Later formulas may use it."""
        result = self._result(formula)
        if isinstance(result, _Elements):
            self.elements[name] = element_names(name, len(result.items))
            pairs = zip(self.elements[name], result.items, strict=True)
            return {element: Formula(formula.text, steps) for element, steps in pairs}
        if isinstance(result, _Series):
            self.series[name] = result.is_curve
        return {name: Formula(formula.text, _steps_of(result))}

    def scalar(self, formula: Formula) -> Formula:
        result = self._result(formula)
        if not isinstance(result, tuple):
            cure = "Make one number of it with `sum`, `mean`, `rms`, `min` or `max`."
            raise FormulaError(f"has a value for each element of `{result.name}`. {cure}")
        return Formula(formula.text, result)

    def comparisons(self, comparison: Comparison) -> Iterator[Comparison]:
        """One for each element, where the arrays have a known length."""
        sides = [self._result(side) for side in comparison.sides]
        tolerance = comparison.tolerance and self._result(comparison.tolerance)
        arrays = [each for each in (*sides, tolerance) if isinstance(each, _Elements)]
        has_series = any(isinstance(each, _Series) for each in (*sides, tolerance))
        if arrays and has_series and len(sides) == 3:
            for left, right in pairwise(comparison.sides):
                text = f"{left.text} {comparison.relation} {right.text}"
                yield from self.comparisons(replace(comparison, text=text, sides=(left, right)))
            return
        for index in range(_common_length(arrays)) if arrays and not has_series else [None]:
            formulas = tuple(_part(*pair, index) for pair in zip(comparison.sides, sides, strict=True))
            margin = _part(comparison.tolerance, tolerance, index) if comparison.tolerance and tolerance else None
            text = comparison.text if index is None else f" {comparison.relation} ".join(f.text for f in formulas)
            yield replace(comparison, text=text, sides=formulas, tolerance=margin)

    def on_extremes(self, constraint: Constraint) -> list[Constraint]:
        """A limit on each element of a series, as limits on the least and on the greatest of them."""
        quantity, limit = constraint.quantity, constraint.limit
        if not isinstance(self._result(quantity), _Series):
            return [constraint]
        halves = []
        for operation, relation, end in (("least", ">=", limit.lower), ("greatest", "<=", limit.upper)):
            if math.isfinite(end):
                extreme = Formula(f"{_SPELLINGS[operation]}({quantity.text})", (*quantity.steps, Apply(operation, 1)))
                half = Limit(lower=end) if operation == "least" else Limit(upper=end)
                text = f"{quantity.text} {relation} {shown(end, 12)}"
                halves.append(replace(constraint, text=text, quantity=extreme, limit=half, is_equality=False))
        return halves if len(halves) > 1 else [replace(halves[0], text=constraint.text)]

    def _result(self, formula: Formula) -> _Operand:
        if not formula.has_arrays and not any(name in self.elements or name in self.series for name in formula.names):
            return formula.steps
        result: _Operand = formula.run(self._look_up, self._apply)
        self._steps_left -= _size(result)
        return _as_operand(result)

    def _look_up(self, name: str) -> _Operand:
        if name in self.elements:
            return _Elements(name, [(element,) for element in self.elements[name]])
        return _Series(name, (name,), self.series[name]) if name in self.series else (name,)

    def _apply(self, apply: Apply, given: list[_Operand | float]) -> _Operand:
        operands = [_as_operand(each) for each in given]
        if apply.operation == "array":
            return _Elements(apply.name, [_steps_of(operand) for operand in operands])
        if apply.operation in ARRAY_OPERATIONS:
            result = _on_whole(apply.operation, operands)
        else:
            result = _on_each(apply, operands)
        if _size(result) > self._steps_left:
            most = f"{capacity.WRITTEN_OUT_STEPS:,} operations"
            raise FormulaError(f"brings the formulas over lists to more than {most}. Put long lists under `data`.")
        return result


def _as_operand(value: _Operand | float) -> _Operand:
    return (value,) if isinstance(value, float | int) else value


def _size(operand: _Operand) -> int:
    return sum(map(len, operand.items)) if isinstance(operand, _Elements) else len(_steps_of(operand))


def _steps_of(operand: _Operand) -> Steps:
    if isinstance(operand, _Elements):
        return (*chain.from_iterable(operand.items), Apply("array", len(operand.items), operand.name))
    return operand.steps if isinstance(operand, _Series) else operand


def _joined(operands: Iterable[_Operand], apply: Apply) -> Steps:
    return (*chain.from_iterable(map(_steps_of, operands)), apply)


def _part(formula: Formula, result: _Operand, index: int | None) -> Formula:
    if index is None or not isinstance(result, _Elements):
        return Formula(formula.text, _steps_of(result))
    steps = result.items[index]
    if len(steps) == 1 and isinstance(steps[0], str):
        return Formula(steps[0], steps)
    is_atom = re.fullmatch(r"\w+\([^()]*\)", formula.text)
    return Formula(f"{formula.text}[{index}]" if is_atom else f"({formula.text})[{index}]", steps)


def _common_length(arrays: Sequence[_Elements]) -> int:
    for one, other in pairwise(arrays):
        if len(one.items) != len(other.items):
            first = f"{counted(len(one.items), 'element')} of `{one.name}`"
            raise FormulaError(f"pairs {first} with {len(other.items)} of `{other.name}`. Make them equally long.")
    return len(arrays[0].items)


def _on_each(apply: Apply, operands: Sequence[_Operand]) -> _Operand:
    series = [each for each in operands if isinstance(each, _Series)]
    arrays = [each for each in operands if isinstance(each, _Elements)]
    if series:
        return _Series(series[0].name, _joined(operands, apply), any(each.is_curve for each in series))
    if not arrays:
        return _joined(operands, apply)
    items = [
        _joined((each.items[index] if isinstance(each, _Elements) else each for each in operands), apply)
        for index in range(_common_length(arrays))
    ]
    return _Elements(arrays[0].name, items)


def _on_whole(operation: str, operands: Sequence[_Operand]) -> _Operand:
    array, *others = operands
    if isinstance(array, tuple):
        raise _not_an_array(operation, array)
    if operation in ("at", "integral") and not (isinstance(array, _Series) and array.is_curve):
        cure = "A curve is an output or `data` with `against`."
        raise FormulaError(f"gives `{operation}` the array `{array.name}`, which has no abscissae. {cure}")
    if isinstance(array, _Elements):
        return _on_elements(operation, array, [float(str(_steps_of(each)[0])) for each in others])
    steps = _joined(operands, Apply(operation, len(operands)))
    if operation == "at" and not isinstance(others[0], tuple):
        return _Series(array.name, steps, isinstance(others[0], _Series) and others[0].is_curve)
    if operation in ("slice", "diff"):
        return _Series(array.name, steps, array.is_curve and operation == "slice")
    return steps


def _not_an_array(operation: str, steps: Steps) -> FormulaError:
    what = (
        f"`{excerpt(steps[0])}`, which is one number" if len(steps) == 1 and isinstance(steps[0], str) else "a number"
    )
    cure = "An array is a variable with a `count`, a list of constants, or an output with `take: all` or `against`."
    if operation in ("index", "slice"):
        return FormulaError(f"has an index on {what}. {cure}")
    takes = "an array, or two or more numbers" if operation in _SPELLINGS else "an array"
    return FormulaError(f"gives `{_SPELLINGS.get(operation, operation)}` {what}, but it takes {takes}. {cure}")


def _on_elements(operation: str, array: _Elements, indices: Sequence[float]) -> _Operand:
    items, count = array.items, len(array.items)
    has = f"`{array.name}`, which has {counted(count, 'element')}"
    if operation == "index":
        if not -count <= indices[0] < count:
            raise FormulaError(f"asks for element {indices[0]:.0f} of {has}. Indices count from 0.")
        return items[int(indices[0])]
    if operation in ("slice", "diff"):
        steps = [(*after, *before, Apply("-", 2)) for before, after in pairwise(items)]
        chosen = items[as_slice(*indices)] if operation == "slice" else steps
        if not chosen:
            raise FormulaError(f"leaves nothing of {has}. Indices count from 0, and a slice stops before its end.")
        return _Elements(array.name if operation == "slice" else f"diff({array.name})", chosen)
    if operation in _SPELLINGS:
        return _joined(items, Apply(_SPELLINGS[operation], count)) if count > 1 else items[0]
    first, *rest = [(*item, 2.0, Apply("pow", 2)) for item in items] if operation == "rms" else items
    total = (*first, *chain.from_iterable((*item, Apply("+", 2)) for item in rest))
    mean = (*total, float(count), Apply("/", 2))
    return {"sum": total, "mean": mean, "rms": (*mean, Apply("sqrt", 1))}[operation]
