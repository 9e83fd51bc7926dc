"""The user's formulas as the models need them: over outputs and variables alone, and in smooth pieces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from bbopt.problem.formula import Apply, Formula, Step, Undefined
from bbopt.problem.variables import Value

MOST_STEPS = 20_000  # derived values that build on each other can double a formula at each level
_JUMPING = frozenset({"floor", "ceil", "round", "sign", "mod"})
_NEGATE = Apply("negative", 1)


@dataclass(frozen=True)
class Reduction:
    """A name that stands in the formulas for the sum of an array's squares, or for its greatest element."""

    name: str
    kind: Literal["squares", "max"]


@dataclass(frozen=True)
class Formulas:
    """How the objectives and the simulated constraints follow from the outputs."""

    outputs: tuple[str, ...]
    objectives: tuple[Formula, ...]  # each to be minimized
    constraints: tuple[Formula, ...]
    reductions: tuple[Reduction, ...] = ()


@dataclass(frozen=True)
class Affine:
    """factor * name + offset, or with no name a constant."""

    name: str | None
    factor: float = 1.0
    offset: float = 0.0


def written_out(formula: Formula, derived: Mapping[str, Formula], constants: Mapping[str, Value]) -> Formula | None:
    """With the derived values and the constants put in. None if that is too long."""
    steps: list[Step] = []
    waiting = list(reversed(formula.steps))
    while waiting:
        step = waiting.pop()
        if isinstance(step, str) and step in derived:
            waiting += reversed(derived[step].steps)
        else:
            steps.append(float(constants[step]) if isinstance(step, str) and step in constants else step)
        if len(steps) + len(waiting) > MOST_STEPS:
            return None
    return Formula(formula.text, tuple(steps))


def negated(formula: Formula) -> Formula:
    return Formula(f"-({formula.text})", (*formula.steps, _NEGATE))


def jumps_with(formula: Formula, names: frozenset[str]) -> bool:
    """Whether it rounds one of these names, or the like. It would then have no slope to follow."""
    return any(
        apply.operation in _JUMPING and not names.isdisjoint(formula.steps[bounds[0] : bounds[-1]])
        for apply, bounds in _applications(formula.steps)
    )


def kinks_with(formula: Formula, names: frozenset[str]) -> Iterator[list[Formula]]:
    """For each `max`, `min` or `abs` that depends on these names, outermost first: the formula on each branch."""
    steps = formula.steps
    for apply, bounds in reversed(list(_applications(steps))):
        if apply.operation in ("max", "min", "abs") and not names.isdisjoint(steps[bounds[0] : bounds[-1]]):
            branches = [steps[start:end] for start, end in pairwise(bounds)]
            if apply.operation == "abs":
                branches.append((*branches[0], _NEGATE))
            before, after = steps[: bounds[0]], steps[bounds[-1] + 1 :]
            yield [Formula(formula.text, (*before, *branch, *after)) for branch in branches]


def as_affine(formula: Formula) -> Affine | None:
    """None unless it is a multiple of one name, plus a constant."""
    stack: list[Affine] = []
    for step in formula.steps:
        if not isinstance(step, Apply):
            stack.append(Affine(step) if isinstance(step, str) else Affine(None, 0.0, step))
            continue
        result = _apply_to_affine(step, stack[-step.operands :])
        if result is None:
            return None
        stack[-step.operands :] = [result]
    return stack[0] if stack[0].factor else None


def _apply_to_affine(apply: Apply, operands: Sequence[Affine]) -> Affine | None:
    varying = [operand for operand in operands if operand.name]
    is_linear = apply.operation in ("+", "-", "*", "negative") or (apply.operation == "/" and not operands[1].name)
    if len(varying) > 1 or (varying and not is_linear):
        return None

    def applied_to(numbers: Sequence[float]) -> float:
        return Formula("", (*numbers, apply)).value({})

    try:
        offset = applied_to([operand.offset for operand in operands])
        if not varying:
            return Affine(None, 0.0, offset)
        is_scaling = apply.operation in ("*", "/")
        factor = applied_to([each.offset if is_scaling and not each.name else each.factor for each in operands])
    except Undefined:
        return None
    return Affine(varying[0].name, factor, offset)


def _applications(steps: Sequence[Step]) -> Iterator[tuple[Apply, list[int]]]:
    """Each operation, with the index at which each operand's steps begin, and last its own index."""
    starts: list[int] = []
    for index, step in enumerate(steps):
        if isinstance(step, Apply):
            operands = starts[-step.operands :]
            starts[-step.operands :] = operands[:1]
            yield step, [*operands, index]
        else:
            starts.append(index)
