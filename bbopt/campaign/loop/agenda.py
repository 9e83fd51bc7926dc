"""What to simulate next."""

import logging
import time
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from bbopt.campaign.loop import completion, duplicates, screening
from bbopt.campaign.loop.plan import Plan
from bbopt.campaign.loop.stopping import reason_not_to_wait, reason_to_stop
from bbopt.campaign.store.duplicate import Duplicate
from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run, stated
from bbopt.campaign.store.scripts import ScriptWatch
from bbopt.campaign.store.state import RunState
from bbopt.problem.variables import Design

if TYPE_CHECKING:
    from bbopt.campaign.loop.simulated_inputs import SimulatedInputs

__all__ = ["Agenda", "Plan", "may_repeat", "may_run", "probe_with"]

log = logging.getLogger(__name__)

MOST_DUPLICATES_IN_A_ROW = 6  # of the search's, before a design with a new input is sought without it
MOST_FRUITLESS_DUPLICATES = 15
RANDOM_DESIGNS = 2000  # if none of so many has a new input, the run is exhausted

_EXHAUSTED = Ending(StopReason.EXHAUSTED, "every possible design has been tried")
_NO_NEW_INPUT = Ending(StopReason.EXHAUSTED, "no design was found that would give the simulator a new input")


class Agenda:
    """Needs the run's lock."""

    def __init__(self, run: Run) -> None:
        self._run, self._state = run, run.state
        self._scripts = ScriptWatch(run)

    def next_plan(self) -> Plan | Ending | None:
        """None if it has recorded something that needs no simulation, and is to be asked again."""
        state = self._state
        self._scripts.look()
        if duplicates.list_one(self._run):
            return None
        if plan := _retry(state):
            return plan
        if self._complete_one():
            return None
        if ending := reason_to_stop(state, time.time()):
            return ending
        if state.edition.is_screening and (ending := screening.ending_early(state)):
            return ending
        if plan := _prescribed(state):
            return self._unless_duplicate(self._inputs.as_written(plan, may_move=False))
        return _EXHAUSTED if state.edition.is_screening else self._from_the_search()

    def _complete_one(self) -> bool:
        """It costs no budget, which counts designs."""
        state = self._state
        candidates = [each for each in completion.incomplete(state) if may_repeat(state, each)]
        if not candidates or reason_not_to_wait(state, time.time()):
            return False
        chosen = completion.first_that_matters(state, candidates)
        if chosen:
            self._run.record("reopened", id=chosen.id)
            log.info("Evaluation %d is run for the steps and cases that it lacks.", chosen.id)
        return chosen is not None

    def _from_the_search(self) -> Plan | Ending | None:
        from bbopt.campaign.loop import adviser

        state = self._state
        streak = duplicates.in_a_row(state)
        if len(streak) >= MOST_DUPLICATES_IN_A_ROW:
            if plan := self._inputs.first_new(self._alternatives(streak)):
                return plan
            # With every input known, a variable that the formulas use may still be improved at no cost.
            is_in_formulas = any(v.name in state.problem.judged_names for v in state.problem.variables)
            if not is_in_formulas or len(streak) >= MOST_FRUITLESS_DUPLICATES:
                return _NO_NEW_INPUT
        proposal = adviser.propose(state)
        if proposal is None:
            return _EXHAUSTED
        fidelity = None if proposal.fidelity is None else state.problem.cheap_fidelities[proposal.fidelity]
        plan = Plan(
            proposal.design, proposal.origin, proposal.why, proposal.memory, fidelity=fidelity, fault=proposal.fault
        )
        return self._unless_duplicate(self._inputs.as_written(plan, may_move=True))

    def _alternatives(self, streak: list[Duplicate]) -> Iterator[Plan]:
        """For a search that finds no new input by itself."""
        from bbopt.campaign.loop import adviser

        best = self._state.best
        if best and any(each.same_as == best.id for each in streak):
            for design in self._inputs.neighbours(best.design):
                yield Plan(design, "local", "one step of the input's rounding from the best so far")
        for design in adviser.random_designs(self._state, RANDOM_DESIGNS):
            yield Plan(design, "fill", "the search's designs gave no new input, so this fills a gap")

    def _unless_duplicate(self, plan: Plan) -> Plan | None:
        original = self._inputs.original_of(plan)
        if original is None or self._is_worth_repeating(plan, original):
            return plan
        duplicate = Duplicate(
            design=plan.design,
            asked=plan.asked,
            origin=plan.origin,
            same_as=original.id,
            after=len(self._state.evaluations),
            memory=plan.memory,
            fidelity=plan.fidelity,
        )
        self._run.record("duplicate", duplicate=stated(duplicate))
        log.info("Not simulated, as its input is that of evaluation %d: %s", original.id, plan.why)
        return None

    def _is_worth_repeating(self, plan: Plan, original: Evaluation) -> bool:
        """Under random noise, or as the search's test for it."""
        state = self._state
        if state.problem.noise != "auto" or state.edition.is_screening:
            return state.problem.noise == "random"
        # Where other designs have come to this input too, the scatter that the search has seen is that of rounding.
        if plan.origin == "replicate" and all(each.same_as != original.id for each in state.duplicates):
            return True
        from bbopt.campaign.loop import adviser

        return adviser.believe(state) is not None

    @cached_property
    def _inputs(self) -> "SimulatedInputs":
        from bbopt.campaign.loop.simulated_inputs import SimulatedInputs

        return SimulatedInputs(self._run)


def probe_with(known: Evaluation) -> Plan:
    why = f"evaluation {known.id} again, to see whether the simulator still works"
    return Plan(known.design, Origin.PROBE, why, fidelity=known.fidelity)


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
            why = f"evaluation {old.id} again"
            return Plan(old.design, origin, why, repeats=old.id, fidelity=old.fidelity, asked=old.asked)
    return None


def _prescribed(state: RunState) -> Plan | None:
    """The next design that is not the search's to choose: on a screening's walks, the baseline, or a given row."""
    problem = state.problem
    tried = _tried(state)
    if state.edition.is_screening:
        step = screening.next_step(problem, tried)
        return Plan(step.design, Origin.SCREEN, step.why) if step else None
    if problem.baseline and frozenset(problem.baseline.items()) not in tried and may_run(state, problem.baseline):
        return Plan(problem.baseline, Origin.BASELINE, "the baseline, to compare with")
    for rows in state.given.values():
        for row in rows:
            if frozenset(row["design"].items()) not in tried and problem.admits(row["design"]):
                return Plan(row["design"], Origin.GIVEN, f"given in {row['place']}")
    return None


def _tried(state: RunState) -> set[frozenset[object]]:
    """The designs at the true fidelity, both as they were proposed and as they were written."""
    evaluations = (e for e in state.evaluations if not e.set_aside and e.origin != Origin.PROBE)
    awaited = (each for each in duplicates.unlisted(state) if each.origin in duplicates.PRESCRIBED)
    entries: list[Evaluation | Duplicate] = [*evaluations, *awaited]
    designs = (design for each in entries if not each.fidelity for design in (each.design, each.proposed_design))
    return {frozenset(design.items()) for design in designs}
