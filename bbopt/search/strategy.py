"""The search's two entry points. Both are pure functions of their arguments."""

import json
import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from bbopt.search.auto.composition import GLOBAL_STEP
from bbopt.search.auto.random_noise import believed_best
from bbopt.search.compositions import steps_of
from bbopt.search.situation import Situation, Step
from bbopt.search.task import Estimate, Memory, Observation, Pending, Proposal, Task

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")


def propose(task: Task, history: Sequence[Observation], pending: Sequence[Pending], memory: Memory) -> Proposal:
    """The next design to run. `memory` is the previous proposal's, or empty.

    Raises `NoAdmissibleDesign` or `SpaceExhausted` where there is none.
    """
    return propose_by(steps_of(task.method), task, history, pending, memory)


def propose_by(
    steps: Sequence[Step], task: Task, history: Sequence[Observation], pending: Sequence[Pending], memory: Memory
) -> Proposal:
    """The design that is suggested by the first of the steps to suggest a new one."""
    with np.errstate(all="ignore"):
        situation = Situation.of(task, history, pending, memory)
        for step in steps if situation.space.free_count else ():
            if (suggestion := _attempt(step, situation)) is None:
                continue
            if design := situation.at(suggestion.fidelity).domain.first_new(suggestion.points, suggestion.repeat):
                return Proposal(design, suggestion.origin, suggestion.why, situation.notes, suggestion.fidelity)
        design = situation.domain.any_new(situation.rng)
        return Proposal(design, "fill", "one of the few designs that are left to try", situation.notes)


def estimate_best(task: Task, history: Sequence[Observation], memory: Memory) -> Estimate | None:
    """Under random noise, the observation that is believed best. Otherwise None: the best is the best observed."""
    if task.noise in ("none", "repeatable") or task.further_objectives:
        return None
    with np.errstate(all="ignore"):
        situation = Situation.of(task, history, (), memory)
        return (
            _attempt(partial(believed_best, GLOBAL_STEP.modeller), situation) if situation.noise == "random" else None
        )


def _attempt(step: Callable[[Situation], Answer | None], situation: Situation) -> Answer | None:
    try:
        if (answer := step(situation)) is not None:
            json.dumps(situation.notes, allow_nan=False)  # a NaN in the memory would end the run when it is journalled
    except Exception as trouble:  # whatever it is, a poorer design costs less than ending a run of days
        logger.warning("trouble in the search (%s); falling back on a simpler step", trouble, exc_info=True)
        situation.notes.clear()  # a warm start may be what led there
        return None
    return answer
