"""Variants that pose the problem differently. Each keeps the optimum within reach, and lets no better one in."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real, Variable, free_variables, rounded
from benchmarks.problems.problem import Outcome, Problem, error_scale, is_feasible, standard_budget

LARGEST_TRIM = 0.2  # of a variable's range, at each end
DECADES_OF_RESCALING = 3
WIDENING = 10
FEASIBLE_SHARE = 1e-3
VOLUME_SAMPLES = 200_000
IDLE_VARIABLES = 3


def transformed(problem: Problem, rng: Generator) -> Problem:
    """The variables permuted, reflected at random and given other bounds; every output in other units."""
    optimum = _movable_optimum(problem)
    signs = {variable.name: int(rng.choice((-1, 1))) for variable in _linear_reals(problem)}

    def reflect(design: Design) -> Design:
        return {name: signs[name] * float(value) if name in signs else value for name, value in design.items()}

    def moved(variable: Real) -> Real:
        # Bounds only move inwards, where no better optimum can be, and at most half way to the optimum.
        at, largest = float(optimum[variable.name]), LARGEST_TRIM * _width(variable)
        lower = variable.lower + rng.uniform(0, min(largest, (at - variable.lower) / 2))
        upper = variable.upper - rng.uniform(0, min(largest, (variable.upper - at) / 2))
        lower, upper = sorted(signs[variable.name] * end for end in (lower, upper))
        return replace(variable, lower=rounded(lower), upper=rounded(upper), baseline=None)

    variables = _with_replaced(problem, [moved(variable) for variable in _linear_reals(problem)])
    reflected = replace(
        problem,
        task=replace(problem.task, variables=variables),
        evaluate=lambda design: problem.evaluate(reflect(design)),
        optimum=reflect(optimum),
    )
    return permuted(reflected, rng)


def permuted(problem: Problem, rng: Generator) -> Problem:
    """The variables in another order, and every output in other units."""
    variables = problem.task.variables
    shuffled = tuple(variables[index] for index in rng.permutation(len(variables)))
    return _rescaled(replace(problem, task=replace(problem.task, variables=shuffled)), rng)


def _rescaled(problem: Problem, rng: Generator) -> Problem:
    exponents = rng.uniform(-DECADES_OF_RESCALING, DECADES_OF_RESCALING, 1 + len(problem.task.limits))
    objective_factor, *factors = (10**exponents).tolist()

    def evaluate(design: Design) -> Outcome:
        outcome = problem.evaluate(design)
        if outcome.objective is None:
            return outcome
        constraints = tuple(factor * value for factor, value in zip(factors, outcome.constraints, strict=True))
        return replace(outcome, objective=objective_factor * outcome.objective, constraints=constraints)

    limits = zip(factors, problem.task.limits, strict=True)
    task = replace(problem.task, limits=tuple(Limit(f * limit.lower, f * limit.upper) for f, limit in limits))
    return replace(problem, task=task, evaluate=evaluate, best=objective_factor * problem.best)


def with_wide_bounds(problem: Problem, rng: Generator) -> Problem:
    """Each range is `WIDENING` times too wide.

    The formulas may be undefined or lower out there. So a design outside takes the outputs of the nearest one inside,
    and its objective grows with the square of the distance.
    """
    _movable_optimum(problem)
    reals, scale = _linear_reals(problem), error_scale(problem.best)

    def widened(variable: Real) -> Real:
        lower = variable.lower - rng.uniform(0, WIDENING - 1) * _width(variable)
        return replace(variable, lower=rounded(lower), upper=rounded(lower + WIDENING * _width(variable)))

    def evaluate(design: Design) -> Outcome:
        inside = {v.name: min(max(float(design[v.name]), v.lower), v.upper) for v in reals}
        outcome = problem.evaluate({**design, **inside})
        if outcome.objective is None:
            return outcome
        squared_distance = float(np.sum((_fractions(reals, design) - _fractions(reals, inside)) ** 2))
        rise = (abs(outcome.objective - problem.best) + scale) * squared_distance
        return replace(outcome, objective=outcome.objective + rise, error=outcome.error + rise / scale)

    variables = _with_replaced(problem, [widened(variable) for variable in reals])
    return replace(problem, task=replace(problem.task, variables=variables), evaluate=evaluate)


def with_tiny_feasible_region(problem: Problem, rng: Generator) -> Problem:
    """One more constraint: a ball that holds `FEASIBLE_SHARE` of the box, and the optimum off its centre."""
    reals = _linear_reals(problem)
    if not reals:
        raise ValueError(f"{problem.name} has no real variable to constrain")
    optimum = _fractions(reals, _movable_optimum(problem))
    samples = rng.random((VOLUME_SAMPLES, len(reals)))

    def radius_around(centre: NDArray[np.float64]) -> float:
        return float(np.quantile(np.linalg.norm(samples - centre, axis=1), FEASIBLE_SHARE))

    # A ball in a corner has twice the radius of a free one, so a shift of under half a radius keeps the optimum inside.
    direction = rng.normal(size=len(reals))
    centre = np.clip(optimum + 0.4 * radius_around(optimum) * direction / np.linalg.norm(direction), 0, 1)
    radius, ball = radius_around(centre), Limit(upper=1.0)

    def evaluate(design: Design) -> Outcome:
        outcome = problem.evaluate(design)
        if outcome.objective is None:
            return outcome
        reach = float(np.sum((_fractions(reals, design) - centre) ** 2)) / radius**2
        error = outcome.error if is_feasible([reach], [ball], frozenset()) else math.inf
        return replace(outcome, constraints=(*outcome.constraints, reach), error=error)

    return replace(problem, task=replace(problem.task, limits=(*problem.task.limits, ball)), evaluate=evaluate)


def with_idle_variables(problem: Problem, rng: Generator) -> Problem:
    """Variables that do nothing, among the others. The budget grows with them, as the score's checkpoints do."""
    idle = {f"idle{number}": 0.5 for number in range(1, IDLE_VARIABLES + 1)}
    variables = list(problem.task.variables)
    for name in idle:
        variables.insert(rng.integers(len(variables) + 1), Real(name=name, lower=0.0, upper=1.0))
    task = replace(problem.task, variables=tuple(variables))
    return replace(
        problem,
        task=task,
        evaluate=lambda design: problem.evaluate({name: design[name] for name in design if name not in idle}),
        optimum=problem.optimum and {**problem.optimum, **idle},
        budget=standard_budget(task, problem.targets),
    )


def _movable_optimum(problem: Problem) -> Design:
    if problem.optimum is None or problem.task.known_constraints or problem.task.known_objective:
        raise ValueError(f"this variant needs the optimum of {problem.name}, and all of its responses simulated")
    return problem.optimum


def _linear_reals(problem: Problem) -> list[Real]:
    return [v for v in free_variables(problem.task.variables) if isinstance(v, Real) and not v.log]


def _with_replaced(problem: Problem, replacements: list[Real]) -> tuple[Variable, ...]:
    by_name = {variable.name: variable for variable in replacements}
    return tuple(by_name.get(variable.name, variable) for variable in problem.task.variables)


def _width(variable: Real) -> float:
    return variable.upper - variable.lower


def _fractions(reals: list[Real], design: Design) -> NDArray[np.float64]:
    return np.array([(float(design[variable.name]) - variable.lower) / _width(variable) for variable in reals])
