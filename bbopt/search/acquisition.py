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

BARRIER_STEEPNESS = 10.0  # per standard deviation


def log_improvement_on(best: float) -> LogImprovement:
    """The log expected improvement of the first objective on the value `best`."""
    first = np.zeros(1, dtype=np.intp)
    return lambda objectives: objectives.of(first).log_improvement(best)


def log_crash_barrier(crashes: Classifier, margin: float, points: Points) -> Values:
    """A term that excludes the points within `margin` standard deviations of a crash region.

    Beside its edge all the improvement lies inside it, so a low probability of running does not
    keep a search out.
    """
    mean, std = crashes.latent(points)
    log_barrier: Values = log_ndtr(BARRIER_STEEPNESS * (mean / std - margin))
    return log_barrier


@dataclass(frozen=True)
class LogConstrainedEI:
    """ln of the expected improvement times the probabilities of being feasible and of running."""

    models: Models
    log_improvement: LogImprovement
    crashes: Classifier | None = None

    def __call__(self, points: Points, widening: Array | float = 0.0) -> Values:
        """The acquisition function at the points, with each limit moved outward by `widening`."""
        objectives, constraints = self.models.predict(points)
        total = self.log_improvement(objectives)
        if self.models.goals.limits:
            lower, upper = ends_of(self.models.goals.limits)
            logs = constraints.log_probability(lower - widening, upper + widening, widened=True)
            total += logs.sum(axis=1)
        if self.crashes:
            total += self.crashes.log_success(points)
        return total
