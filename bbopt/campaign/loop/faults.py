"""Tells a simulator that is broken or down from designs that crash it."""

import math
from dataclasses import dataclass, replace
from itertools import groupby, product

from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.problem import Fidelity

# A streak of failures is suspect when the run's own record makes it this unlikely. A false alarm costs a simulation,
# and a search that feels along the edge of a crash region fails in short streaks, so there is also a least length.
SUSPECT_CHANCE = 0.005
SHORTEST_SUSPECT_STREAK = 4
LONGEST_UNPROBED_STREAK = 25  # so that a probe comes before the default of `stop.failures_in_a_row`
# Where runs also fail at random, so may a probe. Enough are tried that all fail by chance this seldom.
_PROBE_CHANCE = 0.01
_MOST_PROBES = 3
# How many simulations that end well must lack the same result file. Many simulators show a crash in just that way,
# so it takes more where they have not written it under another name either.
_MISSES_IF_RENAMED, _MISSES_IF_ABSENT = 3, 6
_SEARCH_FAULTS_IN_A_ROW = 3


@dataclass(frozen=True)
class Fault:
    """The run must stop."""

    ending: Ending
    set_aside: list[Evaluation]
    retry: bool = True


@dataclass(frozen=True)
class Doubt:
    """Nothing but a design that is known to work should be launched."""

    probe: Evaluation | None  # None while one is under way


def diagnose(run: Run) -> Fault | Doubt | None:
    state = run.state
    # A design that has not been through every job says nothing of whether they all work.
    charged = [e for e in state.evaluations if e.is_charged and e.is_on_offer and not e.partial]
    parts = state.parts_of(state.open_study) if state.open_study else []
    if fault := _cannot_start(state, charged + parts) or _missing_file(run, charged):
        return fault
    # Designs that are retried by hand have failed before, so a streak of them is no surprise.
    recent = [e for e in charged if e.id > state.fault_mark and e.origin != Origin.RETRY]
    # One fidelity's solver may be down while another's works.
    groups = [[e for e in recent if e.fidelity == fidelity] for fidelity in (None, *state.problem.cheap_fidelities)]
    for check, group in product((_outcome_of_probes, _too_many_in_a_row, _suspicion), groups):
        if isinstance(found := check(state, group), Fault) and found.set_aside:
            return replace(found, set_aside=[e for each in groups for e in _suspects(each)])
        if found:
            return found
    return None


def search_fault(state: RunState) -> Ending | None:
    """Whether the search keeps failing, so that the budget would go to its fallback."""
    searched = [e for e in state.evaluations[state.search_fault_mark :] if e.memory is not None]
    latest = searched[-_SEARCH_FAULTS_IN_A_ROW:]
    if sum(e.search_fault is not None for e in latest) < _SEARCH_FAULTS_IN_A_ROW:
        return None
    message = f"the search failed {len(latest)} times in a row, the last time with: {latest[-1].search_fault}"
    return Ending(StopReason.SEARCH_FAULT, message)


def _missing_file(run: Run, charged: list[Evaluation]) -> Fault | None:
    by_file: dict[str, list[Evaluation]] = {}
    for evaluation in charged:
        if evaluation.status == "failed" and evaluation.result and evaluation.result.missing_file:
            by_file.setdefault(evaluation.result.missing_file, []).append(evaluation)
    success = next((e for e in reversed(charged) if e.gave_results), None)
    for file, lacking in by_file.items():
        if success is None and file in run.state.reported_missing:
            continue  # it may yet be a large crash region, so the second start goes on
        renamed = [evaluation for evaluation in lacking if _has_renamed_result(run, evaluation, success)]
        if len(renamed) >= _MISSES_IF_RENAMED:
            culprits = renamed
        elif success is None and len(lacking) >= _MISSES_IF_ABSENT:
            culprits = lacking
        else:
            continue
        message = f"{len(culprits)} simulations ended well, but did not write {file}"
        ending = Ending(StopReason.MISSING_FILE, message, culprits[-1].id, file)
        return Fault(ending, culprits, retry=run.state.has_simulated)
    return None


def _has_renamed_result(run: Run, failure: Evaluation, success: Evaluation | None) -> bool:
    """A file that a success has too, such as `stage1.out` beside `stage2.out`, is only an earlier stage's."""
    other = failure.result.found_instead if failure.result else None
    if other is None or success is None:
        return other is not None
    job = failure.result.failed_job if failure.result else None
    return not (run.directory.job_folder(success.id, job or "").path / other).exists()


def _cannot_start(state: RunState, charged: list[Evaluation]) -> Fault | None:
    unable = [e for e in charged if e.result and e.result.cannot_start]
    # If a design does it again in a run that has worked, the cause may be the design, as where the command builds a
    # program and runs it. From then on a probe decides, as for any other failure.
    if not unable or (state.has_simulated and any(e.repeats is not None for e in unable)):
        return None
    message = f"the simulator cannot start: {unable[0].reason}"
    return Fault(Ending(StopReason.CANNOT_START, message, unable[0].id), unable)


def _outcome_of_probes(state: RunState, recent: list[Evaluation]) -> Fault | Doubt | None:
    probes = [e for e in _since_success(recent) if e.origin == Origin.PROBE]
    if not probes:
        return None
    if probes[-1].result is None:
        return Doubt(None)
    needed = 1 if _is_on_probation(state, recent) else _probes_needed(*_record_before_streak(state, recent))
    if len(probes) < needed and (known := _known_to_work(state, probes[-1].fidelity)):
        return Doubt(known)
    message = "a design that worked before now fails too, so the simulator seems to be down"
    return Fault(Ending(StopReason.OUTAGE, message, probes[-1].id), _suspects(recent))


def _suspicion(state: RunState, recent: list[Evaluation]) -> Doubt | None:
    streak = len(_longest_streak(_since_success(recent)))
    if not streak:
        return None
    suspect = 1 if _is_on_probation(state, recent) else suspect_length(*_record_before_streak(state, recent))
    suspect = min(suspect, LONGEST_UNPROBED_STREAK)
    # Several workers can spend the last of the budget on an outage before it shows. Only then is a probe run beyond it.
    if streak > suspect or (streak == suspect and state.affords()):
        return Doubt(known) if (known := _known_to_work(state, recent[-1].fidelity)) else None
    return None


def _is_on_probation(state: RunState, recent: list[Evaluation]) -> bool:
    """Whether nothing has worked since a fault."""
    return state.fault_mark > 0 and not any(e.status == "ok" for e in recent)


def _record_before_streak(state: RunState, recent: list[Evaluation]) -> tuple[int, int]:
    """Successes and failures."""
    first = _since_success(recent)[0]
    earlier = [e.status for e in state.evaluations[: first.id - 1] if e.is_charged and e.fidelity == first.fidelity]
    return earlier.count("ok"), earlier.count("failed")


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


def _too_many_in_a_row(state: RunState, recent: list[Evaluation]) -> Fault | None:
    streak = _longest_streak(_since_success([e for e in recent if e.origin != Origin.PROBE]))
    if len(streak) < state.problem.stop.failures_in_a_row:
        return None
    ending = Ending(StopReason.FAILURES_IN_A_ROW, f"{len(streak)} evaluations in a row have failed", streak[-1].id)
    # If a probe has worked meanwhile they are real crashes, which would only fail again and stop the run for ever.
    are_real = any(e.status == "ok" and e.id > streak[0].id for e in recent)
    has_own_limit = "failures_in_a_row" in state.edition.spec_in_force.get("stop", {})
    if not has_own_limit and _known_to_work(state, streak[-1].fidelity):
        return None  # probes tell whether the simulator is broken
    return Fault(ending, [] if are_real else _suspects(recent), retry=state.has_simulated)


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


def _known_to_work(state: RunState, fidelity: Fidelity | None) -> Evaluation | None:
    """The quickest, since its simulation teaches nothing new; within today's bounds, if there is one."""

    def preference(evaluation: Evaluation) -> tuple[bool, float]:
        assert evaluation.result is not None
        return not state.problem.admits(evaluation.design), evaluation.result.seconds or 0

    successes = (e for e in state.with_status("ok") if e.is_charged and e.fidelity == fidelity and not e.partial)
    return min(
        (e for e in successes if not state.problem.violated_before_launch(e.design)), key=preference, default=None
    )
