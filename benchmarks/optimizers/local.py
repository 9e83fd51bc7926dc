"""What the local peers share: each starts at one point of the unit cube, and rounds a discrete variable."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.optimizers.box import Box, Vector, middle

FIRST_RADIUS, LAST_RADIUS = 0.25, 1e-4
DIFFERENCE_STEP = 1e-6


def cached_responses(box: Box) -> Callable[[Vector], Vector]:
    """The objective and the constraints are asked for separately, and cost one evaluation."""
    by_key = functools.cache(lambda fractions: box.evaluate(box.upper * fractions))
    return lambda fractions: by_key(tuple(fractions))


def forward_differences(responses: Callable[[Vector], Vector], fractions: Vector) -> Vector:
    """(responses, variables). Each difference is an evaluation, and one that fails counts as flat."""
    steps = np.where(fractions + DIFFERENCE_STEP <= 1, DIFFERENCE_STEP, -DIFFERENCE_STEP)
    changes = np.array([responses(moved) for moved in fractions + np.diag(steps)]) - responses(fractions)
    return np.nan_to_num(changes.T / steps)


def run_scipy(box: Box, rng: np.random.Generator, method: str, options: dict[str, Any], differences: bool) -> None:
    responses = cached_responses(box)
    start = box.starting_point(rng) / box.upper
    # A quasi-Newton method takes its first step in the objective's units.
    scale = np.nan_to_num(abs(responses(start)[0])) or 1.0 if differences else 1.0
    of_objective = {"jac": lambda x: forward_differences(responses, x)[0] / scale} if differences else {}
    of_constraints = {"jac": lambda x: forward_differences(responses, x)[1:]} if differences else {}
    ends = [
        (middle(limit),) * 2 if index in box.equalities else (limit.lower, limit.upper)
        for index, limit in enumerate(box.limits)
    ]
    limits = [NonlinearConstraint(lambda x: responses(x)[1:], *np.transpose(ends), **of_constraints)] if ends else []
    with warnings.catch_warnings(action="ignore"):  # its own overflows after a failure
        minimize(
            lambda x: responses(x)[0] / scale,
            start,
            method=method,
            bounds=[(0.0, 1.0)] * len(start),
            constraints=limits,
            options=options,
            **of_objective,
        )
