"""What a design and its raw outputs are worth under the problem as it stands today."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bbopt.problem.arrays.series import Outputs, Series
from bbopt.problem.arrays.summary import Summary, summary_of
from bbopt.problem.constraint import Constraint
from bbopt.problem.formula import Formula, Undefined
from bbopt.problem.problem import Problem, Reduced, value_of
from bbopt.problem.variables import Design, allows
from bbopt.problem.workflow import Job


@dataclass(frozen=True)
class Assessment:
    values: Mapping[str, Any]  # of the variables, constants, outputs and derived names that are no series
    objectives: tuple[float, ...]  # with the user's sign
    constraints: tuple[float, ...]  # the quantity of each of the problem's constraints
    in_space: bool  # within today's bounds
    meets_constraints: bool
    series: Mapping[str, Series] = field(default_factory=dict)  # the other outputs
    places: Mapping[Formula, str] = field(default_factory=dict)  # the element at which a `max` or a `min` lies
    memo: dict[Any, Any] = field(default_factory=dict, compare=False)  # for what is costly to compute from the series

    @property
    def feasible(self) -> bool:
        return self.in_space and self.meets_constraints


def assess(problem: Problem, design: Design, outputs: Outputs, summary: Summary | None = None) -> Assessment:
    """Raises `Undefined` where the objective or a constraint has no value. The summary must be up to date.

    What is computed from an output that is lacking is NaN, and the design is then not feasible.
    """
    summary = summary or summary_of(problem, {**design, **outputs}) or Summary("", [], [])
    reduced = dict(zip(problem.reducing_formulas, summary.values, strict=True))
    numbers = {name: value for name, value in outputs.items() if not isinstance(value, Series)}
    values = problem.values({**design, **numbers}, problem.judged_names, reduced)
    quantities = tuple(_value(c.quantity, values, reduced) for c in problem.constraints)
    return Assessment(
        values=values,
        objectives=tuple(_value(o.formula, values, reduced) for o in problem.objectives),
        constraints=quantities,
        in_space=allows(problem.variables, design),
        meets_constraints=all(c.limit.holds(q) for c, q in zip(problem.constraints, quantities, strict=True)),
        series={name: value for name, value in outputs.items() if isinstance(value, Series)},
        places={formula: place for formula, place in zip(reduced, summary.places, strict=True) if place},
    )


def violated(problem: Problem, assessment: Assessment) -> list[Constraint]:
    """The constraints that are known not to hold."""
    pairs = zip(problem.constraints, assessment.constraints, strict=True)
    return [constraint for constraint, value in pairs if not (math.isnan(value) or constraint.limit.holds(value))]


def unmet_condition(problem: Problem, assessment: Assessment, jobs: Iterable[Job]) -> Constraint | None:
    """A condition of `only_if` for which one of these jobs is not to be run."""
    steps = {job.step.name for job in jobs if job.conditions}
    return next((each for each in violated(problem, assessment) if each.step and each.step in steps), None)


def _value(formula: Formula, values: Mapping[str, Any], reduced: Reduced) -> float:
    if reduced[formula] is None if formula.has_arrays else not formula.names <= values.keys():
        return math.nan
    try:
        return value_of(formula, values, reduced)
    except Undefined as error:
        raise Undefined(f"`{formula.text}` has no value: {error}") from None
