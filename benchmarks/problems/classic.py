"""The 56 problems of classic.yaml."""

import math
from pathlib import Path
from typing import Any

import yaml

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real, rounded
from bbopt.search.task import Task
from benchmarks.problems.problem import Problem, Responses, Simulator, from_simulator


def classic_problems() -> list[Problem]:
    entries = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return [_problem(name, entry) for name, entry in entries.items()]


def _problem(name: str, entry: dict[str, Any]) -> Problem:
    variables = tuple(
        Real(name=f"x{number}", lower=rounded(lower), upper=rounded(upper))
        for number, (lower, upper) in enumerate(entry["bounds"], 1)
    )
    names = [variable.name for variable in variables]
    inequalities = [Limit(lower=0.0) for _ in entry.get("at_least_zero", ())]
    bands = [Limit(-entry["tolerance"], entry["tolerance"]) for _ in entry.get("equal_zero", ())]
    task = Task(variables=variables, limits=(*inequalities, *bands))
    return from_simulator(
        _simulator(entry, names),
        task,
        name=name,
        suite=entry["suite"],
        best=entry["best"],
        optimum=dict(zip(names, entry["at"], strict=True)),
        equalities=frozenset(range(len(inequalities), len(task.limits))),
        may_fail="fails_if" in entry,
    )


def _simulator(entry: dict[str, Any], names: list[str]) -> Simulator:
    """The formulas are this package's own source, with sums and conditionals, so Python evaluates them."""

    def compiled(formula: str) -> Any:
        return compile(formula, "classic.yaml", "eval")

    helpers = {name: compiled(formula) for name, formula in entry.get("let", {}).items()}
    crashes = compiled(entry.get("fails_if", "False"))
    objective = compiled(entry["minimize"])
    constraints = [compiled(formula) for key in ("at_least_zero", "equal_zero") for formula in entry.get(key, ())]

    def simulate(design: Design) -> Responses | None:
        scope = {**vars(math), **entry.get("data", {}), **design, "x": [design[name] for name in names]}
        for name, helper in helpers.items():
            scope[name] = eval(helper, scope)
        if eval(crashes, scope):
            return None
        return eval(objective, scope), [eval(constraint, scope) for constraint in constraints]

    return simulate
