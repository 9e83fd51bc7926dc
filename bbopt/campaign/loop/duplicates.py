"""What becomes of the designs whose input had been simulated: the search learns from all, and a few are listed."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import le
from typing import Any

from bbopt.campaign.store.duplicate import Duplicate
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run, stated
from bbopt.campaign.store.state import RunState

log = logging.getLogger(__name__)

PRESCRIBED = (Origin.BASELINE, Origin.GIVEN, Origin.SCREEN, Origin.TOLERANCE)


def unlisted(state: RunState) -> list[Duplicate]:
    """Those that still hold, and that no evaluation stands for."""
    return [duplicate for _, duplicate in _unlisted(state)]


def _unlisted(state: RunState) -> Iterator[tuple[int, Duplicate]]:
    for index, duplicate in enumerate(state.duplicates):
        if not duplicate.is_listed and not state[duplicate.same_as].set_aside:
            yield index, duplicate


def in_a_row(state: RunState) -> list[Duplicate]:
    """Those that the search has proposed since the last evaluation."""
    latest = (each for each in unlisted(state) if each.after == len(state.evaluations))
    return [each for each in latest if each.origin not in PRESCRIBED]


def as_proposed(state: RunState) -> list[Evaluation]:
    """The evaluations and the duplicates in their order, each at the design that was proposed.

    The search knows its own proposals by their values, so it is told of the result where it asked for it.
    """
    entries = [(evaluation.id, evaluation) for evaluation in state.evaluations]
    entries += [(duplicate.after, _as_evaluation(state, duplicate)) for duplicate in unlisted(state)]
    entries.sort(key=lambda entry: entry[0])
    return [replace(each, design=each.asked) if each.asked else each for _, each in entries]


def search_memory(state: RunState) -> Mapping[str, Any]:
    """What the search handed on last, be it with an evaluation or with a duplicate."""
    for duplicate in reversed(state.duplicates):
        if duplicate.memory is not None and not state[duplicate.same_as].set_aside:
            later = state.evaluations[duplicate.after :]
            is_latest = all(each.memory is None or each.set_aside for each in later)
            return duplicate.memory if is_latest else state.memory
    return state.memory


def list_one(run: Run) -> bool:
    """Makes an evaluation of a duplicate that the user asked for, or that the formulas make better than any other.

    That happens where a variable is in the objective or a constraint, but not in this design's input.
    """
    state = run.state
    for index, duplicate in _unlisted(state):
        if state[duplicate.same_as].result is None:
            continue
        if duplicate.origin in PRESCRIBED or _is_unmatched(state, _as_evaluation(state, duplicate)):
            _list(run, index, duplicate)
            return True
    return False


def _as_evaluation(state: RunState, duplicate: Duplicate) -> Evaluation:
    original = state[duplicate.same_as]
    evaluation = replace(
        original,
        design=duplicate.design,
        asked=duplicate.asked,
        fidelity=duplicate.fidelity,
        same_as=original.id,
    )
    if original.status == "ok" and evaluation.inputs != original.inputs:
        evaluation.reassess(state.problem)
    return evaluation


def _is_unmatched(state: RunState, evaluation: Evaluation) -> bool:
    if not (evaluation.is_feasible and evaluation.is_true_result):
        return False
    losses = state.losses(evaluation)
    return not any(all(map(le, state.losses(other), losses)) for other in state.contenders)


def _list(run: Run, index: int, duplicate: Duplicate) -> None:
    original, id = run.state[duplicate.same_as], len(run.state.evaluations) + 1
    assert original.result is not None
    folder = run.directory.folder_of(original.id)
    if folder.is_dir():
        with contextlib.suppress(OSError):  # only a convenience, which some file systems lack
            run.directory.folder_of(id).symlink_to(folder.name)
    why = f"its input is that of evaluation {original.id}, so it needed no simulation"
    result = replace(original.result, seconds=None, started=None, ended=None)
    fields = {key: value for key, value in stated(duplicate).items() if key not in ("after", "memory")}
    run.record("reused", index=index, id=id, why=why, result=stated(result), **fields)
    log.info("Evaluation %d: %s.", id, why)
