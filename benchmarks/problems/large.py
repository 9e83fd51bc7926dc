"""Problems of industrial size, posed as an engineer would: each limited response as a share of its limit."""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real, rounded
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array
from benchmarks.problems.problem import Problem, Responses, from_simulator
from benchmarks.problems.trusses import Ratios, truss10, truss72, truss105, truss200
from benchmarks.score import LARGE_TARGETS

SLACK = 1e-4


def large_problems() -> list[Problem]:
    """Each optimum was found by SLSQP from many starts, and is within 2e-4 of any published one."""
    large = partial(sized_problem, "large")
    askew = [(-5 + 2 * np.sin(2.4 * k), 7 + 3 * np.cos(1.7 * k)) for k in range(10)]
    diverging = partial(truss72, diverges_at=0.3)
    return [
        large("g10", [(100, 1e4), (1e3, 1e4), (1e3, 1e4)] + [(10, 1e3)] * 5, g10, 7049.248),
        large("truss10", [(0.1, 35)] * 10, truss10, 5060.854),
        large("g07", [(-10, 10)] * 10, g07, 24.30621),
        large("rippled10", askew, rippled, 10.0),
        large("g01", [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], g01, -15.0),
        large("truss72", [(0.1, 3)] * 16, truss72, 379.6148),
        large("truss72_diverging", [(0.1, 3)] * 16, diverging, 379.6148, may_fail=True),
        large("stepped20", [(1, 5)] * 10 + [(5, 80)] * 10, stepped, 64244.83),
        large("valley20", [(-2, 2)] * 20, valley, 1.0),
        large("truss200", [(0.1, 20)] * 29, truss200, 25448.80),
        large("sparse30", [(0, 1)] * 30, sparse, -3.322368),
        large("stepped60", [(1, 5)] * 30 + [(5, 80)] * 30, stepped, 63752.76),
        sized_problem("largest", "truss105", [(0.1, 20)] * 105, truss105, 28772.29),
    ]


def sized_problem(
    suite: str,
    name: str,
    bounds: Sequence[tuple[float, float]],
    ratios: Callable[[Array], Ratios | None],
    best: float,
    may_fail: bool = False,
) -> Problem:
    """`ratios` gives the objective and the responses that must be at most 1, or None for a crash."""
    variables = tuple(
        Real(name=f"x{number}", lower=rounded(float(lower)), upper=rounded(float(upper)))
        for number, (lower, upper) in enumerate(bounds, 1)
    )

    def simulate(design: Design) -> Responses | None:
        result = ratios(np.array([design[variable.name] for variable in variables], dtype=float))
        return None if result is None else (result[0], result[1].tolist())

    at_the_top = simulate({variable.name: variable.upper for variable in variables})
    assert at_the_top is not None
    task = Task(variables=variables, limits=(Limit(upper=1.0),) * len(at_the_top[1]))
    optimum = {variable.name: value for variable, value in zip(variables, _optima()[name], strict=True)}
    return from_simulator(
        simulate,
        task,
        name=name,
        suite=suite,
        best=best,
        optimum=optimum,
        may_fail=may_fail,
        targets=LARGE_TARGETS,
        slack=SLACK,
    )


@cache
def _optima() -> dict[str, list[float]]:
    optima: dict[str, list[float]] = json.loads(Path(__file__).with_name("optima.json").read_text())
    return optima


def stepped(x: Array) -> Ratios:
    """Vanderplaats's cantilever of rectangular segments: the widths and then the heights, in cm."""
    widths, heights = np.split(x, 2)
    arms = np.linspace(500, 0, len(widths) + 1)
    tip = 5e4 / (3 * 2e7) * np.sum(-np.diff(arms**3) / (widths * heights**3 / 12))
    stresses = 6 * 5e4 * arms[:-1] / (widths * heights**2)
    volume = 500 * float(np.mean(widths * heights))
    return volume, np.concatenate([stresses / 14000, heights / (20 * widths), [tip / 2.5]])


def g01(x: Array) -> Ratios:
    a, b, c = x[:3], x[3:9], x[9:12]
    pairs = [10 - 2 * (a[i] + a[j]) - c[i] - c[j] for i, j in [(0, 1), (0, 2), (1, 2)]]
    margins = np.concatenate([pairs, 8 * a - c, 2 * b[::2] + b[1::2] - c])
    return float(5 * np.sum(x[:4] - x[:4] ** 2) - np.sum(x[4:])), 1 - margins / 10


def g07(x: Array) -> Ratios:
    a, b, c, d, e, f, g, h, i, j = x
    objective = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    objective += 2 * (f - 1) ** 2 + 5 * g * g + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45
    margins = [
        105 - 4 * a - 5 * b + 3 * g - 9 * h,
        -10 * a + 8 * b + 17 * g - 2 * h,
        8 * a - 2 * b - 5 * i + 2 * j + 12,
        120 - 3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c * c + 7 * d,
        40 - 5 * a * a - 8 * b - (c - 6) ** 2 + 2 * d,
        -a * a - 2 * (b - 2) ** 2 + 2 * a * b - 14 * e + 6 * f,
        30 - 0.5 * (a - 8) ** 2 - 2 * (b - 4) ** 2 - 3 * e * e + f,
        3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j,
    ]
    return objective, 1 - np.array(margins) / 30


def g10(x: Array) -> Ratios:
    a, b, c, d, e, f, g, h = x
    margins = [
        1 - 0.0025 * (d + f),
        1 - 0.0025 * (e + g - d),
        1 - 0.01 * (h - e),
        (a * f - 833.33252 * d - 100 * a + 83333.333) / 1e5,
        (b * g - 1250 * e - b * d + 1250 * d) / 1e5,
        (c * h - 1250000 - c * e + 2500 * e) / 1e6,
    ]
    return a + b + c, 1 - np.array(margins)


def valley(x: Array) -> Ratios:
    """Smooth and unconstrained, rotated, not quadratic, and 30 times longer than wide."""
    n = len(x)
    k = np.arange(n)
    rotation = np.sqrt(2 / n) * np.cos(np.pi * np.outer(k + 0.5, k + 0.5) / n)
    z = rotation @ (x - 0.6 * np.sin(1 + 2.3 * k)) * 30 ** (k / (n - 1) - 1)
    return float(1 + np.sum(np.exp(z) - z - 1) + np.sum(z**2) ** 2 / n), np.empty(0)


_STEEPNESS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)
_WELLS = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def sparse(x: Array) -> Ratios:
    """Hartmann's function of six variables, among 24 that hardly matter."""
    depth = np.array([1, 1.2, 3, 3.2]) @ np.exp(-np.sum(_STEEPNESS * (x[2::5] - _WELLS) ** 2, axis=1))
    return float(0.002 * np.sum((np.delete(x, np.s_[2::5]) - 0.3) ** 2) - depth), np.empty(0)


def rippled(x: Array) -> Ratios:
    """Ackley's function plus 10, with the two constraints of Eriksson and Poloczek (2021): basins in a funnel."""
    objective = 30 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))
    return float(objective), np.array([1 + x.sum() / 10, np.linalg.norm(x) / 5])
