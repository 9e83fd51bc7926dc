"""One run of a method on a test problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bbopt.models.observation import Observation
from bbopt.problem.variables import Design
from bbopt.search.compositions import steps_of
from bbopt.search.situation import Step
from bbopt.search.strategy import propose_by
from bbopt.search.task import Memory, Proposal, Task
from benchmarks.problems.problem import Problem


@dataclass
class Course:
    problem: Problem
    task: Task
    history: list[Observation] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    memory: Memory = field(default_factory=dict)

    @property
    def error(self) -> float:
        return min(self.errors, default=math.inf)

    def propose(self, steps: Sequence[Step] = ()) -> Proposal:
        proposal = propose_by(steps or steps_of(self.task.method), self.task, self.history, (), self.memory)
        self.memory = proposal.memory
        return proposal

    def evaluate(self, design: Design) -> None:
        outcome = self.problem.evaluate(design)
        assert outcome.objective is not None
        self.history.append(Observation(design, (outcome.objective,), outcome.constraints))
        self.errors.append(outcome.error)

    def evaluations_to(self, accuracy: float, budget: int) -> int | None:
        """Goes on until the error is that small. None if the budget ends first."""
        while self.error > accuracy and len(self.history) < budget:
            self.evaluate(self.propose().design)
        return len(self.history) if self.error <= accuracy else None
