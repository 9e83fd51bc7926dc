"""The kinds of outcome that every figure tells apart in the same way."""

from collections.abc import Iterable

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.report.drawing import style

FEASIBLE, INFEASIBLE, FAILED, RUNNING = "feasible", "infeasible", "failed", "running"
MARKS = {FEASIBLE: style.DOT, INFEASIBLE: style.TRIANGLE, FAILED: style.CROSS}


def outcome_of(evaluation: Evaluation) -> str:
    if evaluation.status == "ok":
        return FEASIBLE if evaluation.is_feasible else INFEASIBLE
    return FAILED if evaluation.status == "failed" else RUNNING


def by_outcome(evaluations: Iterable[Evaluation]) -> dict[str, list[Evaluation]]:
    """Those that occur."""
    groups: dict[str, list[Evaluation]] = {outcome: [] for outcome in (*MARKS, RUNNING)}
    for evaluation in evaluations:
        groups[outcome_of(evaluation)].append(evaluation)
    return {outcome: group for outcome, group in groups.items() if group}
