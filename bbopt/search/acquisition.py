"""Constrained expected improvement under the models, in logarithms (Ament et al. 2023)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bbopt.models.models import Models
from bbopt.models.samples import ends_of
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.shared.prediction import Prediction

LogImprovement = Callable[[Prediction], Values]  # from the objectives' prediction


def log_improvement_on(best: float) -> LogImprovement:
    """For the first objective."""
    return lambda objectives: objectives.of(np.zeros(1, dtype=np.intp)).log_improvement(best)


BARRIER_STEEPNESS = 10.0  # per standard deviation


@dataclass(frozen=True)
class LogConstrainedEI:
    """ln of the expected improvement times the probabilities of being feasible and of running."""

    models: Models
    log_improvement: LogImprovement
    crashes: Classifier | None = None
    # Beside an edge all the improvement lies where runs crash, so a low probability alone does not keep out.
    crash_margin: float | None = None  # standard deviations on the side where runs succeed

    def __call__(self, points: Points, widening: Array | float = 0.0) -> Values:
        """`widening` moves each limit outward."""
        objectives, constraints = self.models.predict(points)
        total = self.log_improvement(objectives)
        if self.models.goals.limits:
            lower, upper = ends_of(self.models.goals.limits)
            total += constraints.log_probability(lower - widening, upper + widening, widened=True).sum(axis=1)
        if self.crashes:
            total += self.crashes.log_success(points)
        if self.crashes and self.crash_margin is not None:
            total += log_ndtr(BARRIER_STEEPNESS * (np.divide(*self.crashes.latent(points)) - self.crash_margin))
        return total
