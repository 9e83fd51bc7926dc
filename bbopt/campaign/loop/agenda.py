"""What to simulate next."""

import time
from dataclasses import dataclass
from typing import Any

from bbopt.campaign.loop import screening
from bbopt.campaign.loop.stopping import reason_to_stop
from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.problem import Fidelity
from bbopt.problem.variables import Design

_EXHAUSTED = Ending(StopReason.EXHAUSTED, "every possible design has been tried")


@dataclass(frozen=True)
class Plan:
    design: Design
    origin: str
    why: str
    memory: Any = None
    repeats: int | None = None
    fidelity: Fidelity | None = None
    fault: str | None = None  # the error of a step of the search that failed


def probe_with(known: Evaluation) -> Plan:
    why = f"evaluation {known.id} again, to see whether the simulator still works"
    return Plan(known.design, Origin.PROBE, why, fidelity=known.fidelity)


class Agenda:
    def __init__(self, run: Run) -> None:
        self._run = run

    def next_plan(self) -> Plan | Ending | None:
        """None if it has recorded something that needs no simulation, and is to be asked again."""
        return next_plan(self._run.state)


def next_plan(state: RunState) -> Plan | Ending:
    problem = state.problem
    if plan := _retry(state):
        return plan
    if ending := reason_to_stop(state, time.time()):
        return ending
    if state.edition.is_screening:
        step = screening.next_step(state)
        return Plan(step.design, Origin.SCREEN, step.why) if step else _EXHAUSTED
    if problem.baseline and state.baseline is None and may_run(state, problem.baseline):
        return Plan(problem.baseline, Origin.BASELINE, "the baseline, to compare with")
    if plan := _given(state):
        return plan
    from bbopt.campaign.loop import adviser

    if proposal := adviser.propose(state):
        fidelity = None if proposal.fidelity is None else problem.cheap_fidelities[proposal.fidelity]
        return Plan(
            proposal.design, proposal.origin, proposal.why, proposal.memory, fidelity=fidelity, fault=proposal.fault
        )
    return _EXHAUSTED


def may_run(state: RunState, design: Design) -> bool:
    """The baseline may lie beyond the bounds, but nothing may break a constraint that is known before launch."""
    problem = state.problem
    return problem.admits(design) or (design == problem.baseline and not problem.violated_before_launch(design))


def may_repeat(state: RunState, evaluation: Evaluation) -> bool:
    """Or launch it, if it has waited while the problem was edited."""
    return evaluation.is_on_offer and may_run(state, evaluation.design)


def _retry(state: RunState) -> Plan | None:
    for old in state.evaluations:
        if old.to_retry and old.origin != Origin.PROBE and state.affords(old.cost) and may_repeat(state, old):
            origin = Origin.RETRY if old.id in state.retries_by_hand else old.origin
            return Plan(old.design, origin, f"evaluation {old.id} again", repeats=old.id, fidelity=old.fidelity)
    return None


def _given(state: RunState) -> Plan | None:
    rows = [row for rows in state.given.values() for row in rows]
    tried = (
        {frozenset(e.design.items()) for e in state.evaluations if not (e.set_aside or e.fidelity)} if rows else set()
    )
    for row in rows:
        if frozenset(row["design"].items()) not in tried and state.problem.admits(row["design"]):
            return Plan(row["design"], Origin.GIVEN, f"given in {row['place']}")
    return None
