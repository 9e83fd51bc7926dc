"""What to try while nearly everything crashes."""

import numpy as np

from bbopt.search.designs import gaps_to
from bbopt.search.situation import Situation, Suggestion

FOOTHOLD_SAMPLE = 300


def widen_foothold(situation: Situation) -> Suggestion | None:
    """While a success or two stand among failures: a design that is nearer to them than to any failure."""
    samples = situation.samples
    if samples.succeeded.all() or not samples.succeeded.any():
        return None
    successes, failures = samples.points[samples.succeeded], samples.points[~samples.succeeded]
    starts = situation.rng.choice(successes, FOOTHOLD_SAMPLE)
    ends = situation.space.box.sample(FOOTHOLD_SAMPLE, situation.rng)
    points = situation.domain.admit(starts + (ends - starts) * situation.rng.random((FOOTHOLD_SAMPLE, 1)))
    from_success = gaps_to(points, np.vstack([successes, situation.pending]))
    room = np.minimum(from_success, gaps_to(points, failures) - gaps_to(points, successes))
    return Suggestion(points[np.argsort(-room)], "fill", "few runs have given all results, so this stays near one")
