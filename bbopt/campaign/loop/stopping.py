"""When a run has done what was asked of it."""

from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.state import RunState
from bbopt.problem.variables import free_variables
from bbopt.text.duration import format_duration
from bbopt.text.wording import counted, shown

_BEFORE_THE_SEARCH = ("design", Origin.BASELINE, Origin.CHECK, Origin.GIVEN, Origin.IMPORT)
# With fewer successes than this times n + 1, a model may be sure of itself only because it has seen so little.
SUCCESSES_PER_UNIT = 3


def reason_to_stop(state: RunState, now: float) -> Ending | None:
    problem, best = state.problem, state.best
    stop, sign = problem.stop, problem.objectives[0].sign
    if best and stop.target is not None:
        reached = sign * state.belief.mean if state.belief and state.belief.id == best.id else state.loss(best)
        if reached <= sign * stop.target:
            return Ending(StopReason.TARGET, f"the target of {shown(stop.target)} is reached")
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
    if stop.time is not None and state.first_launch is not None and now - state.first_launch >= stop.time:
        return Ending(StopReason.TIME, f"its time of {format_duration(stop.time)} is up")
    return None


def awaits_expected_gain(state: RunState, now: float) -> bool:
    """Whether the run's going on hangs on that figure, and the journal lacks it for the latest results."""
    problem = state.problem
    if problem.stop.expected_improvement is None or state.expected_gain is not None or state.best is None:
        return False
    successes = sum(e.is_true_result and e.status == "ok" for e in state.evaluations)
    free = len(free_variables(problem.variables))
    return successes >= SUCCESSES_PER_UNIT * (free + 1) and reason_to_stop(state, now) is None
