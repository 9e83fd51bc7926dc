"""Several objectives as one: what a design is expected to add to the front, negated."""

from dataclasses import replace

import numpy as np

from bbopt.problem.front import non_dominated
from bbopt.problem.methods import Auto
from bbopt.search.auto.fidelities import TRUSTED
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.front_criteria import FRONT_CRITERIA
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Points, Values

MARGIN = 0.1  # of the front's ranges: how far beyond its worst corner a gain counts
WIDE_EVERY, WIDE_MARGIN = 6, 1.0  # one proposal in so many looks further, which finds the front's ends and far parts
LEAST_TRADE = 0.03  # a member that gains less than this for each unit that it loses does not stretch the front
LEAST_RANGE = 1.0  # a young front's range counts as at least the samples' spread, times this over its size squared
LEAST_STD = 1e-9


def front_loss(situation: Situation, models: Models, samples: Samples) -> KnownResponse:
    objectives = samples.responses[:, : samples.objective_count]
    front = objectives[samples.front]
    spread = np.median(np.abs(objectives - np.median(objectives, axis=0)), axis=0)
    of_objectives = replace(models, constraints=models.constraints[: samples.objective_count - 1])
    outline = front
    for below in situation.cheaper if situation.notes.get(TRUSTED) else ():  # it knows sooner how far the front reaches
        outline = np.vstack([outline, of_objectives.guesses(below.samples.points[below.samples.front])])
    scaled = outline / _unit(outline, spread)
    proper = outline[non_dominated((scaled + LEAST_TRADE * scaled.sum(axis=1, keepdims=True)).tolist())]
    origin, unit = proper.max(axis=0), _unit(proper, spread)
    front, reference = (front - origin) / unit, np.full(len(unit), MARGIN)
    if len(situation.tried) % WIDE_EVERY == 0:
        reference = np.maximum((objectives.max(axis=0) - origin) / unit + MARGIN, WIDE_MARGIN)
    assert isinstance(situation.task.method, Auto)
    gain = FRONT_CRITERIA[situation.task.method.criterion](front, reference)

    def loss(points: Points) -> Values:
        mean, std = of_objectives.predict(points)
        return -gain((mean - origin) / unit, np.maximum(std / unit, LEAST_STD))

    return KnownResponse(loss)


def _unit(front: Array, spread: Array) -> Array:
    ranges = np.maximum(np.ptp(front, axis=0), LEAST_RANGE * spread / len(front) ** 2)
    unit: Array = np.where(ranges > 0, ranges, np.maximum(np.abs(front[0]), 1e-100))
    return unit
