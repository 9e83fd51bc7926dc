"""The best point by the models' own word: sequential quadratic programming on their medians, within a box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bbopt.search.maximizer import with_slopes
from bbopt.search.projection import Region
from bbopt.search.space import Box
from bbopt.surrogates.arrays import Array

DIFFERENCE_STEP = 1e-3  # of the box's width; a model's rounding errors would swamp a much shorter one
ELASTICITY = 100.0  # the price of missing a limit, where the objective and the constraints have slopes of 1
ITERATIONS = 30


@dataclass(frozen=True)
class Solution:
    point: Array
    values: Array  # (1 + j,): the objective, then the constraints
    prices: Array  # (j,): the objective's gain for each unit by which a constraint is missed
    rates: Array  # (j,): the ratio of the objective's slope to each constraint's
    attainable: bool  # whether every limit could be met


def solve(problem: Region, start: Array, box: Box) -> Solution:
    """Minimizes the problem's first function within the limits of the others; failing that, their worst miss."""
    width = float((box.upper - box.lower).max()) or 1.0
    evaluate = _memoized(
        lambda steps: with_slopes(problem.functions, start + width * steps, DIFFERENCE_STEP * width, box)
    )
    at_start, slopes = evaluate(np.zeros_like(start))
    scales = _scales(problem, slopes * width, start, box)
    # Each finite limit is a row: sign * (function - limit) / scale + slack >= 0.
    ends = np.concatenate([problem.lower, problem.upper])
    rows = np.flatnonzero(np.isfinite(ends))
    owners = rows % len(scales)
    factors = np.where(rows < len(scales), 1.0, -1.0) / scales[owners]

    def loss(unknowns: Array) -> float:
        return float((evaluate(unknowns[:-1])[0][0] - at_start[0]) / scales[0] + unknowns[-1])

    def loss_gradient(unknowns: Array) -> Array:
        return np.append(evaluate(unknowns[:-1])[1][:, 0] * width / scales[0], 1.0)

    def margins(unknowns: Array) -> Array:
        scaled: Array = (evaluate(unknowns[:-1])[0][owners] - ends[rows]) * factors + unknowns[-1] / ELASTICITY
        return scaled

    def margin_gradients(unknowns: Array) -> Array:
        by_step = (evaluate(unknowns[:-1])[1][:, owners] * factors * width).T
        return np.column_stack([by_step, np.full(len(rows), 1 / ELASTICITY)])

    first = np.zeros(len(start) + 1)
    first[-1] = -ELASTICITY * margins(first).min(initial=0.0)
    bounds = np.column_stack(
        [np.append((box.lower - start) / width, 0), np.append((box.upper - start) / width, np.inf)]
    )
    result = minimize(
        loss,
        first,
        jac=loss_gradient,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": margins, "jac": margin_gradients} if len(rows) else (),
        options={"maxiter": ITERATIONS, "ftol": 1e-7},
    )
    end = result.x if np.isfinite(result.x).all() else first
    rates = scales[0] / scales
    prices = rates * np.bincount(owners, np.clip(np.nan_to_num(result.multipliers), 0, ELASTICITY), len(scales))
    point = box.clip(start + width * end[:-1])
    return Solution(point, evaluate(end[:-1])[0], prices[1:], rates[1:], bool(end[-1] < 1e-3))


def _scales(problem: Region, slopes: Array, start: Array, box: Box) -> Array:
    """How much each function changes across the box. Its slope alone would vanish at a minimum."""
    middle = (box.lower + box.upper) / 2
    values = problem.functions(np.array([start, (box.lower + middle) / 2, (box.upper + middle) / 2]))
    changes = np.fmax(np.linalg.norm(slopes, axis=0), np.ptp(values, axis=0))
    scales: Array = np.where(changes > 0, changes, np.fmax(np.abs(values[0]), 1e-100))
    return scales


def _memoized(function: Callable[[Array], tuple[Array, Array]]) -> Callable[[Array], tuple[Array, Array]]:
    """SLSQP asks for the four parts of one evaluation separately."""
    answers: dict[bytes, tuple[Array, Array]] = {}

    def remembered(point: Array) -> tuple[Array, Array]:
        if (key := point.tobytes()) not in answers:
            answers[key] = function(point)
        return answers[key]

    return remembered
