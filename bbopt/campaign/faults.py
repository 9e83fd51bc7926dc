"""Tells a simulator that is broken or down from designs that crash it."""

import math
from dataclasses import dataclass
from itertools import groupby

from bbopt.campaign.ending import Ending, StopReason
from bbopt.campaign.evaluation import Evaluation, Origin
from bbopt.campaign.state import RunState

# A streak of failures is suspect when the run's own record makes it this unlikely. A false alarm costs a simulation,
# and a search that feels along the edge of a crash region fails in short streaks, so there is also a least length.
SUSPECT_CHANCE = 0.005
SHORTEST_SUSPECT_STREAK = 4
# Where runs also fail at random, so may a probe. Enough are tried that all fail by chance this seldom.
_PROBE_CHANCE = 0.01
_MOST_PROBES = 3


@dataclass(frozen=True)
class Fault:
    """The run must stop."""

    ending: Ending
    set_aside: list[Evaluation]
    retry: bool = True


@dataclass(frozen=True)
class Doubt:
    """Nothing but a design that is known to work should be launched. None while one is under way."""

    probe: Evaluation | None


def diagnose(state: RunState) -> Fault | Doubt | None:
    own = [e for e in state.evaluations if e.is_charged]
    unable = [e for e in own if e.result and e.result.cannot_start]
    if unable:
        return Fault(
            Ending(StopReason.CANNOT_START, f"the simulator cannot start: {unable[0].reason}", unable[0].id), unable
        )
    recent = [e for e in own if e.id > state.fault_mark and e.origin != Origin.RETRY]
    unexplained = _since_success(recent)
    probes = [e for e in unexplained if e.origin == Origin.PROBE]
    earlier = [e for e in own if e.result and e.id < (unexplained[0].id if unexplained else math.inf)]
    successes, failures = (sum(e.status == status for e in earlier) for status in ("ok", "failed"))
    is_after_outage = (
        len(unexplained) == len(recent)
        and state.last_fault is not None
        and state.last_fault.reason is StopReason.OUTAGE
    )

    if any(probe.result is None for probe in probes):
        return Doubt(None)
    if probes and len(probes) >= (1 if is_after_outage else _probes_needed(successes, failures)):
        message = "a design that worked before now fails too, so the simulator seems to be down"
        return Fault(Ending(StopReason.OUTAGE, message, probes[-1].id), _suspects(recent))
    in_a_row = _longest_streak(_since_success([e for e in recent if e.origin != Origin.PROBE]))
    if not probes and len(in_a_row) >= state.problem.stop.failures_in_a_row:
        ending = Ending(
            StopReason.FAILURES_IN_A_ROW, f"{len(in_a_row)} evaluations in a row have failed", in_a_row[-1].id
        )
        return Fault(ending, _suspects(recent), retry=successes > 0)
    excess = len(_longest_streak(unexplained)) - (1 if is_after_outage else suspect_length(successes, failures))
    # Several workers can spend the last of the budget on an outage before it shows. Only then is a probe run beyond it.
    if (probes or excess > 0 or (excess == 0 and state.spent < state.problem.budget)) and (
        known := _known_to_work(state)
    ):
        return Doubt(known)
    return None


def suspect_length(successes: int, failures: int) -> float:
    """The shortest streak that is suspect, with a uniform prior on the rate of failure."""
    if not successes:
        return math.inf
    length, chance = 0, 1.0
    while chance > SUSPECT_CHANCE:
        chance *= (failures + 1 + length) / (successes + failures + 2 + length)
        length += 1
    return max(length, SHORTEST_SUSPECT_STREAK)


def _probes_needed(successes: int, failures: int) -> int:
    rate = failures / max(successes + failures, 1)
    return next((count for count in range(1, _MOST_PROBES) if rate**count < _PROBE_CHANCE), _MOST_PROBES)


def _since_success(evaluations: list[Evaluation]) -> list[Evaluation]:
    """In order of launch. In order of arrival, quick crashes would bunch up ahead of slow successes."""
    last = max((index for index, e in enumerate(evaluations) if e.status == "ok"), default=-1)
    return evaluations[last + 1 :]


def _longest_streak(evaluations: list[Evaluation]) -> list[Evaluation]:
    streaks = (list(group) for status, group in groupby(evaluations, lambda e: e.status) if status == "failed")
    return max(streaks, key=len, default=[])


def _suspects(evaluations: list[Evaluation]) -> list[Evaluation]:
    """The failures that were launched after the last success was, or that ended after it did."""
    successes = [e for e in evaluations if e.status == "ok"]
    last_id, last_end = max((e.id for e in successes), default=0), max((e.finish_order for e in successes), default=0)
    return [e for e in evaluations if e.status == "failed" and (e.id > last_id or e.finish_order > last_end)]


def _known_to_work(state: RunState) -> Evaluation | None:
    """The quickest, since its simulation teaches nothing new."""
    known = [e for e in state.with_status("ok") if e.is_charged and not state.problem.violated_before_launch(e.design)]
    return min(
        known, key=lambda e: (not state.problem.admits(e.design), (e.result and e.result.seconds) or 0), default=None
    )
