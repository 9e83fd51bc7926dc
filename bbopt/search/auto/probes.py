"""Steps along the axes, which give the first plane where no global steps come first.

This is the start of Powell's (1994) COBYLA.
"""

import numpy as np

from bbopt.models.space import Box
from bbopt.search.auto.state import key_of, row_of
from bbopt.search.auto.trust_region import box_around
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array, Points


def probe_axes(situation: Situation) -> Suggestion | None:
    """A step along the next axis that has had none."""
    state = situation.state
    axes = np.flatnonzero(situation.space.real | situation.space.ordered)
    if state.probed_axes >= len(axes):
        return None
    centre = _centre(situation)
    if centre is None:
        return None
    state.probed_from = key_of(centre)
    box = box_around(centre, situation.settings.local.region.first_radius, situation.space)
    for axis in axes[state.probed_axes :]:
        state.probed_axes += 1
        steps = _both_ways(situation, centre, box, axis)
        if situation.domain.first_new(steps):
            why = f"step {state.probed_axes} of the {len(axes)}"
            return Suggestion(steps, "design", f"{why} that each show what one variable does")
    return None


def _both_ways(situation: Situation, centre: Array, box: Box, axis: int) -> Points:
    """The steps to both sides of the box: the longer first, or in random order."""
    steps = np.tile(centre, (2, 1))
    steps[:, axis] = situation.rng.permutation([box.lower[axis], box.upper[axis]])
    steps = situation.domain.admit(steps)
    lengths = np.abs(steps - centre)[:, axis].round(3)
    return steps[np.argsort(-lengths, kind="stable")]


def _centre(situation: Situation) -> Array | None:
    """The centre of the steps so far, unless it has failed; or else the best sample.

    It may still be running, so that idle workers need not wait for it.
    """
    samples = situation.samples
    state = situation.state
    not_failed = np.vstack([samples.points[samples.ranking], situation.pending])
    row = row_of(not_failed, state.probed_from) if state.probed_from else None
    if row is None:
        state.probed_axes = 0
        if not _is_due(situation):
            return None
        row = 0
    centre: Array = not_failed[row]
    return centre


def _is_due(situation: Situation) -> bool:
    samples = situation.samples
    if situation.exploring > 1 or situation.has_plane or situation.state.trusts_cheap:
        return False
    awaits_first_design = len(situation.pending) > 0 and not len(samples)
    return len(samples.ranking) > 0 or awaits_first_design
