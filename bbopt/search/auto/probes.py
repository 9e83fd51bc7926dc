"""Where the samples are too few for a plane, a step along each axis comes before any local step (Powell 1994)."""

import numpy as np

from bbopt.search.auto.state import key_of, row_of
from bbopt.search.auto.trust_region import box_around
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array


def probe_axes(situation: Situation) -> Suggestion | None:
    """Each step goes to a side that is drawn at random, unless the other has more room."""
    state, space, domain = situation.state, situation.space, situation.domain
    axes = np.flatnonzero(space.real | space.ordered)
    if state.probed_axes >= len(axes) or (centre := _centre(situation)) is None:
        return None
    state.probed_from = key_of(centre)
    box = box_around(centre, situation.settings.local.probe_step, space)
    for axis in axes[state.probed_axes :]:
        state.probed_axes += 1
        sides = np.tile(centre, (2, 1))
        sides[:, axis] = situation.rng.permutation([box.lower[axis], box.upper[axis]])
        sides = domain.admit(sides)
        sides = sides[np.argsort(-np.abs(sides - centre)[:, axis].round(3), kind="stable")]
        if domain.first_new(sides):
            why = f"step {state.probed_axes} of the {len(axes)} that each show what one variable does"
            return Suggestion(sides, "design", why)
    return None


def _centre(situation: Situation) -> Array | None:
    """That of the steps so far, unless it has failed; else the best sample. Idle workers need not await the first."""
    samples, state = situation.samples, situation.state
    not_failed = np.vstack([samples.points[samples.ranking], situation.pending])
    row = row_of(not_failed, state.probed_from) if state.probed_from else None
    if row is None:
        state.probed_axes, row = 0, 0
        has_plane = samples.succeeded.sum() * situation.worth > situation.space.free_count + 1
        is_due = len(situation.tried) >= situation.exploring
        has_centre = len(samples.ranking) > 0 or (situation.exploring == 1 and not len(samples))
        if has_plane or state.trusts_cheap or not (is_due and has_centre):
            return None
    centre: Array = not_failed[row]
    return centre
