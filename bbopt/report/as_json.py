"""The object that `--json` prints. Scripts are written against it: keys may be added, but never changed."""

from typing import Any

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState, cost_of
from bbopt.report import effects, findings


def summarize(run: Run, with_evaluations: bool = True) -> dict[str, Any]:
    state, best = run.state, run.state.best
    summary: dict[str, Any] = {
        "state": findings.phase(run),
        "stop_reason": state.ending.reason.value if state.ending else None,
        "budget": state.problem.budget,
        "spent": cost_of(e for e in state.evaluations if not e.is_postponed),
        "counts": findings.counts(state),
        "best": _best(state, best) if best else None,
        "pareto": [member.id for member in state.front],
        "postponed": _postponed(state),
        "warnings": findings.warnings(state),
    }
    if state.edition.is_screening:
        summary |= effects.as_json(state)
    if with_evaluations:
        summary["evaluations"] = [_evaluation(state, e) for e in state.with_status("ok", "failed", "running")]
    return summary


def _postponed(state: RunState) -> dict[str, Any] | None:
    postponed = state.postponed
    if not postponed:
        return None
    ids = [evaluation.id for evaluation in postponed]
    return {"ids": ids, "reason": postponed[-1].postponement, "next_try": state.throttle.next_trial}


def _values(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "variables": evaluation.design,
        "outputs": evaluation.result.outputs if evaluation.result else {},
        "objectives": evaluation.assessment.objectives if evaluation.assessment else [],
    }


def _best(state: RunState, best: Evaluation) -> dict[str, Any]:
    entry = {"id": best.id, **_values(best)}
    if (belief := state.belief) and belief.id == best.id and not belief.front:
        entry["estimate"] = {"mean": belief.mean, "lower": belief.lower, "upper": belief.upper}
    return entry


def _evaluation(state: RunState, evaluation: Evaluation) -> dict[str, Any]:
    return {
        "id": evaluation.id,
        "status": evaluation.status,
        "origin": evaluation.origin,
        **_values(evaluation),
        "feasible": evaluation.is_feasible,
        "reason": evaluation.reason,
        "said": evaluation.said,
        "seconds": evaluation.result.seconds if evaluation.result else None,
        "why": evaluation.why,
        "set_aside": evaluation.set_aside,
        "fidelity": state.fidelity_of(evaluation),
    }
