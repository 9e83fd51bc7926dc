"""What there is to say about a run, apart from how it is shown."""

import math
import time
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.scripts import script_warnings
from bbopt.campaign.store.state import RunState, cost_of
from bbopt.problem.constraint import Constraint
from bbopt.problem.variables import Categorical, Real, Variable, ends_of
from bbopt.report.elements import Worst, worst_elements
from bbopt.text.wording import excerpt, numbered

# A constraint is active within this share of its limit, or of the spread of its values if that is less.
ACTIVE_SHARE = 0.01
ON_BOUND_SHARE = 0.001  # of a real variable's range
_RECENT = 20  # evaluations that the time left is judged by


@dataclass(frozen=True)
class Standing:
    """How one design stands with one constraint."""

    constraint: Constraint
    value: float
    margin: float  # negative where it is violated
    scale: float

    @property
    def verdict(self) -> Literal["violated", "active", "slack"]:
        if self.margin < 0:
            return "violated"
        return "active" if self.constraint.is_equality or self.margin <= ACTIVE_SHARE * self.scale else "slack"


def phase(run: Run) -> Literal["running", "paused", "finished"]:
    if run.state.is_finished:
        return "finished"
    is_under_way = run.state.with_status("running") or run.state.postponed
    is_left_to_cron = not run.state.ending and run.state.is_detached and is_under_way
    return "running" if is_left_to_cron or run.directory.driver else "paused"


def counts(state: RunState) -> dict[str, int]:
    return {status: len(state.with_status(status)) for status in ("ok", "failed", "running")}


def done(state: RunState) -> float:
    """Of the budget."""
    return cost_of(state.with_status("ok", "failed"))


def standings(state: RunState, evaluation: Evaluation) -> list[Standing]:
    return _standings(state, evaluation, _scales(state))


def as_written(state: RunState, evaluation: Evaluation) -> list[tuple[Worst, Standing]]:
    """With one standing for a constraint on every element, that of the worst."""
    assert evaluation.assessment is not None
    every = standings(state, evaluation)
    return [(worst, every[worst.position]) for worst in worst_elements(state.problem, evaluation.assessment)]


def _standings(state: RunState, evaluation: Evaluation, scales: list[float]) -> list[Standing]:
    assert evaluation.assessment is not None
    triples = zip(state.problem.constraints, evaluation.assessment.constraints, scales, strict=True)
    return [Standing(constraint, value, constraint.limit.margin(value), scale) for constraint, value, scale in triples]


def _scales(state: RunState) -> list[float]:
    assessments = [e.assessment for e in state.evaluations if e.assessment and not e.fidelity]
    scales = []
    for index, constraint in enumerate(state.problem.constraints):
        values = sorted(assessment.constraints[index] for assessment in assessments)
        trim = len(values) // 20  # an absurd result must not make every constraint look active
        ends = (abs(end) for end in (constraint.limit.lower, constraint.limit.upper) if not constraint.is_equality)
        scales.append(min((x for x in (values[-1 - trim] - values[trim], *ends) if 0 < x < math.inf), default=1.0))
    return scales


def chosen(state: RunState) -> Evaluation | None:
    """The best design or, while none is feasible, the nearest miss."""
    if best := state.best or state.rated_design:
        return best
    misses = violations(state)
    return state[min(misses, key=misses.__getitem__)] if misses else None


def violations(state: RunState) -> dict[int, float]:
    """By id, how far each success within today's bounds violates the constraints, each by its own scale."""
    candidates = [e for e in state.evaluations if e.is_true_result and e.assessment and e.assessment.in_space]
    scales = _scales(state) if candidates else []
    return {e.id: sum(max(-s.margin, 0) / s.scale for s in _standings(state, e, scales)) for e in candidates}


def bound_reached(variable: Variable, value: float | str) -> Literal["lower", "upper"] | None:
    if isinstance(variable, Categorical) or isinstance(value, str) or variable.fixed is not None:
        return None
    lower, upper = ends_of(variable)
    if variable.log and value > 0:
        lower, upper, value = math.log(lower), math.log(upper), math.log(value)
    near = ON_BOUND_SHARE * (upper - lower) if isinstance(variable, Real) else 0
    return "lower" if value <= lower + near else "upper" if value >= upper - near else None


def lacking_derivatives(state: RunState, evaluations: list[Evaluation]) -> list[str]:
    """Those that none of the successes among these has."""
    read = [e.result.outputs for e in evaluations if e.result and e.gave_results]
    return [name for name in state.problem.useful_derivatives if read and not any(name in each for each in read)]


def failures_by_reason(state: RunState) -> list[tuple[str, list[Evaluation]]]:
    """The commonest first."""
    groups: dict[str, list[Evaluation]] = {}
    for evaluation in state.with_status("failed"):
        groups.setdefault(evaluation.reason or "", []).append(evaluation)
    return sorted(groups.items(), key=lambda group: -len(group[1]))


def commonest_words(failures: list[Evaluation]) -> str | None:
    """What most of them said."""
    counts = Counter(evaluation.said for evaluation in failures if evaluation.said)
    return counts.most_common(1)[0][0] if counts else None


def warnings(state: RunState) -> list[str]:
    """Whole sentences on what may have spoilt the run."""
    return [*script_warnings(state), *_search_warnings(state)]


def _search_warnings(state: RunState) -> list[str]:
    faulty = [evaluation for evaluation in state.evaluations if evaluation.search_fault]
    if not faulty:
        return []
    ids = numbered("evaluation", [evaluation.id for evaluation in faulty], most=5)
    error = excerpt(faulty[-1].search_fault or "", 200)
    return [f"A step of the search failed, so a simpler one chose {ids}. The last error was: {error}"]


def seconds_left(state: RunState) -> float | None:
    """Until the budget or the time is used up, at the pace of the latest evaluations."""
    finished = [e for e in state.with_status("ok", "failed") if e.origin != Origin.IMPORT and e.result][-_RECENT:]
    timed = [(e.result.seconds, e.cost) for e in finished if e.result and e.result.seconds is not None]
    if not timed:
        return None
    problem, now, (durations, costs) = state.problem, time.time(), zip(*timed, strict=True)
    overhead = _overhead(finished, problem.workers) * len(timed) * len(problem.jobs)
    typical: float = (sum(durations) + overhead) / sum(costs)  # for a unit of the budget
    running = [max(e.cost * typical - _seconds_spent(e, now), 0) for e in state.with_status("running")]
    unstarted = max(problem.budget - cost_of(state.with_status("ok", "failed", "running")), 0)
    workers = min(problem.workers, *(max(throttle.limit, 1) for throttle in state.throttles.values()), math.inf)
    side_by_side = min(max(len(problem.cases), 1), workers)
    longest = max(*running, typical * (unstarted > 0), 0) / side_by_side
    left = max((sum(running) + unstarted * typical) / workers, longest)
    if problem.stop.time is not None and state.first_launch is not None:
        left = min(left, max(state.first_launch + problem.stop.time - now, 0) + typical)
    return left


def _seconds_spent(evaluation: Evaluation, now: float) -> float:
    return (evaluation.progress.seconds or 0) + sum(now - (each.launched or now) for each in evaluation.running)


def _overhead(finished: list[Evaluation], workers: int) -> float:
    """The median time from one simulation's end to the next one's start: the search, a queue, or cron's interval."""
    spans = [each.span for evaluation in finished for each in evaluation.simulations.values() if each.span]
    starts, ends = sorted(start for start, _ in spans), sorted(end for _, end in spans)
    gaps = sorted(max(start - end, 0) for end, start in zip(ends, starts[workers:], strict=False))
    return gaps[(len(gaps) - 1) // 2] if gaps else 0.0
