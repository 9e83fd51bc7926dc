"""When a run has done what was asked of it."""

from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.state import RunState
from bbopt.problem.validity import may_be_stock_number
from bbopt.problem.variables import free_variables
from bbopt.text.duration import format_duration
from bbopt.text.wording import counted, shown

_BEFORE_THE_SEARCH = ("design", Origin.TOLERANCE, Origin.BASELINE, Origin.CHECK, Origin.GIVEN, Origin.IMPORT)
# With fewer successes than this times n + 1, a model may be sure of itself only because it has seen so little.
SUCCESSES_PER_UNIT = 3
_SUSPECT_OVERSHOOT = 100  # times the target


def reason_to_stop(state: RunState, now: float) -> Ending | None:
    problem, best = state.problem, state.best
    stop = problem.stop
    if ending := _target_reached(state):
        return ending
    if not state.affords():
        return Ending(StopReason.BUDGET, f"the budget of {problem.budget} is spent")
    if best and stop.no_improvement is not None:
        latest = max(member.id for member in state.front)
        since = [e for e in state.evaluations[latest:] if e.is_true_result and e.origin not in _BEFORE_THE_SEARCH]
        if len(since) >= stop.no_improvement:
            return Ending(StopReason.NO_IMPROVEMENT, f"{counted(len(since), 'evaluation')} brought no improvement")
    if (gain := state.expected_gain) is not None and gain < (stop.expected_improvement or 0):
        message = f"the gain still expected, {shown(gain, 2)}, is less than {shown(stop.expected_improvement or 0)}"
        return Ending(StopReason.EXPECTED_IMPROVEMENT, message)
    return _time_up(state, now)


def reason_not_to_wait(state: RunState, now: float) -> Ending | None:
    """Why an evaluation that the simulator keeps turning away should be given up."""
    return _target_reached(state) or _time_up(state, now)


def _target_reached(state: RunState) -> Ending | None:
    problem, best = state.problem, state.best
    target = problem.stop.target
    if target is None or best is None or best.result is None:
        return None
    sign = problem.objectives[0].sign
    reached = sign * state.belief.mean if state.belief and state.belief.id == best.id else state.loss(best)
    if reached > sign * target:
        return None
    # A first result far beyond the target may be a stock number, which only a different result can show.
    others = [e.result.outputs for e in state.with_status("ok") if e.result]
    if abs(reached) > _SUSPECT_OVERSHOOT * abs(target) and may_be_stock_number(problem, best.result.outputs, others):
        return None
    return Ending(StopReason.TARGET, f"the target of {shown(target)} is reached")


def _time_up(state: RunState, now: float) -> Ending | None:
    limit = state.problem.stop.time
    if limit is None or state.first_launch is None or now - state.first_launch < limit:
        return None
    return Ending(StopReason.TIME, f"its time of {format_duration(limit)} is up")


def awaits_expected_gain(state: RunState, now: float) -> bool:
    """Whether the run's going on hangs on that figure, and the journal lacks it for the latest results."""
    problem = state.problem
    if problem.stop.expected_improvement is None or state.expected_gain is not None or state.best is None:
        return False
    successes = sum(e.is_true_result and e.status == "ok" for e in state.evaluations)
    free = len(free_variables(problem.variables))
    return successes >= SUCCESSES_PER_UNIT * (free + 1) and reason_to_stop(state, now) is None
