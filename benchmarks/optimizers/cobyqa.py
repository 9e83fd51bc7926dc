"""SciPy's COBYQA: a local trust-region method on quadratic models. A discrete variable is rounded."""

import functools
import warnings

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.optimizers.box import Box, Vector, middle

TRUST_RADII = {"initial_tr_radius": 0.25, "final_tr_radius": 1e-4}  # on the unit cube


def attempt(box: Box, rng: np.random.Generator) -> None:
    @functools.cache  # the objective and the constraints are asked for separately
    def responses(fractions: tuple[float, ...]) -> Vector:
        return box.evaluate(box.upper * fractions)

    ends = [
        (middle(limit),) * 2 if index in box.equalities else (limit.lower, limit.upper)
        for index, limit in enumerate(box.limits)
    ]
    constraints = [NonlinearConstraint(lambda x: responses(tuple(x))[1:], *np.transpose(ends))] if ends else []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # its own overflows after a failure
        minimize(
            lambda x: responses(tuple(x))[0],
            box.starting_point(rng) / box.upper,
            method="COBYQA",
            bounds=[(0.0, 1.0)] * len(box.variables),
            constraints=constraints,
            options=TRUST_RADII,
        )
