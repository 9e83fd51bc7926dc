"""When a run has done what was asked of it."""

from bbopt.campaign.store.ending import Ending, StopReason
from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.state import RunState
from bbopt.text.duration import format_duration
from bbopt.text.wording import counted, shown

_BEFORE_THE_SEARCH = ("design", Origin.BASELINE, Origin.CHECK, Origin.GIVEN, Origin.IMPORT)


def reason_to_stop(state: RunState, now: float) -> Ending | None:
    problem, best = state.problem, state.best
    stop, sign = problem.stop, problem.objectives[0].sign
    if best and stop.target is not None:
        reached = sign * state.belief.mean if state.belief and state.belief.id == best.id else state.cost(best)
        if reached <= sign * stop.target:
            return Ending(StopReason.TARGET, f"the target of {shown(stop.target)} is reached")
    if state.spent >= problem.budget:
        return Ending(StopReason.BUDGET, f"the budget of {problem.budget} is spent")
    if best and stop.no_improvement is not None:
        since = [e for e in state.evaluations[best.id :] if e.informs and e.origin not in _BEFORE_THE_SEARCH]
        if len(since) >= stop.no_improvement:
            return Ending(StopReason.NO_IMPROVEMENT, f"{counted(len(since), 'evaluation')} brought no improvement")
    if stop.time is not None and state.first_launch is not None and now - state.first_launch >= stop.time:
        return Ending(StopReason.TIME, f"its time of {format_duration(stop.time)} is up")
    return None
