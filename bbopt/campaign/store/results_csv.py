"""results.csv: one row for each evaluation, derived from the journal."""

import csv
import io

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import RESULTS, Run
from bbopt.files import replace_file
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Value, rounded


def write_results(run: Run) -> None:
    problem = run.state.problem
    names, ours = _users_names(problem), {key: own_heading(key, problem) for key in (*_BEFORE, *_AFTER)}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*(ours[key] for key in _BEFORE), *names, *(ours[key] for key in _AFTER)])
    for evaluation in run.state.with_status("running", "ok", "failed"):
        facts = _facts(evaluation)
        values = _values(run.state.problem, evaluation)
        row = [*(facts[key] for key in _BEFORE), *(values.get(name) for name in names), *(facts[key] for key in _AFTER)]
        writer.writerow(map(as_cell, row))
    replace_file(run.directory.path / RESULTS, text.getvalue(), durable=False)


_BEFORE = ("id", "status", "origin")
_AFTER = ("objective", "feasible", "seconds", "set_aside", "reason")


def own_heading(key: str, problem: Problem) -> str:
    """A user's column keeps its name, and ours makes way."""
    return f"bbopt_{key}" if key in _users_names(problem) else key


def _users_names(problem: Problem) -> list[str]:
    return [*(v.name for v in problem.variables), *(o.name for o in problem.outputs), *problem.derived]


def _values(problem: Problem, evaluation: Evaluation) -> dict[str, Value]:
    known = evaluation.assessment.values if evaluation.assessment else {}
    derived = {name: rounded(known[name]) for name in problem.derived if name in known}
    return {**evaluation.design, **(evaluation.result.outputs if evaluation.result else {}), **derived}


def _facts(evaluation: Evaluation) -> dict[str, object]:
    assessment = evaluation.assessment
    return {
        "id": evaluation.id,
        "status": evaluation.status,
        "origin": evaluation.origin,
        "objective": assessment.objectives[0] if assessment else None,
        "feasible": assessment.feasible if assessment else None,
        "seconds": evaluation.result.seconds if evaluation.result else None,
        "set_aside": evaluation.set_aside,
        "reason": evaluation.reason,
    }


def as_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r", "'"))
    ):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
