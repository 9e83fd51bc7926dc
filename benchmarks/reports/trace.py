"""One run, evaluation by evaluation."""

import math
from collections.abc import Iterable

from bbopt.problem.variables import Value
from benchmarks.problems.catalog import problem_for
from benchmarks.reports.table import markdown, seconds
from benchmarks.runs import Run
from benchmarks.score import score


def trace(run: Run, *, with_reasons: bool = False) -> str:
    """A star marks each evaluation that changed the best error."""
    problem = problem_for(run.key)
    rows = []
    for number, evaluation in enumerate(run.evaluations, 1):
        margins = [
            limit.margin(value) for limit, value in zip(problem.task.limits, evaluation.constraints, strict=False)
        ]
        rows.append(
            [
                f"{number}{'*' * (evaluation.best_error != run.error_after(number - 1))}",
                evaluation.origin,
                "failed" if evaluation.objective is None else f"{evaluation.objective:.7g}",
                f"{min(margins):.1e}" if margins else "",
                _error(evaluation.error),
                _error(evaluation.best_error),
                _values(evaluation.design[variable.name] for variable in problem.task.variables),
                *([evaluation.why] if with_reasons else []),
            ]
        )
    header = ["#", "origin", "objective", "least margin", "error", "best error", "design", *["why"] * with_reasons]
    share = score(run, problem.targets)
    summary = f"{run.optimizer} {run.ending}, with a score of {share:.2f} for {seconds(run.cpu_seconds)} of CPU."
    if problem.optimum:
        at = _values(problem.optimum[variable.name] for variable in problem.task.variables)
        summary += f"\nThe optimum is {problem.best:.7g}, at {at}."
    return "\n\n".join(filter(None, [markdown(header, rows), summary, run.note]))


def _error(error: float) -> str:
    return "" if math.isinf(error) else f"{error:.1e}"


def _values(values: Iterable[Value]) -> str:
    return " ".join(f"{value:>9}" if isinstance(value, str) else f"{value:9.6g}" for value in values)
