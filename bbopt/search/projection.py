"""Moves many points at once into a region given by limits on smooth functions. Thin regions are never hit by chance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bbopt.models.space import Box
from bbopt.problem.limit import Limit
from bbopt.surrogates.arrays import Array, Mask, Points

Functions = Callable[[Points], Array]  # (m, d) to (m, j): j functions at m points

DIFFERENCE_STEP = 1e-7
CLEARANCE = 1e-8  # how far inside a limit to aim, as a distance: rounding the design must not push it out again
LONGEST_MOVE = 0.5


@dataclass(frozen=True)
class Region:
    """Where each of j functions lies between its limits."""

    functions: Functions
    lower: Array  # (j,)
    upper: Array  # (j,)

    @classmethod
    def of(cls, functions: Functions, limits: Sequence[Limit]) -> "Region":
        return cls(functions, np.array([limit.lower for limit in limits]), np.array([limit.upper for limit in limits]))

    def violated(self, values: Array) -> Mask:
        """Which of the functions' values lie outside their limits. An undefined one does."""
        return ~((self.lower <= values) & (values <= self.upper))

    def contains(self, points: Points) -> Mask:
        inside: Mask = ~np.any(self.violated(self.functions(points)), axis=1)
        return inside

    def project(self, points: Points, box: Box, movable: Mask, iterations: int = 20) -> Points:
        """Gauss-Newton steps of least length in the `movable` coordinates. Some points may not arrive."""
        points = points.copy()
        outside = np.arange(len(points))
        lately_violated = np.zeros((len(points), len(self.lower)), dtype=bool)
        for _ in range(iterations if movable.any() else 0):
            values = self.functions(points[outside])
            violated = self.violated(values)
            moving = violated.any(axis=1) & np.isfinite(values).all(axis=1)
            outside, values, violated = outside[moving], values[moving], violated[moving]
            if not len(outside):
                break
            # A limit that was met a step ago stays in the system, or a point would zigzag down a narrow wedge.
            moves = self._moves(points[outside], values, violated | lately_violated[outside], box, movable)
            lately_violated[outside] = violated
            points[outside] = box.clip(points[outside] + moves)
        return points

    def _moves(self, points: Points, values: Array, working: Mask, box: Box, movable: Mask) -> Points:
        jacobians = self._jacobians(points, values, box, movable)
        slopes = np.maximum(np.linalg.norm(jacobians, axis=2), np.finfo(float).tiny)
        clearance = np.minimum(CLEARANCE * slopes, (self.upper - self.lower) / 2)
        distances = working * (np.clip(values, self.lower + clearance, self.upper - clearance) - values) / slopes
        distances = np.clip(np.nan_to_num(distances), -LONGEST_MOVE, LONGEST_MOVE)
        normals = jacobians * (working / slopes)[:, :, None]
        moves = _shortest_solutions(normals, distances)
        blocked = ((points <= box.lower) & (moves < 0)) | ((points >= box.upper) & (moves > 0))
        if blocked.any():
            moves = _shortest_solutions(normals * ~blocked[:, None, :], distances)
        shortened: Points = moves * (LONGEST_MOVE / np.maximum(np.abs(moves).max(axis=1, keepdims=True), LONGEST_MOVE))
        return shortened

    def _jacobians(self, points: Points, values: Array, box: Box, movable: Mask) -> Array:
        """(m, j, d), by differences that stay in the box, outside which a formula may be undefined."""
        steps = np.where(points + DIFFERENCE_STEP <= box.upper, DIFFERENCE_STEP, -DIFFERENCE_STEP)[:, movable, None]
        shifted = points[:, None, :] + steps * np.eye(len(movable))[movable]
        changes = self.functions(shifted.reshape(-1, len(movable))).reshape(*shifted.shape[:2], -1) - values[:, None]
        jacobians = np.zeros((*values.shape, len(movable)))
        jacobians[:, :, movable] = np.nan_to_num(changes / steps, posinf=0.0, neginf=0.0).transpose(0, 2, 1)
        return jacobians


def _shortest_solutions(matrices: Array, targets: Array) -> Array:
    """For each of m systems, the shortest x with matrix @ x = target; damped where the rows are dependent."""
    gram = matrices @ matrices.transpose(0, 2, 1) + 1e-10 * np.eye(matrices.shape[1])
    solutions: Array = (matrices.transpose(0, 2, 1) @ np.linalg.solve(gram, targets[:, :, None]))[:, :, 0]
    return solutions
