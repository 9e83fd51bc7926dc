"""Sequential quadratic programming within a box, on functions that come with their gradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bbopt.models.samples import violations_of
from bbopt.models.space import Box
from bbopt.surrogates.arrays import Array, Mask

ELASTICITY = 100.0  # the penalty on a violation, where the objective and the constraints have gradients of length 1
ITERATIONS = 30
TOLERANCE = 1e-7
FINE_TOLERANCE = 1e-12  # for a second try: in a narrow valley the first steps gain too little for SLSQP to go on
NEAR_WEIGHT = 0.01  # of the objective against half the squared step, in a programme that stays near
NEAR_ITERATIONS = 5
_SCREENING_ROUNDS = 3


@dataclass(frozen=True)
class Programme:
    """Minimize the greatest of the first `pieces` functions, with the other j between their limits."""

    linearize: Callable[[Array], tuple[Array, Array]]  # their values, and their gradients as rows
    pieces: int
    lower: Array  # (j,)
    upper: Array  # (j,)
    stays_near: bool = False  # whether the shortest step into the limits is wanted, rather than the optimum


@dataclass(frozen=True)
class Solution:
    point: Array
    objective: float
    constraints: Array  # (j,)
    multipliers: Array  # (j,): the objective's gain for each unit by which a limit is relaxed
    rates: Array  # (j,): the ratio of the objective's change across the box to each constraint's
    attainable: bool  # whether every limit could be met


def solve(programme: Programme, start: Array, box: Box) -> Solution:
    """Where the limits cannot be met, their violations at the start are cut by as large a share as can be."""
    scaled = _Scaled(programme, start, box)
    working = scaled.within_reach()
    for _ in range(_SCREENING_ROUNDS):
        solution, violated = _Elastic(scaled, working).solve()
        if not (violated & ~working).any():
            break
        working |= violated
    return solution


class _Scaled:
    """The programme in units where all is of order 1: steps from the start in widths of the box, and rows.

    Each finite limit is a row: its margin, which must not be negative.
    """

    def __init__(self, programme: Programme, start: Array, box: Box) -> None:
        self.programme, self._start, self._box = programme, start, box
        self._width = float((box.upper - box.lower).max()) or 1.0
        self.bounds = (np.column_stack([box.lower, box.upper]) - start[:, None]) / self._width
        self._evaluations: dict[bytes, tuple[Array, Array]] = {}

        values, gradients = self.evaluate(np.zeros_like(start))
        far = np.where(self.bounds.sum(axis=1) > 0, self.bounds[:, 1], self.bounds[:, 0]) / 2
        self._curvatures = np.nan_to_num(np.abs(self.evaluate(far)[0] - values - gradients @ far))
        steepness = np.hypot.reduce(np.abs(gradients), axis=1)  # a sum of squares would overflow
        changes = np.fmax(steepness, self._curvatures / np.sqrt(len(start)))  # a gradient vanishes at a minimum
        scales = np.where(changes > 0, changes, np.fmax(np.abs(values), 1e-100))
        self.objective_scale = float(scales[: programme.pieces].max())
        self.scales = scales[programme.pieces :]
        self._first_objective = float(values[: programme.pieces].max())

        ends = np.concatenate([programme.lower, programme.upper])
        rows = np.flatnonzero(np.isfinite(ends))
        self.owners, self._ends = rows % max(len(self.scales), 1), ends[rows]
        self._factors = np.where(rows < len(self.scales), 1.0, -1.0) / self.scales[self.owners]
        self._functions = programme.pieces + self.owners

    def point(self, steps: Array) -> Array:
        return self._box.clip(self._start + self._width * steps)

    def evaluate(self, steps: Array) -> tuple[Array, Array]:
        """SLSQP asks for the four parts of one evaluation separately."""
        key = steps.tobytes()
        if key not in self._evaluations:
            values, gradients = self.programme.linearize(self.point(steps))
            self._evaluations[key] = values, gradients * self._width
        return self._evaluations[key]

    def pieces(self, steps: Array) -> Array:
        return (self.evaluate(steps)[0][: self.programme.pieces] - self._first_objective) / self.objective_scale

    def piece_gradients(self, steps: Array) -> Array:
        return self.evaluate(steps)[1][: self.programme.pieces] / self.objective_scale

    def margins(self, steps: Array) -> Array:
        margins: Array = (self.evaluate(steps)[0][self._functions] - self._ends) * self._factors
        return margins

    def margin_gradients(self, steps: Array) -> Array:
        gradients: Array = self.evaluate(steps)[1][self._functions] * self._factors[:, None]
        return gradients

    def within_reach(self) -> Mask:
        """The rows that a step in the box might violate. Of thousands of limits, few dozen usually are."""
        start = np.zeros(len(self.bounds))
        gradients = self.margin_gradients(start)
        fall = -np.minimum(gradients * self.bounds[:, 0], gradients * self.bounds[:, 1]).sum(axis=1)
        reach: Mask = self.margins(start) < 1.5 * fall + 4 * self._curvatures[self._functions] * np.abs(self._factors)
        return reach


class _Elastic:
    """The unknowns are the d steps, a slack and a ceiling.

    The slack gives each row back a share of its violation at the start, so there is always a solution (Powell 1978).
    The ceiling lies over the objective's pieces, if there are several.
    """

    def __init__(self, scaled: _Scaled, working: Mask) -> None:
        self._scaled, self._working = scaled, np.flatnonzero(working)
        self._dimension = len(scaled.bounds)
        self._stays_near = scaled.programme.stays_near
        self._weight = NEAR_WEIGHT if self._stays_near else 1.0
        self._has_pieces = scaled.programme.pieces > 1
        violations = np.maximum(-scaled.margins(np.zeros(self._dimension))[self._working], 0.0)
        self._first_slack = ELASTICITY * float(violations.sum())
        self._by_slack = violations / (self._first_slack or 1.0)

    def solve(self) -> tuple[Solution, Mask]:
        """Also says which rows the solution violates."""
        first = np.append(np.zeros(self._dimension), [self._first_slack, 0.0])
        ceiling = (-np.inf, np.inf) if self._has_pieces else (0.0, 0.0)
        rows = {"type": "ineq", "fun": self._rows, "jac": self._row_gradients}
        for tolerance in (TOLERANCE, FINE_TOLERANCE):
            result = minimize(
                self._loss,
                first,
                jac=self._loss_gradient,
                method="SLSQP",
                bounds=np.vstack([self._scaled.bounds, (0.0, self._first_slack), ceiling]),
                constraints=rows if len(self._working) or self._has_pieces else (),
                options={"maxiter": NEAR_ITERATIONS if self._stays_near else ITERATIONS, "ftol": tolerance},
            )
            if self._stays_near or self._loss(first) - result.fun > 10 * TOLERANCE:
                break
        steps = (result.x if np.isfinite(result.x).all() else first)[: self._dimension]
        multipliers = result.get("multipliers", np.zeros(len(self._rows(first))))  # none if the box holds every unknown
        violated = self._scaled.margins(steps) < -100 * TOLERANCE
        return self._solution(steps, np.clip(np.nan_to_num(multipliers), 0, ELASTICITY)), violated

    def _solution(self, steps: Array, multipliers: Array) -> Solution:
        scaled, programme, count = self._scaled, self._scaled.programme, len(self._working)
        values = scaled.evaluate(steps)[0]
        objective, constraints = float(values[: programme.pieces].max()), values[programme.pieces :]
        rates = scaled.objective_scale / scaled.scales
        by_limit = rates * np.bincount(scaled.owners[self._working], multipliers[:count], len(rates))
        violations = violations_of(constraints, programme.lower, programme.upper) / scaled.scales
        attainable = bool((violations < 100 * TOLERANCE).all())
        return Solution(scaled.point(steps), objective, constraints, by_limit, rates, attainable)

    def _loss(self, unknowns: Array) -> float:
        steps, (slack, ceiling) = unknowns[:-2], unknowns[-2:]
        objective = ceiling if self._has_pieces else self._scaled.pieces(steps)[0]
        return float(self._weight * objective + slack + self._stays_near * (steps @ steps) / 2)

    def _loss_gradient(self, unknowns: Array) -> Array:
        steps = unknowns[:-2]
        by_step = self._stays_near * steps
        if not self._has_pieces:
            by_step = by_step + self._weight * self._scaled.piece_gradients(steps)[0]
        return np.concatenate([by_step, [1.0, self._weight * self._has_pieces]])

    def _rows(self, unknowns: Array) -> Array:
        steps, (slack, ceiling) = unknowns[:-2], unknowns[-2:]
        margins: Array = self._scaled.margins(steps)[self._working] + slack * self._by_slack
        return np.append(margins, ceiling - self._scaled.pieces(steps)) if self._has_pieces else margins

    def _row_gradients(self, unknowns: Array) -> Array:
        steps, count = unknowns[:-2], len(self._working)
        gradients = np.zeros((count + self._has_pieces * self._scaled.programme.pieces, len(unknowns)))
        gradients[:count, :-2] = self._scaled.margin_gradients(steps)[self._working]
        gradients[:count, -2] = self._by_slack
        if self._has_pieces:
            gradients[count:, :-2] = -self._scaled.piece_gradients(steps)
            gradients[count:, -1] = 1.0
        return gradients
