"""Constraints as an exact penalty, for methods that know only an objective (Koullias 2013, section 4.1)."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist

from bbopt.models.samples import Samples
from bbopt.models.selection import thinned
from bbopt.search.situation import Situation, Step, Suggestion
from bbopt.surrogates.arrays import Array

RAISES = (1, 2, 4, 8)  # heavier weights than these would crease the surface beyond what a surrogate can follow


def penalized(step: Step, steady: bool = False) -> Step:
    """The step sees the objective plus the weighted violations, and no constraint.

    If `steady`, the weights change only each time that the samples have doubled.
    """

    def adapted(situation: Situation) -> Suggestion | None:
        samples = situation.samples
        if not samples.limits:
            return step(situation)
        basis = samples[: 2 ** len(samples).bit_length() // 2] if steady else samples
        merits = samples.objective + samples.violations @ penalty_weights(thinned(basis))
        return step(
            replace(situation, samples=Samples.of_responses(samples.points, merits[:, None], samples.eligible, ()))
        )

    return adapted


def penalty_weights(successes: Samples) -> Array:
    """Those that make each constraint as steep as the objective; raised while a violation still pays best."""
    if len(successes) < 2:
        return np.ones(len(successes.limits))
    distances = pdist(successes.points)
    slopes = np.array([(pdist(values[:, None], "cityblock") / distances).mean() for values in successes.responses.T])
    weights: Array = (slopes[0] or 1.0) / np.where(slopes[1:] > 0, slopes[1:], np.inf)
    for factor in RAISES:
        if not successes.violations[(successes.objective + successes.violations @ (factor * weights)).argmin()].any():
            break
    return factor * weights
