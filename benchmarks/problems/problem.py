"""A test problem: what an optimizer is told, and the truth that it is scored against."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bbopt.models.observation import Derivatives
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, free_variables
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array
from benchmarks.score import SMALL_TARGETS, Targets

INEQUALITY_SLACK = 1e-6
NEAR_ZERO = 0.01  # an optimum this small has no relative error

Responses = tuple[float, Sequence[float]]  # the objective, and one value for each limit
Simulator = Callable[[Design], Responses | None]  # None where it crashes


@dataclass(frozen=True)
class Outcome:
    """One evaluation; by default a failed one. Variants disturb what the optimizer sees and leave `error` true."""

    objective: float | None = None
    constraints: tuple[float, ...] = ()
    error: float = math.inf  # infinite unless the design is feasible
    further: tuple[float, ...] = ()  # the objectives after the first
    derivatives: Derivatives = field(default_factory=dict)
    residuals: Array | None = None  # where the objective is the sum of their squares


@dataclass(frozen=True, kw_only=True)
class Problem:
    name: str
    suite: str
    task: Task  # the variables and limits; the seed and the method are the optimizer's to set
    evaluate: Callable[[Design], Outcome]
    best: float
    optimum: Design | None = None  # a design that reaches `best`; variants that move the bounds need it
    budget: int
    targets: Targets = SMALL_TARGETS
    equalities: frozenset[int] = frozenset()  # which of the task's limits are an equality with its tolerance
    may_fail: bool = False  # whoever sets a peer up for a simulator would know this much
    noisy: bool = False  # and this
    randomly_noisy: bool = False  # the score is then that of the design which the optimizer believes best
    missed: Callable[[Sequence[Outcome]], float] | None = None  # with several objectives, the error of a whole run
    cheaper: tuple[Callable[[Design], Outcome], ...] = ()  # `evaluate` for each of the task's cheap fidelities
    enough: float = -math.inf  # an error at which a run ends

    @property
    def dimension(self) -> int:
        return len(free_variables(self.task.variables))


def standard_budget(task: Task, targets: Targets = SMALL_TARGETS) -> int:
    return targets.budget(len(free_variables(task.variables)))


def all_limits(task: Task) -> list[Limit]:
    return [*task.limits, *(known.limit for known in task.known_constraints)]


def known_values(task: Task, design: Design) -> list[float]:
    """The values of the constraints that need no simulation."""
    return [
        float(known.compute({name: np.array([value]) for name, value in design.items()})[0])
        for known in task.known_constraints
    ]


def error_scale(best: float) -> float:
    """The change in the objective that counts as an error of one."""
    return abs(best) if abs(best) > NEAR_ZERO else 1.0


def is_feasible(
    constraints: Sequence[float], limits: Sequence[Limit], equalities: frozenset[int], slack: float = INEQUALITY_SLACK
) -> bool:
    return all(
        limit.margin(value) >= (0.0 if index in equalities else -slack)
        for index, (value, limit) in enumerate(zip(constraints, limits, strict=True))
    )


def from_simulator(
    simulate: Simulator,
    task: Task,
    *,
    name: str,
    suite: str,
    best: float,
    optimum: Design | None = None,
    equalities: frozenset[int] = frozenset(),
    may_fail: bool = False,
    budget: int | None = None,
    targets: Targets = SMALL_TARGETS,
    slack: float = INEQUALITY_SLACK,
) -> Problem:
    """The problem of minimizing the simulator's objective, whose least feasible value is `best`."""

    def evaluate(design: Design) -> Outcome:
        responses = simulate(design)
        if responses is None:
            return Outcome()
        objective, constraints = float(responses[0]), tuple(map(float, responses[1]))
        if not all(map(math.isfinite, (objective, *constraints))):
            return Outcome()
        feasible = is_feasible([*constraints, *known_values(task, design)], all_limits(task), equalities, slack)
        return Outcome(objective, constraints, (objective - best) / error_scale(best) if feasible else math.inf)

    return Problem(
        name=name,
        suite=suite,
        task=task,
        evaluate=evaluate,
        best=best,
        optimum=optimum,
        budget=budget or standard_budget(task, targets),
        targets=targets,
        equalities=equalities,
        may_fail=may_fail,
    )
