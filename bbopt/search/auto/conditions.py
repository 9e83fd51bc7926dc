"""What to try while nearly every design is stopped before its last step."""

import numpy as np

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.samples import ends_of
from bbopt.models.selection import most_samples
from bbopt.search.designs import gaps_to
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Points, Values


def meet_conditions(situation: Situation) -> Suggestion | None:
    """The design that is most likely to meet the limits which the early steps can tell, away from those tried."""
    samples = situation.samples
    partial = samples[samples.is_partial][-most_samples(situation.space.dimension) :]
    is_told = np.isfinite(partial.constraints).sum(axis=0) >= FEWEST_SUCCESSES
    if not is_told.any():
        return None
    models = situation.modeller.fit_whole(partial).conditioned_on(situation.pending)

    def log_probability(points: Points) -> Values:
        logs = models.predict(points)[1].log_probability(*ends_of(samples.limits))
        total: Values = logs[:, is_told].sum(axis=1) + np.log(gaps_to(points, situation.tried))
        return total

    maximizer = situation.settings.whole.maximizer
    points, _ = maximizer.maximize(log_probability, situation.domain, partial.points, situation.rng)
    return Suggestion(points, "feasibility", "few designs have reached the last step, and this one is likely to")
