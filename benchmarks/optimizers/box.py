"""A problem as the peers take it: numbers in a box go in, and an array of responses comes out."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real, Stepped, Value, Variable, free_variables, rounded
from benchmarks.problems.problem import all_limits, known_values
from benchmarks.recorder import Recorder

Vector = NDArray[np.float64]


class Box:
    """A real variable's coordinate lies in [0, 1]; any other's is the index of its level.

    Constraints that need no simulation follow the simulated ones, and are presented like them.
    """

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._task = task = recorder.problem.task
        self.variables = free_variables(task.variables)
        self.limits = all_limits(task)
        self.objective_count = 1 + len(task.further_objectives)
        self.equalities = recorder.problem.equalities
        self.upper = np.array([1.0 if isinstance(v, Real) else len(levels(v)) - 1.0 for v in self.variables])
        self.is_discrete = np.array([not isinstance(variable, Real) for variable in self.variables])

    def design_at(self, point: Sequence[float] | Vector) -> Design:
        coordinates = np.clip(point, 0.0, self.upper).tolist()
        free = {v.name: _value_at(v, coordinate) for v, coordinate in zip(self.variables, coordinates, strict=True)}
        return {v.name: free[v.name] if v.fixed is None else v.fixed for v in self._task.variables}

    def starting_point(self, rng: np.random.Generator) -> Vector:
        """The centre for a local method's first attempt, and a random point for each later one."""
        size = len(self.variables)
        fractions = rng.random(size) if self.recorder.evaluations else np.full(size, 0.5)
        return np.where(self.is_discrete, np.floor(fractions * (self.upper + 1)), fractions)

    def evaluate(self, point: Sequence[float] | Vector) -> Vector:
        """The objectives and then the constraints; all NaN where the evaluation fails."""
        design = self.design_at(point)
        outcome = self.recorder.evaluate(design)
        if outcome.objective is None:
            return np.full(self.objective_count + len(self.limits), np.nan)
        return np.array([outcome.objective, *outcome.further, *outcome.constraints, *known_values(self._task, design)])

    def residuals(self, point: Vector) -> Vector:
        residuals = self.recorder.evaluate(self.design_at(point)).residuals
        if residuals is None:
            raise ValueError(f"{self.recorder.problem.name} is no calibration")
        return residuals


def levels(variable: Variable) -> Sequence[Value]:
    assert not isinstance(variable, Real)
    if isinstance(variable, Stepped):
        return [variable.level(index) for index in range(variable.count)]
    return variable.values


def excesses(value: float, limit: Limit) -> list[float]:
    """The limit in the form g <= 0: one value for each of its finite ends."""
    ends = ((limit.lower, limit.lower - value), (limit.upper, value - limit.upper))
    return [float(excess) for end, excess in ends if math.isfinite(end)]


def middle(limit: Limit) -> float:
    return (limit.lower + limit.upper) / 2


def _value_at(variable: Variable, coordinate: float) -> Value:
    if not isinstance(variable, Real):
        return levels(variable)[round(coordinate)]
    if variable.log:
        return rounded(variable.lower * (variable.upper / variable.lower) ** coordinate)
    return rounded(variable.lower + coordinate * (variable.upper - variable.lower))
