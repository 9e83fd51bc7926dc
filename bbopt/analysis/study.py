"""The models of a whole history. They are those of `auto`, whichever method chose the designs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.analysis.response import Response
from bbopt.models import responses
from bbopt.models.crashes import crashes_in_whole
from bbopt.models.forecast import Forecaster
from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.models import Models
from bbopt.models.observation import Observation
from bbopt.models.priors import GLOBAL, LOCAL, thorough
from bbopt.models.reductions import defined
from bbopt.models.space import Space
from bbopt.problem.formula import Formula
from bbopt.problem.methods import Auto
from bbopt.problem.variables import Design, Value
from bbopt.search.settings import Settings
from bbopt.search.situation import Situation
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Points, Values
from bbopt.surrogates.classifier import Classifier

# What the algebra raises on data that no model fits.
NUMERICAL_TROUBLE = (np.linalg.LinAlgError, ArithmeticError, ValueError)

_SETTINGS = Settings(global_prior=thorough(GLOBAL), local_prior=thorough(LOCAL))


@dataclass(frozen=True)
class Study:
    history: Sequence[Observation]
    situation: Situation
    models: Models

    @classmethod
    def of(cls, task: Task, history: Sequence[Observation]) -> "Study | None":
        """None if there is too little to model."""
        situation = Situation.of(replace(task, method=Auto()), history, (), {}, _SETTINGS)
        try:
            models = situation.modeller.whole if situation.space.free_count else None
        except NUMERICAL_TROUBLE:
            return None
        if models is None:
            return None
        # A cheap model's variance does not carry over to where the truth is known.
        cheap = models.outputs.cheap and models.outputs.cheap.conditioned_on(models.samples.points)
        return cls(history, situation, replace(models, outputs=replace(models.outputs, cheap=cheap)))

    @property
    def space(self) -> Space:
        return self.situation.space

    def rng(self) -> np.random.Generator:
        """A fresh one, so that no figure depends on which others were computed before it."""
        return np.random.default_rng(self.situation.task.seed)

    def response(self, formula: responses.Response, sign: int = 1) -> Response:
        """Of any formula over the outputs, the reductions of arrays and the variables."""
        if isinstance(formula, Formula):
            formula = defined(formula, self.models.goals.definitions)
        return Response(self.forecaster, responses.Responses([formula], self.models.goals.outputs, self.space), sign)

    def objective(self, index: int = 0, sign: int = 1) -> Response:
        return self.response(self.models.goals.objectives.responses[index], sign)

    def constraint(self, index: int) -> Response:
        """The simulated ones come first, and then the known ones."""
        simulated, known = self.models.goals.whole_constraints, self.situation.task.known_constraints
        return self.response(simulated[index] if index < len(simulated) else known[index - len(simulated)].compute)

    @cached_property
    def crashes(self) -> Classifier | None:
        """None where nothing has failed, or failures show no pattern."""
        return crashes_in_whole(self.situation.samples)

    def chance_of_running(self, points: Points) -> Values:
        if self.crashes:
            return np.exp(self.crashes.log_success(points))
        samples = self.situation.samples
        successes, crashes = samples.succeeded.sum(), samples.crashed.sum()
        return np.full(len(points), (successes + 1) / (successes + crashes + 2))  # Laplace's rule of succession

    def chance_of_meeting_limits(self, points: Points) -> Values:
        """That every simulated constraint holds, given that the simulator runs."""
        return np.exp(self.models.goals.log_feasibility(points, self.forecaster.predict(points)))

    def along(self, design: Design, name: str, values: Sequence[Value]) -> Points:
        """The design with each of the values for one variable."""
        return self.space.encode([{**design, name: value} for value in values])

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.models, self._local_models())

    def _local_models(self) -> Models | None:
        """Around the best design. Under noise they would mostly fit that."""
        samples = self.situation.samples
        if self.situation.noise in ("random", "repeatable") or not len(samples.ranking):
            return None
        try:
            local = self.situation.modeller.near(samples.points[samples.ranking[0]])
        except NUMERICAL_TROUBLE:
            return None
        # An output that too few of the near samples have is modelled as zero.
        return local if (np.isfinite(local.samples.outputs).sum(axis=0) >= FEWEST_SUCCESSES).all() else None
