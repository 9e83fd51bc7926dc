"""Several objectives as one: what a design is expected to add to the front, negated."""

import numpy as np

from bbopt.problem.methods import Auto
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.front_criteria import FRONT_CRITERIA
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Points, Values

MARGIN = 0.1  # of the front's ranges: how far beyond its worst corner a gain counts
WIDE_EVERY = 3  # proposals: one in so many counts gains up to the worst sample, which finds the front's far parts
LEAST_RANGE = 1.0  # a young front's range counts as at least the samples' spread, times this over its size squared
LEAST_STD = 1e-9


def front_loss(situation: Situation, models: Models, samples: Samples) -> KnownResponse:
    objectives = samples.responses[:, : samples.objective_count]
    front = objectives[samples.front]
    spread = np.median(np.abs(objectives - np.median(objectives, axis=0)), axis=0)
    origin, unit = front.min(axis=0), np.maximum(np.ptp(front, axis=0), LEAST_RANGE * spread / len(front) ** 2)
    unit = np.where(unit > 0, unit, np.maximum(np.abs(origin), 1e-100))
    front = (front - origin) / unit
    worst = (objectives.max(axis=0) - origin) / unit if len(situation.tried) % WIDE_EVERY == 0 else front.max(axis=0)
    reference = worst + MARGIN
    assert isinstance(situation.task.method, Auto)
    gain = FRONT_CRITERIA[situation.task.method.criterion](front, reference)

    def loss(points: Points) -> Values:
        predictions = [m.predict(points) for m in (models.objective, *models.constraints)[: samples.objective_count]]
        mean, std = np.column_stack([p.mean for p in predictions]), np.column_stack([p.std for p in predictions])
        return -gain((mean - origin) / unit, np.maximum(std / unit, LEAST_STD))

    return KnownResponse(loss)
