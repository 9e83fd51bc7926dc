"""NLopt's method of moving asymptotes (Svanberg 2002), on forward differences. An equality is two inequalities."""

import nlopt
import numpy as np

from benchmarks.optimizers.box import Box, Vector
from benchmarks.optimizers.local import LAST_RADIUS, cached_responses, forward_differences

FAILED = 1e6  # it takes no NaN


def attempt(box: Box, rng: np.random.Generator) -> None:
    responses = cached_responses(box)
    start = box.starting_point(rng) / box.upper
    scale = np.nan_to_num(abs(responses(start)[0])) or 1.0
    ends = np.array([[limit.lower, limit.upper] for limit in box.limits]).reshape(-1, 2)
    rows, sides = np.nonzero(np.isfinite(ends))
    signs = 2.0 * sides - 1

    def objective(x: Vector, gradient: Vector) -> float:
        if gradient.size:
            gradient[:] = forward_differences(responses, x)[0] / scale
        return float(np.nan_to_num(responses(x)[0] / scale, nan=FAILED))

    def excesses(result: Vector, x: Vector, jacobian: Vector) -> None:
        if jacobian.size:
            jacobian[:] = signs[:, None] * forward_differences(responses, x)[1 + rows]
        result[:] = np.nan_to_num(signs * (responses(x)[1 + rows] - ends[rows, sides]), nan=FAILED)

    optimizer = nlopt.opt(nlopt.LD_MMA, len(start))
    optimizer.set_lower_bounds(0.0)
    optimizer.set_upper_bounds(1.0)
    optimizer.set_min_objective(objective)
    if len(rows):
        optimizer.add_inequality_mconstraint(excesses, np.zeros(len(rows)))
    optimizer.set_xtol_abs(LAST_RADIUS)
    optimizer.optimize(start)
