"""The models of a whole history. They are those of `auto`, whichever method chose the designs."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.analysis.response import Response
from bbopt.problem.variables import Design, Value
from bbopt.search.auto.composition import GLOBAL_STEP
from bbopt.search.auto.global_step import modelled_successes
from bbopt.search.auto.modelling import Modeller
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.infill import FEWEST_SUCCESSES
from bbopt.search.samples import Samples
from bbopt.search.selection import outcomes
from bbopt.search.situation import Situation
from bbopt.search.space import Space
from bbopt.search.task import Computed, Memory, Observation, Task
from bbopt.surrogates.arrays import Points, Values
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.kernels import Frame

# What the algebra raises on data that no model fits.
NUMERICAL_TROUBLE = (np.linalg.LinAlgError, ArithmeticError, ValueError)


def fit(modeller: Modeller, situation: Situation, samples: Samples, frame: Frame) -> Models:
    """It leaves the warm starts as they were."""
    if cheaper := GLOBAL_STEP.cheaper_models(situation):  # its doubt does not carry over to where the truth is known
        cheaper = cheaper.with_each(lambda process: process.believing(samples.points))
    try:
        return modeller.fit(replace(situation, notes=deepcopy(situation.notes)), samples, frame, cheaper)
    except Exception:  # the warm starts may be of another space, or of another release
        return modeller.fit(replace(situation, notes={}), samples, frame, cheaper)


@dataclass(frozen=True)
class Study:
    history: Sequence[Observation]
    situation: Situation
    successes: Samples  # those that the models were fitted to
    models: Models

    @classmethod
    def of(cls, task: Task, history: Sequence[Observation], memory: Memory) -> "Study | None":
        """None if there is too little to model. The search's `memory` only saves time."""
        situation = Situation.of(task, history, (), memory)
        if not situation.space.free_count:
            return None
        successes = modelled_successes(situation)
        if len(successes) < FEWEST_SUCCESSES:
            return None
        try:
            models = fit(GLOBAL_STEP.modeller, situation, successes, Frame.of_unit_cube(situation.space.dimension))
        except NUMERICAL_TROUBLE:
            return None
        return cls(history, situation, successes, models)

    @property
    def space(self) -> Space:
        return self.situation.space

    def rng(self) -> np.random.Generator:
        """A fresh one, so that no figure depends on which others were computed before it."""
        return np.random.default_rng(self.situation.task.seed)

    def objective(self, sign: int = 1) -> Response:
        return Response(self.models.objective, self.successes.points, sign * self.successes.objective, sign)

    def constraint(self, index: int) -> Response:
        """The simulated ones come first, and then the known ones."""
        points, known = self.successes.points, index - len(self.models.constraints)
        if known < 0:
            return Response(self.models.constraints[index], points, self.successes.responses[:, 1 + index])
        formula = KnownResponse(lambda at: self.situation.domain.region.functions(at)[:, known])
        return Response(formula, points, formula.guess(points))

    def of_other(self, values: Sequence[float | None], known: Computed | None = None) -> "Study | None":
        """With another response as the objective, from its value in each observation. `known` computes it."""
        sound = {level.fidelity: iter(level.samples.succeeded) for level in (*self.situation.cheaper, self.situation)}
        history = [
            Observation(o.design, (x,) if next(sound[o.fidelity]) and x is not None else (), fidelity=o.fidelity)
            for o, x in zip(self.history, values, strict=True)
        ]
        return Study.of(replace(self.situation.task, limits=(), known_objective=known), history, {})

    @cached_property
    def crashes(self) -> Classifier | None:
        """None where nothing has failed, or failures show no pattern."""
        samples = self.situation.samples
        if samples.succeeded.all():
            return None
        return GLOBAL_STEP.modeller.crashes(outcomes(samples), Frame.of_unit_cube(self.space.dimension))

    def chance_of_running(self, points: Points) -> Values:
        if self.crashes:
            return np.exp(self.crashes.log_success(points))
        succeeded = self.situation.samples.succeeded
        return np.full(len(points), (succeeded.sum() + 1) / (len(succeeded) + 2))  # Laplace's rule of succession

    def chance_of_feasibility(self, designs: Sequence[Design], constraints: Sequence[Response]) -> Values:
        """That every constraint holds, given that the simulator runs. `constraints` are the simulated ones."""
        points, chances = self.space.encode(designs), self.situation.domain.satisfied_by(designs).astype(float)
        for response, limit in zip(constraints, self.models.limits, strict=True):
            assert not isinstance(response.model, KnownResponse)
            chances *= np.exp(response.model.predict(points).log_probability(limit.lower, limit.upper))
        return chances

    def along(self, design: Design, name: str, values: Sequence[Value]) -> Points:
        """The design with each of the values for one variable."""
        return self.space.encode([{**design, name: value} for value in values])
