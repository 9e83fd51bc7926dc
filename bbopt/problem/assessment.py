"""What a design and its raw outputs are worth under the problem as it stands today."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bbopt.problem.formula import Formula, Undefined
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Design, allows


@dataclass(frozen=True)
class Assessment:
    values: Mapping[str, Any]  # of the variables, constants, outputs and derived names
    objectives: tuple[float, ...]  # with the user's sign
    constraints: tuple[float, ...]  # the quantity of each of the problem's constraints
    in_space: bool  # within today's bounds
    meets_constraints: bool

    @property
    def feasible(self) -> bool:
        return self.in_space and self.meets_constraints


def assess(problem: Problem, design: Design, outputs: Mapping[str, float]) -> Assessment:
    """Raises `Undefined` where the objective or a constraint has no value."""
    values = problem.values({**design, **outputs}, needed=problem.judged_names)
    quantities = tuple(_value(c.quantity, values) for c in problem.constraints)
    return Assessment(
        values=values,
        objectives=tuple(_value(o.formula, values) for o in problem.objectives),
        constraints=quantities,
        in_space=allows(problem.variables, design),
        meets_constraints=all(c.limit.holds(q) for c, q in zip(problem.constraints, quantities, strict=True)),
    )


def _value(formula: Formula, values: Mapping[str, Any]) -> float:
    try:
        return formula.value(values)
    except Undefined as error:
        raise Undefined(f"`{formula.text}` has no value: {error}") from None
