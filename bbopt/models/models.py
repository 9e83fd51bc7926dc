"""What is believed of the objectives and the constraints: the outputs' model, seen through the formulas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbopt.models.goals import Goals
from bbopt.models.responses import Responses
from bbopt.models.samples import Samples
from bbopt.surrogates.arrays import Array, Indices, Points, Values
from bbopt.surrogates.shared.model import OutputModel
from bbopt.surrogates.shared.prediction import Prediction

TRUST = 0.7  # the weight that the outputs must give a cheaper fidelity, on average, for it to count as borne out


@dataclass(frozen=True)
class Models:
    outputs: OutputModel
    goals: Goals
    samples: Samples  # the successes that they were fitted to
    fitted_values: Array  # (k, p): their outputs, with zeros for one that too few of them have

    def medians(self, points: Points) -> Array:
        """(m, q + j): the formulas' values at the outputs' medians, the objectives first."""
        outputs = self.outputs.medians(points)
        return np.hstack([self.goals.objectives.values(points, outputs), self.constraint_medians(points, outputs)])

    def constraint_medians(self, points: Points, outputs: Array | None = None) -> Array:
        return self.goals.constraints.values(points, self.outputs.medians(points) if outputs is None else outputs)

    def linearize(self, point: Array) -> tuple[Array, Array]:
        """The medians of the objective's pieces and then of the constraints, and their gradients as rows."""
        outputs = self.outputs.linearize(point)
        objective, objective_gradients = self.goals.objective_pieces.linearize(point, *outputs)
        constraints, constraint_gradients = self.goals.constraints.linearize(point, *outputs)
        return np.concatenate([objective, constraints]), np.concatenate([objective_gradients, constraint_gradients])

    def predict(self, points: Points, with_noise: bool = False) -> tuple[Prediction, Prediction]:
        """Of the objectives, and of the constraints."""
        outputs = self.outputs.predict(points, with_noise)
        objectives = self.goals.objectives.predict(points, outputs, least_seen=self.samples.objectives.min(axis=0))
        return objectives, self.goals.constraints.predict(points, outputs)

    def log_feasibility(self, points: Points) -> Values:
        return self.goals.log_feasibility(points, self.outputs.predict(points))

    def paths(
        self, responses: Responses, which: Sequence[int] | Indices, points: Points, count: int, rng: np.random.Generator
    ) -> Array:
        """(count, m, which): sample paths of some of the responses."""
        used = responses.outputs_of(which)
        outputs = self.outputs.paths(points, used, count, rng) if len(used) else np.empty((count, len(points), 0))
        return responses.subset(which).values(points, outputs)

    def conditioned_on(self, points: Points) -> "Models":
        """As if the points had come out as predicted."""
        return replace(self, outputs=self.outputs.conditioned_on(points))

    def reinterpolated(self) -> "Models":
        return replace(self, outputs=self.outputs.reinterpolated())

    @property
    def trusts_cheap(self) -> bool:
        """Whether the true results bear out those of the fidelity below."""
        used = self.goals.used_outputs
        return len(used) > 0 and bool(self.outputs.trust_in_cheap[used].mean() > TRUST)
