"""What a step of a method sees, and what it answers."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bbopt.problem.methods import Noise
from bbopt.search.domain import Domain
from bbopt.search.noise import detected
from bbopt.search.samples import Samples
from bbopt.search.space import Space
from bbopt.search.task import Cheap, Memory, Observation, Pending, Task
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
    cheaper: tuple["Situation", ...] = ()  # the same for each fidelity below this one, the cheapest first

    @classmethod
    def of(cls, task: Task, history: Sequence[Observation], pending: Sequence[Pending], memory: Memory) -> "Situation":
        """That of the true fidelity."""
        running = [(run.design, run.fidelity) if isinstance(run, Cheap) else (run, None) for run in pending]
        space = Space(task.variables, [*(o.design for o in history), *(design for design, _ in running)])
        rng = np.random.default_rng([task.seed, len(history) + len(pending)])
        notes = deepcopy(dict(memory))
        ladder: list[Situation] = []
        for fidelity in (*range(len(task.costs)), None):
            done = [observation for observation in history if observation.fidelity == fidelity]
            awaited = [design for design, at in running if at == fidelity]
            domain = Domain(space, task.known_constraints, [*(o.design for o in done), *awaited])
            samples = Samples.of(done, domain, task.limits, 1 + len(task.further_objectives))
            own = notes if fidelity is None else notes.setdefault(f"fidelity {fidelity}", {})
            ladder.append(cls(task, domain, samples, space.encode(awaited), rng, own, tuple(ladder)))
        return ladder[-1]

    @property
    def fidelity(self) -> int | None:
        return len(self.cheaper) if len(self.cheaper) < len(self.task.costs) else None

    def at(self, fidelity: int | None) -> "Situation":
        return self if fidelity == self.fidelity or fidelity is None else self.cheaper[fidelity]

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
        return self.known(0)

    def known(self, column: int) -> Callable[[Points], Values] | None:
        """That response of the samples as a function, if it needs no simulation."""
        objectives = (self.task.known_objective, *self.task.further_objectives)
        if column >= len(objectives) or (compute := objectives[column]) is None:
            return None
        return lambda points: np.broadcast_to(compute(self.space.columns(points)), len(points))

    @cached_property
    def worth(self) -> float:
        """How many samples without derivatives one of these stands for."""
        return self.samples.worth(np.array([not self.known(column) for column in range(1 + len(self.samples.limits))]))


@dataclass(frozen=True)
class Suggestion:
    points: Points  # the best first; the first that is admissible and untried is proposed
    origin: str
    why: str
    repeat: bool = False  # whether a design may be run again
    fidelity: int | None = None


Step = Callable[[Situation], Suggestion | None]  # None leaves the choice to the method's next step
