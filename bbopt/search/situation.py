"""What a step of a method sees, and what it answers."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bbopt.problem.methods import Noise
from bbopt.problem.variables import Design
from bbopt.search.domain import Domain
from bbopt.search.noise import detected
from bbopt.search.samples import Samples
from bbopt.search.space import Space
from bbopt.search.task import Memory, Observation, Task
from bbopt.surrogates.arrays import Points, Values

Notes = dict[str, Any]


@dataclass(frozen=True)
class Situation:
    task: Task
    domain: Domain
    samples: Samples
    pending: Points
    rng: np.random.Generator
    notes: Notes  # a copy of the memory, which steps update for the next proposal

    @classmethod
    def of(cls, task: Task, history: Sequence[Observation], pending: Sequence[Design], memory: Memory) -> "Situation":
        tried = [*(observation.design for observation in history), *pending]
        domain = Domain(Space(task.variables, tried), task.known_constraints, tried)
        samples = Samples.of(history, domain, task.limits)
        rng = np.random.default_rng([abs(task.seed), len(tried)])
        return cls(task, domain, samples, domain.space.encode(pending), rng, deepcopy(dict(memory)))

    @property
    def space(self) -> Space:
        return self.domain.space

    @property
    def tried(self) -> Points:
        return np.vstack([self.samples.points, self.pending])

    @cached_property
    def noise(self) -> Noise:
        return detected(self.task.noise, self.samples)

    @property
    def known_objective(self) -> Callable[[Points], Values] | None:
        compute = self.task.known_objective
        if compute is None:
            return None
        return lambda points: np.broadcast_to(compute(self.space.columns(points)), len(points))


@dataclass(frozen=True)
class Suggestion:
    points: Points  # the best first; the first that is admissible and untried is proposed
    origin: str
    why: str
    repeat: bool = False  # whether a design may be run again


Step = Callable[[Situation], Suggestion | None]  # None leaves the choice to the method's next step
