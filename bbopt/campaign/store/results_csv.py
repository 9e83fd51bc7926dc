"""results.csv: one row for each evaluation, derived from the journal."""

import csv
import io
from typing import Any

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.arrays.elements import element_names
from bbopt.problem.arrays.series import SHORT, Series
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Value, rounded


def write_results(run: Run) -> None:
    run.results_file.write(_table(run))


def has_been_replaced(run: Run) -> bool:
    """By a copy that the user has saved."""
    return run.results_file.is_users(_table(run))


def _table(run: Run) -> str:
    text = io.StringIO()
    heading, *rows = as_rows(run)
    csv.writer(text, lineterminator="\n").writerows([heading, *(map(as_cell, row) for row in rows)])
    return text.getvalue()


def as_rows(run: Run) -> list[list[Any]]:
    """The first is the heading."""
    problem = run.state.problem
    names, (before, after) = _users_columns(run.state), _our_names(problem, run.state.has_run_cheap)
    rows: list[list[Any]] = [
        [*(own_heading(k, problem) for k in before), *names, *(own_heading(k, problem) for k in after)]
    ]
    front = {member.id for member in run.state.front}
    for evaluation in run.state.with_status("running", "ok", "failed"):
        facts = _facts(problem, evaluation) | {
            "fidelity": run.state.fidelity_of(evaluation),
            "pareto": evaluation.id in front,
        }
        values = _values(problem, evaluation)
        rows.append([*map(facts.get, before), *map(values.get, names), *map(facts.get, after)])
    return rows


def _our_names(problem: Problem, has_cheap: bool) -> tuple[list[str], list[str]]:
    """Of the columns before the user's own, and of those after them."""
    before = ["id", "status", "origin", *(["fidelity"] if problem.true_fidelity or has_cheap else [])]
    worth = [*_objective_names(problem), "feasible", *(["pareto"] if problem.has_front else [])]
    return before, [*worth, "seconds", "set_aside", "reason"]


def _objective_names(problem: Problem) -> list[str]:
    return (
        [f"objective_{i + 1}" for i in range(len(problem.objectives))]
        if len(problem.objectives) != 1
        else ["objective"]
    )


def own_heading(key: str, problem: Problem) -> str:
    """A user's column keeps its name, and ours makes way."""
    return f"bbopt_{key}" if key in _users_names(problem) else key


def _users_names(problem: Problem) -> list[str]:
    return [*(v.name for v in problem.variables), *(o.name for o in problem.outputs), *problem.derived]


def _users_columns(state: RunState) -> list[str]:
    """A short array has one for each element. Long arrays and curves have none."""
    problem = state.problem
    lengths = {output.name: 0 for output in problem.outputs if output.is_array and output.against is None}
    for outputs in (evaluation.result.outputs for evaluation in state.evaluations if evaluation.result and lengths):
        for name, longest in lengths.items():
            value = outputs.get(name)
            lengths[name] = max(longest, len(value) if isinstance(value, Series) else 0)
    columns = dict.fromkeys(problem.series_names, tuple[str, ...]())
    columns |= {name: element_names(name, length) for name, length in lengths.items() if length <= SHORT}
    for names in problem.elements.values():
        if len(names) > SHORT and names[0] in problem.derived:
            columns |= dict.fromkeys(names, ())
    return [column for name in _users_names(problem) for column in columns.get(name, (name,))]


def _values(problem: Problem, evaluation: Evaluation) -> dict[str, Value]:
    assessment = evaluation.assessment or evaluation.partial
    known = assessment.values if assessment else {}
    derived = {name: rounded(known[name]) for name in problem.derived if name in known}
    values = {**evaluation.design, **derived}
    for name, value in evaluation.result.outputs.items() if evaluation.result else ():
        if not isinstance(value, Series):
            values[name] = value
        elif len(value) <= SHORT:
            values.update(zip(element_names(name, len(value)), value.values, strict=True))
    return values


def _facts(problem: Problem, evaluation: Evaluation) -> dict[str, object]:
    assessment = evaluation.assessment
    return {
        "id": evaluation.id,
        "status": evaluation.status,
        "origin": evaluation.origin,
        **dict(zip(_objective_names(problem), assessment.objectives if assessment else (), strict=False)),
        "feasible": evaluation.is_feasible if assessment or evaluation.unmet_condition else None,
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
