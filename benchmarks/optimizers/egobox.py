"""EGObox's `Egor`: efficient global optimization with trust-region steps (TREGO); and for fronts, `Belfegor`."""

import math
import os
from typing import Any

import egobox
import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Categorical, Real, Variable
from benchmarks.optimizers.box import Box, Vector, middle
from benchmarks.optimizers.peer import draw_seed
from benchmarks.problems.problem import INEQUALITY_SLACK


def attempt(box: Box, rng: np.random.Generator) -> None:
    os.environ.setdefault("EGOBOX_LOG", "off")  # it would log the end of the budget as an error
    settings: dict[str, Any] = {}
    if box.recorder.problem.may_fail:
        settings = {"failsafe_strategy": egobox.FailsafeStrategy.IMPUTATION, "n_doe": 2 * (len(box.variables) + 1)}
    settings |= {"n_obj": box.objective_count} if box.objective_count > 1 else {"trego": True}
    optimizer = (egobox.Belfegor if box.objective_count > 1 else egobox.Egor)(
        [_variable_spec(variable, upper) for variable, upper in zip(box.variables, box.upper, strict=True)],
        cstr_specs=[_limit_spec(limit, index in box.equalities) for index, limit in enumerate(box.limits)] or None,
        gp_config=egobox.GpConfig(corr_spec=egobox.CorrelationSpec.MATERN52),
        seed=draw_seed(rng),
        **settings,
    )

    def responses(points: Vector) -> Vector:
        return np.array([box.evaluate(point) for point in points])

    # The recorder ends the run, by raising, when the budget is spent.
    optimizer.minimize(responses, max_iters=box.recorder.remaining, stop_on_error=True)


def _variable_spec(variable: Variable, upper: float) -> Any:
    if isinstance(variable, Categorical):
        return egobox.XSpec(egobox.XType.ENUM, [len(variable.values)])
    return egobox.XSpec(egobox.XType.FLOAT if isinstance(variable, Real) else egobox.XType.INT, [0.0, upper])


def _limit_spec(limit: Limit, is_equality: bool) -> Any:
    if is_equality:
        return egobox.CstrSpec.eq(middle(limit), tol=limit.upper - middle(limit))
    if math.isinf(limit.upper):
        return egobox.CstrSpec.geq(limit.lower, tol=INEQUALITY_SLACK)
    if math.isinf(limit.lower):
        return egobox.CstrSpec.leq(limit.upper, tol=INEQUALITY_SLACK)
    return egobox.CstrSpec.between(limit.lower, limit.upper, tol=INEQUALITY_SLACK)
