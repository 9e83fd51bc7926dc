"""Stand-in responses for failed runs, which steer the search away from them (Koullias 2013, section 5.3)."""

from collections.abc import Callable

import numpy as np

from bbopt.models.samples import Samples
from bbopt.search.criteria import Surrogates
from bbopt.surrogates.arrays import Array, Points

Imputation = Callable[[Surrogates, Samples, Points], Array]  # from the successes and their models, (m, 1 + j)


def impute_predicted(models: Surrogates, successes: Samples, failed_at: Points) -> Array:
    return models.predict(failed_at)[0]


def impute_penalized(models: Surrogates, successes: Samples, failed_at: Points) -> Array:
    """One standard deviation worse than predicted.

    The penalty vanishes beside a success, so an optimum at the edge of a crash region stays within reach.
    """
    mean, std = models.predict(failed_at)
    return np.where(_badness(mean + std, successes) >= _badness(mean - std, successes), mean + std, mean - std)


def impute_worst(models: Surrogates, successes: Samples, failed_at: Points) -> Array:
    """The worst value that each response has had."""
    worst = _badness(successes.responses, successes).argmax(axis=0)
    return np.tile(successes.responses[worst, np.arange(len(worst))], (len(failed_at), 1))


def _badness(responses: Array, samples: Samples) -> Array:
    """Larger where worse: the objective itself, and each constraint's distance beyond its nearer limit."""
    lower = np.array([-np.inf, *(limit.lower for limit in samples.limits)])
    upper = np.array([0.0, *(limit.upper for limit in samples.limits)])
    badness: Array = np.maximum(lower - responses, responses - upper)
    return badness


IMPUTATIONS: dict[str, Imputation] = {"penalized": impute_penalized, "predictor": impute_predicted, "max": impute_worst}
