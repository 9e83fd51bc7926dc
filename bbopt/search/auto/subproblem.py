"""The best point by the models' own word: sequential quadratic programming on their medians, within a box."""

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
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Solution:
    point: Array
    values: Array  # (1 + j,): the objective, then the constraints
    prices: Array  # (j,): the objective's gain for each unit by which a constraint is missed
    rates: Array  # (j,): the ratio of the objective's slope to each constraint's
    attainable: bool  # whether every limit could be met


def solve(problem: Region, start: Array, box: Box) -> Solution:
    """Minimizes the problem's first function within the limits of the others, or as nearly within them as can be."""
    programme = _Elastic(problem, start, box)
    constraints = {"type": "ineq", "fun": programme.margins, "jac": programme.margin_gradients}
    result = minimize(
        programme.loss,
        programme.first,
        jac=programme.loss_gradient,
        method="SLSQP",
        bounds=programme.bounds,
        constraints=constraints if programme.margins(programme.first).size else (),
        options={"maxiter": ITERATIONS, "ftol": TOLERANCE},
    )
    multipliers = result.get("multipliers", np.empty(0))  # there are none where the box holds every unknown
    return programme.solution(result.x if np.isfinite(result.x).all() else programme.first, multipliers)


class _Elastic:
    """The problem in units where all is of order 1, with a slack for each constraint, so that it is always solvable.

    The unknowns are d steps from the start, in widths of the box, and then the j slacks.
    Each finite limit is a row: sign * (function - limit) / scale + slack / ELASTICITY >= 0.
    """

    def __init__(self, problem: Region, start: Array, box: Box) -> None:
        self._problem, self._start, self._box = problem, start, box
        self._width = float((box.upper - box.lower).max()) or 1.0
        self._evaluations: dict[bytes, tuple[Array, Array]] = {}
        self._at_start, slopes = self._evaluate(np.zeros_like(start))
        self._scales = _scales(problem, slopes, start, box)
        count = len(self._scales)
        ends = np.concatenate([problem.lower, problem.upper])
        rows = np.flatnonzero(np.isfinite(ends))
        self._ends, self._owners = ends[rows], rows % count
        self._factors = np.where(rows < count, 1.0, -1.0) / self._scales[self._owners]
        self._by_slack = np.eye(count)[self._owners, 1:] / ELASTICITY
        self.first = np.append(np.zeros_like(start), ELASTICITY * self._misses(self._at_start))
        reach = (np.column_stack([box.lower, box.upper]) - start[:, None]) / self._width
        self.bounds = np.vstack([reach, np.tile([0.0, np.inf], (count - 1, 1))])

    def loss(self, unknowns: Array) -> float:
        change = self._evaluate(unknowns)[0][0] - self._at_start[0]
        return float(change / self._scales[0] + unknowns[len(self._start) :].sum())

    def loss_gradient(self, unknowns: Array) -> Array:
        return np.append(self._evaluate(unknowns)[1][:, 0] / self._scales[0], np.ones(len(self._scales) - 1))

    def margins(self, unknowns: Array) -> Array:
        inside: Array = (self._evaluate(unknowns)[0][self._owners] - self._ends) * self._factors
        return inside + self._by_slack @ unknowns[len(self._start) :]

    def margin_gradients(self, unknowns: Array) -> Array:
        return np.hstack([(self._evaluate(unknowns)[1][:, self._owners] * self._factors).T, self._by_slack])

    def solution(self, unknowns: Array, multipliers: Array) -> Solution:
        values = self._evaluate(unknowns)[0]
        rates = self._scales[0] / self._scales
        prices = rates * np.bincount(self._owners, np.clip(np.nan_to_num(multipliers), 0, ELASTICITY), len(rates))
        attainable = bool((self._misses(values) < 100 * TOLERANCE).all())
        return Solution(self._point(unknowns), values, prices[1:], rates[1:], attainable)

    def _point(self, unknowns: Array) -> Array:
        return self._box.clip(self._start + self._width * unknowns[: len(self._start)])

    def _evaluate(self, unknowns: Array) -> tuple[Array, Array]:
        """The functions and their slopes. SLSQP asks for the four parts of one evaluation separately."""
        if (key := unknowns[: len(self._start)].tobytes()) not in self._evaluations:
            step = DIFFERENCE_STEP * self._width
            values, slopes = with_slopes(self._problem.functions, self._point(unknowns), step, self._box)
            self._evaluations[key] = values, slopes * self._width
        return self._evaluations[key]

    def _misses(self, values: Array) -> Array:
        misses: Array = np.abs(values - np.clip(values, self._problem.lower, self._problem.upper)) / self._scales
        return misses[1:]


def _scales(problem: Region, slopes: Array, start: Array, box: Box) -> Array:
    """How much each function changes across the box. Its slope alone would vanish at a minimum."""
    middle = (box.lower + box.upper) / 2
    values = problem.functions(np.array([start, (box.lower + middle) / 2, (box.upper + middle) / 2]))
    steepness = np.hypot.reduce(np.abs(slopes), axis=0)  # a sum of squares would overflow
    changes = np.fmax(steepness, np.ptp(values, axis=0))
    scales: Array = np.where(changes > 0, changes, np.fmax(np.abs(values[0]), 1e-100))
    return scales
