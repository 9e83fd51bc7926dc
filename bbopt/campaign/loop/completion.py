"""Which earlier designs are run for what they lack, after an edit has added a case or relaxed an `only_if`.

They are taken in the order in which they stood before the edit, and only while they could still be the best.
"""

from collections.abc import Sequence
from operator import le

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.state import RunState
from bbopt.problem.assessment import Assessment, assess, violated
from bbopt.problem.formula import Undefined
from bbopt.problem.variables import distance, free_variables

NEAR = 0.05  # in ranges of the variables: a design this near to a complete one is taken to do as that one did
NEIGHBOURS = 5


def incomplete(state: RunState) -> list[Evaluation]:
    """The run's own results for which a job is due."""
    partial = (e for e in state.evaluations if e.partial and e.gave_results and not (e.set_aside or e.fidelity))
    partial = (evaluation for evaluation in partial if evaluation.origin != Origin.PROBE)
    return [e for e in partial if e.ended_jobs and not e.ended_jobs >= state.problem.jobs_by_name.keys()]


def first_that_matters(state: RunState, candidates: Sequence[Evaluation]) -> Evaluation | None:
    places = {id: place for place, id in enumerate(state.former_ranking)}
    ranked = sorted(candidates, key=lambda each: places.get(each.id, len(places)))
    settled = [e for e in state.evaluations if e.is_true_result and (e.assessment or _has_failed_late(e, places))]
    is_informed = len(settled) + len(state.unfinished) > len(free_variables(state.problem.variables))
    for evaluation in ranked:
        # One that `only_if` has spared never had a value, and lies where the complete designs say little.
        can_be_guessed = is_informed and evaluation.id in places
        if evaluation.origin == Origin.BASELINE or _may_be_best(state, evaluation, settled, can_be_guessed):
            return evaluation
    return None


def _has_failed_late(evaluation: Evaluation, former_places: dict[int, int]) -> bool:
    """Whether it had worked before the edit."""
    return evaluation.status == "failed" and evaluation.id in former_places


def _may_be_best(state: RunState, evaluation: Evaluation, settled: Sequence[Evaluation], can_be_guessed: bool) -> bool:
    """It is tried with the outputs that it lacks as each of its neighbours has them."""
    problem, partial = state.problem, evaluation.partial
    assert partial is not None
    assert evaluation.result is not None
    if violated(problem, partial) or _is_beaten(state, partial):
        return False
    gaps = {each.id: distance(problem.variables, each.design, evaluation.design) for each in settled}
    nearest = sorted(settled, key=lambda each: gaps[each.id])[:NEIGHBOURS]
    near = [each for each in nearest if gaps[each.id] <= NEAR]
    if not near and (not can_be_guessed or (not state.front and any(each.assessment for each in settled))):
        return True
    for neighbour in (each for each in near or nearest if each.assessment and each.result):
        assert neighbour.result is not None
        try:
            guess = assess(problem, evaluation.inputs, {**neighbour.result.outputs, **evaluation.result.outputs})
        except Undefined:
            continue
        if guess.feasible and not _is_beaten(state, guess):
            return True
    return False


def _is_beaten(state: RunState, assessment: Assessment) -> bool:
    """Not where an objective is unknown."""
    losses = [each.sign * value for each, value in zip(state.problem.objectives, assessment.objectives, strict=True)]
    return any(all(map(le, state.losses(member), losses)) for member in state.front)


def ranking(state: RunState) -> list[int]:
    """The ids of the results as they stand today, the best first. Those that are incomplete keep their order."""
    front = {member.id for member in state.front}
    judged = [e for e in state.evaluations if e.is_true_result and e.assessment]
    judged.sort(key=lambda each: (each.id not in front, not each.is_feasible, state.loss(each)))
    return list(dict.fromkeys([*(each.id for each in judged), *state.former_ranking]))
