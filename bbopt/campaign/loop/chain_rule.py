"""From the derivatives of the outputs to those of the objectives and the constraints, which are formulas of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Categorical, Listed, Real, Stepped
from bbopt.search.task import Columns, Derivatives

Array = NDArray[np.float64]

STEP = 1e-4  # of a variable's range. The formulas are differenced along each output's Taylor series.


def derivatives_of(problem: Problem, evaluations: Sequence[Evaluation]) -> list[Derivatives]:
    """For each evaluation. One that an output lacks leaves unknown those of the formulas that use that output."""
    found: list[dict[tuple[str, int], list[float]]] = [{} for _ in evaluations]
    differentiated = {derivative.by for derivative in problem.derivatives}
    variables = [v for v in problem.variables if v.name in differentiated and not isinstance(v, Categorical)]
    columns = _columns(problem, evaluations) if variables else {}
    for variable in variables:
        name, step = variable.name, STEP * _scale(variable, columns)
        with np.errstate(all="ignore"):
            below, above = (_responses(problem, columns, name, sign * step, order=1) for sign in (-1, 1))
            slopes = (above - below) / (2 * step)
            below, here, above = (_responses(problem, columns, name, sign * step, order=2) for sign in (-1, 0, 1))
            curvatures = (above - 2 * here + below) / step**2
        for derivatives, first, second in zip(found, slopes.T.tolist(), curvatures.T.tolist(), strict=True):
            derivatives |= {(name, 1): first, (name, 2): second}
    return list(found)


def _columns(problem: Problem, evaluations: Sequence[Evaluation]) -> Columns:
    rows = [{**(e.result.outputs if e.result else {}), **e.design} for e in evaluations]
    names = [*(variable.name for variable in problem.variables), *(output.name for output in problem.outputs)]
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}


def _scale(variable: Real | Stepped | Listed, columns: Columns) -> Array:
    values = np.abs(columns[variable.name]).astype(float)
    width = np.ptp(variable.values) if isinstance(variable, Listed) else variable.upper - variable.lower
    return values if variable.log or not width else np.full(len(values), width)


def _responses(problem: Problem, columns: Columns, by: str, step: Array, order: int) -> Array:
    """(responses, evaluations): the signed objectives and the modelled constraints, with one variable moved."""
    named = {(d.of, d.order): columns[d.name] for d in problem.derivatives if d.by == by}
    moved = {**columns, by: columns[by] + step}
    for name in (output.name for output in problem.outputs):
        bend = named.get((name, 2), np.nan) if order == 2 else 0.0
        moved[name] = columns[name] + step * (named.get((name, 1), np.nan) + step * bend / 2)
    objectives = [objective.sign * problem.computed(objective.formula, moved) for objective in problem.objectives]
    constraints = [problem.computed(problem.constraints[i].quantity, moved) for i in problem.modelled_constraints]
    return np.array([np.broadcast_to(response, len(step)) for response in (*objectives, *constraints)])
