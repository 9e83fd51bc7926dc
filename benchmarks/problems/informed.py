"""Variants that offer more than values: derivatives, or a cheap fidelity. A run ends once it is within 1%."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from bbopt.models.observation import Derivatives
from bbopt.problem.variables import Design, Real
from bbopt.surrogates.arrays import Array
from benchmarks.problems.problem import Outcome, Problem

ENOUGH = 0.01
DIFFERENCE_STEP = 1e-5  # of each range
ADJOINT_ERROR = 0.05
CHEAP_COST = 0.05
MESH_SHIFT, MESH_ERROR = 0.02, 0.1  # of each range, and of each response
SPREAD_SAMPLE = 200


def with_values_alone(problem: Problem, rng: Generator) -> Problem:
    """What the others are compared with."""
    return replace(problem, enough=ENOUGH)


def with_derivatives(problem: Problem, rng: Generator, orders: tuple[int, ...] = (1,), error: float = 0.0) -> Problem:
    """Of every response, by differences that are not charged. `error` is relative to the size of each gradient."""
    cube = _Cube(problem)

    def derivatives(design: Design) -> Derivatives:
        point, steps = cube.point(design), DIFFERENCE_STEP * np.eye(len(cube.names))
        middle = np.clip(point, DIFFERENCE_STEP, 1 - DIFFERENCE_STEP)  # the formulas may be undefined beyond
        here, above, below = (np.array([cube.responses(middle + s) for s in side * steps]) for side in (0, 1, -1))
        slopes, curvatures = (above - below) / (2 * DIFFERENCE_STEP), (above + below - 2 * here) / DIFFERENCE_STEP**2
        slopes += curvatures * (point - middle)[:, None]
        slopes += error * np.sqrt(np.mean(slopes**2, axis=0)) * rng.standard_normal(slopes.shape)
        return {
            (name, order): ((slopes, curvatures)[order - 1][index] / cube.widths[index] ** order).tolist()
            for index, name in enumerate(cube.names)
            for order in orders
        }

    def evaluate(design: Design) -> Outcome:
        outcome = problem.evaluate(design)
        return outcome if outcome.objective is None else replace(outcome, derivatives=derivatives(design))

    return replace(problem, evaluate=evaluate, enough=ENOUGH)


with_hessians = partial(with_derivatives, orders=(1, 2))
with_rough_gradients = partial(with_derivatives, error=ADJOINT_ERROR)


def with_coarse_mesh(problem: Problem, rng: Generator) -> Problem:
    """A cheap fidelity whose features are slightly displaced, and whose values are off by a smoothly varying share."""
    cube = _Cube(problem)
    shift, error = _waves(rng, len(cube.names), len(cube.names)), _waves(rng, len(cube.names), cube.response_count)

    def cheap(point: Array) -> Array:
        displaced = np.clip(point + MESH_SHIFT * shift(point), 0, 1)
        return cube.responses(displaced) * (1 - MESH_ERROR * (1 + error(point) / 2))

    return cube.offering(cheap)


def with_tilted_model(problem: Problem, rng: Generator) -> Problem:
    """Half of each response, plus a plane that rises by the response's own spread (Forrester et al. 2008)."""
    cube = _Cube(problem)
    sample = np.array([cube.responses(point) for point in rng.random((SPREAD_SAMPLE, len(cube.names)))])
    spreads = np.nanmedian(np.abs(sample - np.nanmedian(sample, axis=0)), axis=0)
    tilts = rng.standard_normal((len(cube.names), cube.response_count))
    tilts *= spreads / np.linalg.norm(tilts, axis=0)
    return cube.offering(lambda point: cube.responses(point) / 2 + (point - 0.5) @ tilts)


def with_misleading_model(problem: Problem, rng: Generator) -> Problem:
    """A cheap fidelity that answers for another design: the box is rolled by a third, and folded at its ends."""
    cube = _Cube(problem)
    shifts = rng.choice([-1 / 3, 1 / 3], len(cube.names))
    return cube.offering(lambda point: cube.responses(np.abs(1 - np.abs(point + shifts))))


def _waves(rng: Generator, inputs: int, outputs: int) -> Callable[[Array], Array]:
    """Smooth functions between -1 and 1, with about half a wave across the box."""
    frequencies, phases = rng.standard_normal((inputs, outputs)), rng.uniform(0, 2 * np.pi, outputs)
    frequencies *= np.pi / np.linalg.norm(frequencies, axis=0)
    return lambda point: np.sin(point @ frequencies + phases)


class _Cube:
    """The problem as a function on the unit cube."""

    def __init__(self, problem: Problem) -> None:
        reals = [variable for variable in problem.task.variables if isinstance(variable, Real)]
        if len(reals) < len(problem.task.variables) or problem.missed:
            raise ValueError(f"this variant needs real variables and one objective, which {problem.name} has not")
        self._problem, self._lower = problem, np.array([real.lower for real in reals])
        self.names, self.widths = [real.name for real in reals], np.array([real.upper for real in reals]) - self._lower
        self.response_count = 1 + len(problem.task.limits)

    def point(self, design: Design) -> Array:
        point: Array = (np.array([design[name] for name in self.names], dtype=float) - self._lower) / self.widths
        return point

    def responses(self, point: Array) -> Array:
        values = (self._lower + self.widths * point).tolist()
        outcome = self._problem.evaluate(dict(zip(self.names, values, strict=True)))
        failed = outcome.objective is None
        return np.full(self.response_count, np.nan) if failed else np.array([outcome.objective, *outcome.constraints])

    def offering(self, cheap: Callable[[Array], Array]) -> Problem:
        def evaluate(design: Design) -> Outcome:
            objective, *constraints = cheap(self.point(design)).tolist()
            return Outcome() if np.isnan(objective) else Outcome(objective, tuple(constraints))

        task = replace(self._problem.task, costs=(CHEAP_COST,))
        return replace(self._problem, task=task, cheaper=(evaluate,), enough=ENOUGH)
