"""Writes arrays of variables, of constants and over the cases out in scalars, and checks that a formula's shapes fit.

So `sum(t * 2)` becomes `t[0] * 2 + t[1] * 2`, and `max(cd)` becomes `max(cruise.cd, climb.cd)`. All that follows need
not know of such arrays.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from bbopt import capacity
from bbopt.problem.arrays.cases import ByCase, common_cases, over_cases
from bbopt.problem.arrays.operands import (
    SPELLINGS,
    Elements,
    Operand,
    SeriesOperand,
    Steps,
    common_length,
    on_each,
    on_whole,
    size_of,
    steps_of,
    too_long,
)
from bbopt.problem.constraint import Comparison, Constraint
from bbopt.problem.formula import ARRAY_OPERATIONS, Apply, Formula, FormulaError
from bbopt.problem.limit import Limit
from bbopt.problem.workflow import in_case, split_case
from bbopt.text.wording import quoted, shown

_Result = Operand | ByCase

_REDUCTIONS = [Apply(operation, 1) for operation in ("sum", "mean", "rms", "greatest", "least")]


def element_names(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


class Shapes:
    """Which names are arrays. Its methods raise `FormulaError`."""

    def __init__(
        self,
        elements: Mapping[str, tuple[str, ...]],
        series: Mapping[str, bool],
        by_case: Mapping[str, tuple[str, ...]],
        cases: Sequence[str],
    ) -> None:
        """`elements` names the scalars of each array, and `series` says of each that is read whether it is a curve.

        `by_case` gives the cases of each name that has a value for each.
        """
        self.elements, self.series, self.by_case = dict(elements), dict(series), dict(by_case)
        self._cases = frozenset(cases)
        self._steps_left = capacity.WRITTEN_OUT_STEPS

    def derive(self, name: str, formula: Formula) -> dict[str, Formula]:
        """The derived value, or each of its elements. Later formulas may use it."""
        result = self._result(formula)
        parts: dict[str, Operand]
        if isinstance(result, ByCase):
            self.by_case[name] = tuple(result.items)
            parts = {in_case(case, name): item for case, item in result.items.items()}
        elif isinstance(result, Elements):
            self.elements[name] = element_names(name, len(result.items))
            parts = dict(zip(self.elements[name], result.items, strict=True))
        else:
            parts = {name: result}
        self.series |= {each: part.is_curve for each, part in parts.items() if isinstance(part, SeriesOperand)}
        return {each: Formula(formula.text, steps_of(part)) for each, part in parts.items()}

    def scalar(self, formula: Formula) -> Formula:
        """A reduction of each case's series goes on across the cases, so that `max(stress)` is the greatest of all."""
        result = self._result(formula)
        last = formula.steps[-1]
        if isinstance(result, ByCase) and isinstance(last, Apply) and last in _REDUCTIONS:
            result = self._apply(last, [result])
        if not isinstance(result, tuple):
            kind = "case" if isinstance(result, ByCase) else "element"
            cure = "Make one number of it with `sum`, `mean`, `rms`, `min` or `max`."
            raise FormulaError(f"has a value for each {kind} of `{result.name}`. {cure}")
        return Formula(formula.text, result)

    def comparisons(self, comparison: Comparison) -> Iterator[Comparison]:
        """One for each case, or for each element where the arrays have a known length."""
        formulas = [*comparison.sides, *([comparison.tolerance] if comparison.tolerance else [])]
        results = [self._result(formula) for formula in formulas]
        by_case = [each for each in results if isinstance(each, ByCase)]
        cases = common_cases(by_case) if by_case else []
        series = [each for each in results if isinstance(each, SeriesOperand)]
        if by_case and (any(each.holds_series for each in by_case) or any(each.is_curve for each in series)):
            for case in cases:
                parts = [_in_case(*pair, case) for pair in zip(formulas, results, strict=True)]
                yield _of_parts(comparison, parts, case)
            return
        operands = [each.as_elements(cases) if isinstance(each, ByCase) else each for each in results]
        arrays = [each for each in operands if isinstance(each, Elements)]
        if arrays and series and len(comparison.sides) == 3:
            for left, right in pairwise(comparison.sides):
                text = f"{left.text} {comparison.relation} {right.text}"
                yield from self.comparisons(replace(comparison, text=text, sides=(left, right)))
        elif arrays and not series:
            for index in range(common_length(arrays)):
                case = cases[index] if cases else ""
                parts = [_element(*pair, index, case) for pair in zip(formulas, operands, strict=True)]
                yield _of_parts(comparison, parts, case)
        else:
            parts = [Formula(formula.text, steps_of(each)) for formula, each in zip(formulas, operands, strict=True)]
            yield replace(_of_parts(comparison, parts), text=comparison.text)

    def on_extremes(self, constraint: Constraint) -> list[Constraint]:
        """A limit on each element of a series, as limits on the least and on the greatest of them."""
        quantity, limit = constraint.quantity, constraint.limit
        if not isinstance(self._result(quantity), SeriesOperand):
            return [constraint]
        halves = []
        for operation, relation, end in (("least", ">=", limit.lower), ("greatest", "<=", limit.upper)):
            if math.isfinite(end):
                extreme = Formula(f"{SPELLINGS[operation]}({quantity.text})", (*quantity.steps, Apply(operation, 1)))
                half = Limit(lower=end) if operation == "least" else Limit(upper=end)
                text = f"{quantity.text} {relation} {shown(end, 12)}"
                halves.append(replace(constraint, text=text, quantity=extreme, limit=half, is_equality=False))
        return halves if len(halves) > 1 else [replace(halves[0], text=constraint.text)]

    def _result(self, formula: Formula) -> _Result:
        operands = [self._look_up(name) for name in formula.names]
        if not formula.has_arrays and all(isinstance(operand, tuple) for operand in operands):
            return formula.steps
        result = _as_result(formula.run(self._look_up, self._apply))
        self._steps_left -= _size(result)
        return result

    def _look_up(self, name: str) -> _Result:
        if name in self.by_case:
            return ByCase(name, {case: self._single(in_case(case, name)) for case in self.by_case[name]})
        if name in self.elements:
            return Elements(name, [(element,) for element in self.elements[name]])
        case, own = split_case(name, self._cases)
        if case and own not in self.by_case:
            raise FormulaError(f"uses `{name}`, but `{own}` is the same in every case. Write `{own}`.")
        if case and case not in self.by_case[own]:
            raise FormulaError(f"uses `{name}`, but only {quoted(self.by_case[own])} can give `{own}`.")
        return self._single(name)

    def _single(self, name: str) -> Steps | SeriesOperand:
        return SeriesOperand(name, (name,), self.series[name]) if name in self.series else (name,)

    def _apply(self, apply: Apply, given: Sequence[_Result | float]) -> _Result:
        operands = [_as_result(each) for each in given]
        plain = [operand for operand in operands if not isinstance(operand, ByCase)]
        result = _on_arrays(apply, plain) if len(plain) == len(operands) else over_cases(apply, operands, _on_arrays)
        if _size(result) > self._steps_left:
            raise too_long()
        return result


def _on_arrays(apply: Apply, operands: Sequence[Operand]) -> Operand:
    if apply.operation == "array":
        return Elements(apply.name, [steps_of(operand) for operand in operands])
    return on_whole(apply.operation, operands) if apply.operation in ARRAY_OPERATIONS else on_each(apply, operands)


def _as_result(value: _Result | float) -> _Result:
    return (value,) if isinstance(value, float | int) else value


def _size(result: _Result) -> int:
    return sum(map(size_of, result.items.values())) if isinstance(result, ByCase) else size_of(result)


def _of_parts(comparison: Comparison, parts: Sequence[Formula], case: str = "") -> Comparison:
    """`parts` take the place of its sides, and then of its tolerance."""
    sides = tuple(parts[: len(comparison.sides)])
    text = f" {comparison.relation} ".join(side.text for side in sides)
    return replace(comparison, text=text, sides=sides, tolerance=comparison.tolerance and parts[-1], case=case)


def _in_case(formula: Formula, result: _Result, case: str) -> Formula:
    if isinstance(result, ByCase):
        return _labelled(formula, steps_of(result.items[case]), case)
    return Formula(formula.text, steps_of(result))


def _element(formula: Formula, result: Operand, index: int, case: str) -> Formula:
    if isinstance(result, Elements):
        return _labelled(formula, result.items[index], case or str(index))
    return Formula(formula.text, steps_of(result))


def _labelled(formula: Formula, steps: Steps, label: str) -> Formula:
    if len(steps) == 1 and isinstance(steps[0], str):
        return Formula(steps[0], steps)
    is_atom = re.fullmatch(r"\w+\([^()]*\)", formula.text)
    return Formula(f"{formula.text}[{label}]" if is_atom else f"({formula.text})[{label}]", steps)
