"""What the global step maximizes: constrained expected improvement, with a prior on the optimum."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.models.crashes import crashes_in_whole
from bbopt.models.models import Models
from bbopt.models.samples import Samples, ends_of
from bbopt.models.selection import CROWDED, outcomes
from bbopt.search.acquisition import LogConstrainedEI, log_crash_barrier, log_improvement_on
from bbopt.search.auto.basins import converged_points
from bbopt.search.auto.fronts import log_front_improvement
from bbopt.search.auto.random_noise import denoised, log_worth_of_noisy_run
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Points, Values

EXCLUDED = -1e3  # added to the criterion where a design would be of no use


@dataclass(frozen=True)
class GlobalCriterion:
    situation: Situation
    acquisition: LogConstrainedEI
    samples: Samples  # the modelled successes, and the running designs as they are predicted
    converged: Points  # where local searches have ended, and the criterion keeps away from

    @classmethod
    def of(cls, situation: Situation, models: Models) -> "GlobalCriterion":
        is_random = situation.noise == "random"
        samples = models.samples
        if is_random:
            samples = denoised(samples, models)
        else:
            models = models.reinterpolated()

        pending = situation.pending
        if len(pending):
            samples = samples.with_rows(pending, models.medians(pending), eligible=True)
        crashes = None
        if situation.settings.models_crashes:
            crashes = crashes_in_whole(situation.samples)
        if crashes:
            # Imputing the prediction removes the variance that would draw the search back there.
            labelled = outcomes(situation.samples)
            pending = np.vstack([pending, labelled.points[~labelled.succeeded]])
        models = models.conditioned_on(pending)

        converged = converged_points(situation)
        if is_random or samples.has_front:
            converged = converged[:0]
        if _seeks_front(samples):
            improvement = log_front_improvement(situation, models, samples)
        else:
            has_margin = not is_random and (len(converged) > 0 or len(situation.pending) > 0)
            improvement = log_improvement_on(_value_to_beat(situation, samples, has_margin))
        acquisition = LogConstrainedEI(models, improvement, crashes)
        return cls(situation, acquisition, samples, converged)

    def __call__(self, points: Points, widening: Array | float = 0.0) -> Values:
        """The criterion's logarithm. `widening` moves each limit outward."""
        return self.acquisition(points, widening) + self._log_prior(points)

    @property
    def seeks_front(self) -> bool:
        return _seeks_front(self.samples)

    @property
    def widening(self) -> Array:
        """(j,): how far to move both ends of each limit, so that a narrow band can be found."""
        lower, upper = ends_of(self.samples.limits)
        if not np.isfinite(upper - lower).any():
            return np.zeros(len(lower))
        constraints = self.samples.constraints
        spreads = np.median(np.abs(constraints - np.median(constraints, axis=0)), axis=0)
        least_half_widths = self.situation.settings.whole.least_band * spreads
        widening: Array = np.maximum(least_half_widths - (upper - lower) / 2, 0.0)
        return widening

    def _log_prior(self, points: Points) -> Values:
        log_prior = self._log_boundary_prior(points) + self._log_crash_barrier(points)
        if self.situation.noise == "random":
            return log_prior + log_worth_of_noisy_run(self.acquisition.models, points)
        # The models would never see a sample in a crowd, and so would ask for it again and again.
        to_sample = cdist(points, self.samples.points, "chebyshev").min(axis=1)
        to_converged = cdist(points, self.converged, "chebyshev").min(axis=1, initial=1.0)
        keep_off = self.situation.settings.whole.keep_off
        log_prior[(to_sample < CROWDED) | (to_converged < keep_off)] += EXCLUDED
        return log_prior

    def _log_crash_barrier(self, points: Points) -> Values:
        """Once too many runs have crashed, a design near one must be likely to run.

        Further off, it would also shut out regions of which nothing is known.
        """
        settings = self.situation.settings.whole
        samples = self.situation.samples
        crashes = self.acquisition.crashes
        if crashes is None or samples.crashed.mean() <= settings.tolerated_crashes:
            return np.zeros(len(points))
        to_crash = cdist(points, samples.points[samples.crashed]).min(axis=1)
        is_near = to_crash < settings.crash_reach * np.sqrt(points.shape[1])
        return np.where(is_near, log_crash_barrier(crashes, settings.crash_margin, points), 0.0)

    def _log_boundary_prior(self, points: Points) -> Values:
        """The variance peaks at the bounds, but an optimum lies between them more often."""
        situation = self.situation
        space = situation.space
        cheap_count = sum(len(level.samples) for level in situation.cheaper)
        count = len(self.samples) * situation.worth + cheap_count
        weight = situation.settings.whole.boundary_prior * (space.free_count + 1) / count
        from_middle = 2 * points[:, space.real] - 1
        log_prior: Values = -weight * np.square(np.square(from_middle)).sum(axis=1)
        return log_prior


def _seeks_front(samples: Samples) -> bool:
    return samples.has_front and samples.best is not None


def _value_to_beat(situation: Situation, samples: Samples, has_margin: bool) -> float:
    """The best objective so far. With a margin, smaller gains are left to other steps."""
    settings = situation.settings.whole
    if samples.best is None:
        return float(np.quantile(samples.objective, settings.modest_quantile))
    if not has_margin:
        return samples.best
    spread = max(float(np.median(samples.objective)) - samples.best, 0.0)
    return samples.best - settings.ei_margin * spread
