"""Several objectives as one: what a design is expected to add to the front."""

import numpy as np

from bbopt.models.models import Models
from bbopt.models.samples import Samples
from bbopt.problem.front import non_dominated
from bbopt.problem.methods import Auto
from bbopt.search.acquisition import LogImprovement
from bbopt.search.boxes import REFERENCE_MARGIN
from bbopt.search.front_criteria import FRONT_CRITERIA
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Values
from bbopt.surrogates.shared.prediction import Prediction

WIDE_EVERY, WIDE_MARGIN = 6, 1.0  # one proposal in so many looks further, which finds the front's ends and far parts
LEAST_TRADE = 0.03  # a member that gains less than this for each unit that it loses does not stretch the front
LEAST_STD = 1e-9


def log_front_improvement(situation: Situation, models: Models, samples: Samples) -> LogImprovement:
    objectives, count = samples.objectives, samples.objectives.shape[1]
    outline = front = objectives[samples.front]
    spread = np.median(np.abs(objectives - np.median(objectives, axis=0)), axis=0)
    for below in situation.cheaper if situation.state.trusts_cheap else ():  # it knows sooner how far the front reaches
        outline = np.vstack([outline, models.medians(below.samples.points[below.samples.front])[:, :count]])
    scaled = outline / _unit(outline, spread)
    proper = outline[non_dominated((scaled + LEAST_TRADE * scaled.sum(axis=1, keepdims=True)).tolist())]
    origin, unit = proper.max(axis=0), _unit(proper, spread)
    reference = np.full(count, REFERENCE_MARGIN)
    if len(situation.tried) % WIDE_EVERY == 0:
        reference = np.maximum((objectives.max(axis=0) - origin) / unit + REFERENCE_MARGIN, WIDE_MARGIN)
    assert isinstance(situation.task.method, Auto)
    gain = FRONT_CRITERIA[situation.task.method.criterion]((front - origin) / unit, reference)

    def log_improvement(prediction: Prediction) -> Values:
        gains = gain((prediction.median - origin) / unit, np.maximum(prediction.std / unit, LEAST_STD))
        return np.log(np.maximum(gains, np.finfo(float).tiny))

    return log_improvement


def _unit(front: Array, spread: Array) -> Array:
    """A young front's range counts as at least the samples' spread over its size squared."""
    ranges = np.maximum(np.ptp(front, axis=0), spread / len(front) ** 2)
    unit: Array = np.where(ranges > 0, ranges, np.maximum(np.abs(front[0]), 1e-100))
    return unit
