"""The 22 problems that Ji, Kim and Xu (2013) print. Each is shifted so that its least value is 1."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import rosen

from bbopt.problem.variables import Design, Real
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array
from benchmarks.problems.catalog import all_problems
from benchmarks.problems.problem import Problem, Responses, from_simulator

Function = Callable[[Array], float]  # whose least value is 0


def ackley(x: Array) -> float:
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x))))


def beale(x: Array) -> float:
    return float(sum((c - x[0] + x[0] * x[1] ** power) ** 2 for power, c in enumerate((1.5, 2.25, 2.625), 1)))


def colville(x: Array) -> float:
    """Wood's function is the same one."""
    a, b, c, d = x.tolist()
    valleys = 100 * (a * a - b) ** 2 + (a - 1) ** 2 + 90 * (c * c - d) ** 2 + (c - 1) ** 2
    return float(valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1))


def powell(x: Array) -> float:
    a, b, c, d = x.reshape(-1, 4).T
    return float(np.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4))


def rastrigin(x: Array) -> float:
    return float(np.sum(10 + x**2 - 10 * np.cos(2 * np.pi * x)))


def schwefel(x: Array) -> float:
    return float(np.sum(418.9828872724338 - x * np.sin(np.sqrt(np.abs(x)))))


def zakharov(x: Array) -> float:
    weighted = np.arange(1, len(x) + 1) @ x / 2
    return float(x @ x + weighted**2 + weighted**4)


def _problem(name: str, function: Function, bounds: list[tuple[float, float]], optimum: list[float]) -> Problem:
    variables = tuple(Real(name=f"x{i}", lower=lower, upper=upper) for i, (lower, upper) in enumerate(bounds, 1))

    def simulate(design: Design) -> Responses:
        return 1 + function(np.array(list(design.values()), dtype=float)), ()

    at = {variable.name: value for variable, value in zip(variables, optimum, strict=True)}
    return from_simulator(simulate, Task(variables=variables), name=name, suite="ji", best=1.0, optimum=at)


def _on_a_cube(name: str, function: Function, lower: float, upper: float, optimum: list[float]) -> Problem:
    return _problem(name, function, [(lower, upper)] * len(optimum), optimum)


def _shifted(name: str, bounds: list[tuple[float, float]] | None = None) -> Problem:
    """One of the benchmark's own."""
    problem = all_problems()[name]
    assert problem.optimum is not None
    names = list(problem.optimum)

    def function(x: Array) -> float:
        objective = problem.evaluate(dict(zip(names, x.tolist(), strict=True))).objective
        assert objective is not None
        return objective - problem.best

    own = [(v.lower, v.upper) for v in problem.task.variables if isinstance(v, Real)]
    return _problem(name, function, bounds or own, list(map(float, problem.optimum.values())))


@cache
def ji_problems() -> dict[str, Problem]:
    problems = [
        *map(_shifted, ("branin", "goldpr", "hartman3", "hartman6", "shekel5", "shekel7", "shekel10")),
        _shifted("camel6", [(-3, 3), (-2, 2)]),
        _on_a_cube("ackley5", ackley, -20, 40, [0] * 5),
        _on_a_cube("beale", beale, -4.5, 4.5, [3, 0.5]),
        *(_on_a_cube(name, colville, -10, 10, [1] * 4) for name in ("colville", "wood")),
        *(_on_a_cube(f"powell{n}", powell, -5, 4, [0] * n) for n in (4, 8, 12)),
        _on_a_cube("rastrigin2", rastrigin, -4, 6, [0] * 2),
        *(_on_a_cube(f"rosen{n}", rosen, -5, 5, [1] * n) for n in (2, 5)),
        _on_a_cube("schwefel2", schwefel, -500, 500, [420.968746] * 2),
        _on_a_cube("sphere10", lambda x: float(x @ x), -80, 120, [0] * 10),
        *(_on_a_cube(f"zakharov{n}", zakharov, -5, 10, [0] * n) for n in (2, 5)),
    ]
    return {problem.name: problem for problem in sorted(problems, key=lambda problem: problem.dimension)}
