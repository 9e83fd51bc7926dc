"""What a step of a method sees, and what it answers."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bbopt.models.goals import Goals, formulas_of_outputs
from bbopt.models.modeller import Modeller
from bbopt.models.noise import detect_noise
from bbopt.models.observation import Observation
from bbopt.models.reductions import in_scalars
from bbopt.models.samples import Samples
from bbopt.models.space import Space
from bbopt.problem.methods import Auto, Noise
from bbopt.problem.variables import Design
from bbopt.search.auto.state import State
from bbopt.search.domain import Domain
from bbopt.search.settings import Settings
from bbopt.search.task import Cheap, Memory, Pending, Task
from bbopt.surrogates.arrays import Points, Values

Notes = dict[str, Any]

_STATES = "auto"  # the key in the memory under which `auto` keeps each fidelity's state
_SETTINGS = Settings()


@dataclass(frozen=True)
class Situation:
    """The problem, the samples and the running designs of one fidelity."""

    task: Task
    domain: Domain
    goals: Goals
    samples: Samples  # for `auto`, with the constraints in the goals' pieces
    pending: Points
    rng: np.random.Generator
    settings: Settings
    # Steps update these for the next proposal.
    state: State = field(default_factory=State)  # of `auto`
    notes: Notes = field(default_factory=dict)  # of the published methods
    cheaper: tuple["Situation", ...] = ()  # those of the fidelities below, the cheapest first

    @classmethod
    def of(
        cls,
        task: Task,
        history: Sequence[Observation],
        pending: Sequence[Pending],
        memory: Memory,
        settings: Settings = _SETTINGS,
    ) -> "Situation":
        """The situation of the true fidelity, which holds those of any cheaper ones."""
        running = [_design_and_fidelity(run) for run in pending]
        every_design = [each.design for each in history] + [design for design, _ in running]
        space = Space(task.variables, every_design)
        rng = np.random.default_rng([task.seed, len(every_design)])

        known = (task.known_objective, *task.further_objectives)
        formulas = task.formulas or formulas_of_outputs(len(known), len(task.limits))
        reduced = in_scalars(formulas, history, space.free_count)
        output_count = len(reduced.formulas.outputs) if task.formulas else None

        is_auto = isinstance(task.method, Auto)
        notes = {} if is_auto else {key: deepcopy(memory[key]) for key in memory if key != _STATES}

        levels: list[Situation] = []
        for fidelity in (*range(len(task.costs)), None):
            finished = [each for each in reduced.history if each.fidelity == fidelity]
            designs = [observation.design for observation in finished]
            awaited = [design for design, its_fidelity in running if its_fidelity == fidelity]
            domain = Domain(space, task.known_constraints, [*designs, *awaited])
            admissible = domain.satisfied_by(designs)
            samples = Samples.of(finished, space, admissible, task.limits, len(known), output_count)
            goals = Goals.of(reduced, known, samples, space)
            level = cls(
                task=task,
                domain=domain,
                goals=goals,
                samples=goals.in_pieces(samples) if is_auto else samples,
                pending=space.encode(awaited),
                rng=rng,
                settings=settings,
                state=_state_in(memory, fidelity),
                notes=notes,
                cheaper=tuple(levels),
            )
            levels.append(level)
        return levels[-1]

    @property
    def memory(self) -> Memory:
        """What the next proposal is to be given."""
        if not isinstance(self.task.method, Auto):
            return self.notes
        levels = (*self.cheaper, self)
        return {_STATES: {str(level.fidelity): level.state.written() for level in levels}}

    def forget(self) -> None:
        """Clears the memory after a fault, which something in it may have caused."""
        self.notes.clear()
        for level in (*self.cheaper, self):
            vars(level.state).update(vars(State()))
            vars(level).pop("modeller", None)  # it is cached, and holds the old warm starts

    @property
    def fidelity(self) -> int | None:
        """The index of this fidelity among the cheap ones, or None for the true one."""
        return len(self.cheaper) if len(self.cheaper) < len(self.task.costs) else None

    def at(self, fidelity: int | None) -> "Situation":
        """The situation of this fidelity or of a cheaper one. None stands for this one."""
        return self if fidelity == self.fidelity or fidelity is None else self.cheaper[fidelity]

    @property
    def space(self) -> Space:
        return self.domain.space

    @cached_property
    def tried(self) -> Points:
        """The points of the finished designs, and then of the running ones."""
        return np.vstack([self.samples.points, self.pending])

    @cached_property
    def noise(self) -> Noise:
        return detect_noise(self.task.noise, self.samples)

    @cached_property
    def modeller(self) -> Modeller:
        return Modeller(
            space=self.space,
            samples=self.samples,
            pending=self.pending,
            goals=self.goals,
            noise=self.noise,
            cheaper=self.cheaper[-1].modeller if self.cheaper else None,
            warm_starts=self.state.warm_starts,
            global_prior=self.settings.global_prior,
            local_prior=self.settings.local_prior,
        )

    @property
    def known_objective(self) -> Callable[[Points], Values] | None:
        """The objective as a function, if it needs no simulation."""
        compute = self.task.known_objective
        if compute is None:
            return None
        return lambda points: np.broadcast_to(compute(self.space.columns(points)), len(points))

    @property
    def exploring(self) -> int:
        """How many evaluations come before the first local step. Derivatives make it fewer."""
        if self.goals.reduces_array:
            return 1  # a plane for each element already shows the objective's curvature
        count = self.settings.exploring(self.space.free_count, len(self.samples.limits))
        return max(round(count / self.worth), min(count, self.settings.least_exploring))

    @property
    def has_plane(self) -> bool:
        """Whether enough runs have succeeded to fit a plane, and to see how well it fits."""
        return bool(self.samples.succeeded.sum() * self.worth > self.space.free_count + 1)

    @cached_property
    def worth(self) -> float:
        """How many samples without derivatives one of these stands for."""
        if self.samples.derivatives is None:
            return 1.0
        return self.samples.worth(self.goals.used_outputs)


def _design_and_fidelity(run: Pending) -> tuple[Design, int | None]:
    return (run.design, run.fidelity) if isinstance(run, Cheap) else (run, None)


def _state_in(memory: Memory, fidelity: int | None) -> State:
    """A fidelity's saved state, or a fresh one if the memory is another method's or release's."""
    try:
        return State.read(memory[_STATES][str(fidelity)])
    except (LookupError, TypeError):
        return State()


@dataclass(frozen=True)
class Suggestion:
    """A step's candidates for the next design. `origin` and `why` are those of a `Proposal`."""

    points: Points  # the best first; the first that is admissible and untried is proposed
    origin: str
    why: str
    repeat: bool = False  # whether a design may be run again
    fidelity: int | None = None


Step = Callable[[Situation], Suggestion | None]  # None leaves the choice to the next step
