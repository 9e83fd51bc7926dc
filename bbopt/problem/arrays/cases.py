"""Operations on values that have an element for each load case. An element is a number, or else a series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bbopt.problem.arrays.operands import Elements, Operand, SeriesOperand, Steps, steps_of
from bbopt.problem.formula import ARRAY_OPERATIONS, Apply, FormulaError
from bbopt.text.wording import quoted


@dataclass(frozen=True)
class ByCase:
    name: str  # of one that it is computed from, for messages
    items: Mapping[str, Steps | SeriesOperand]

    @property
    def holds_series(self) -> bool:
        return any(isinstance(item, SeriesOperand) for item in self.items.values())

    def as_elements(self, cases: Sequence[str]) -> Elements:
        return Elements(self.name, [steps_of(self.items[case]) for case in cases])


def common_cases(operands: Sequence[ByCase]) -> list[str]:
    """An output of a step that runs for some of the cases meets the other operands in those."""
    fewest = min(operands, key=lambda operand: len(operand.items))
    for other in operands:
        if not fewest.items.keys() <= other.items.keys():
            first, second = (f"`{each.name}`, of {quoted(each.items)}" for each in (fewest, other))
            example = f"{next(iter(fewest.items))}.{fewest.name}"
            raise FormulaError(f"pairs {first}, with {second}. Name each case, as in `{example}`.")
    return list(fewest.items)


def over_cases(
    apply: Apply, operands: Sequence[Operand | ByCase], on_arrays: Callable[[Apply, Sequence[Operand]], Operand]
) -> Operand | ByCase:
    """Numbers by case are an array like any other. Series by case are worked on, and reduced, within each case."""
    by_case = [operand for operand in operands if isinstance(operand, ByCase)]
    name, cases = by_case[0].name, common_cases(by_case)
    has_curve = any(isinstance(operand, SeriesOperand) and operand.is_curve for operand in operands)
    if has_curve or any(operand.holds_series for operand in by_case):
        results = [
            on_arrays(apply, [o.items[case] if isinstance(o, ByCase) else o for o in operands]) for case in cases
        ]
        items = [result if isinstance(result, SeriesOperand) else steps_of(result) for result in results]
        return ByCase(name, dict(zip(cases, items, strict=True)))
    result = on_arrays(apply, [o.as_elements(cases) if isinstance(o, ByCase) else o for o in operands])
    if isinstance(result, Elements) and apply.operation not in ARRAY_OPERATIONS:
        return ByCase(name, dict(zip(cases, result.items, strict=True)))
    return result
