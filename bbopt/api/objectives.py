"""What a caller's function returns: a number to minimize, or residuals whose squares are to be added up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from bbopt import capacity
from bbopt.analysis.calibration import calibrate
from bbopt.api.arguments import numbers
from bbopt.models.goals import formulas_of_residuals
from bbopt.models.observation import Observation
from bbopt.problem.variables import Design, Real, Stepped
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array


class Number:
    def checked(self, returned: object) -> Array | None:
        """None for a failure."""
        value = numbers(returned, "the objective")
        if value.size != 1:
            raise ValueError(f"the objective must be one number, not {returned!r}")
        return value if np.isfinite(value) else None

    def task(self, task: Task) -> Task:
        return task

    def observation(self, design: Design, value: Array, constraints: tuple[float, ...]) -> Observation:
        return Observation(design, (value.item(),), constraints)

    def further_results(self, task: Task, history: Sequence[Observation], best: int | None) -> dict[str, Any]:
        return {}


class SumOfSquares:
    def __init__(self) -> None:
        self._count: int | None = None  # of the residuals

    def checked(self, returned: Any) -> Array | None:
        """None for a failure."""
        if np.iscomplexobj(returned):
            raise ValueError("the residuals must be real: return their real and imaginary parts side by side")
        residuals = numbers(returned, "the residuals").ravel()
        if not 0 < len(residuals) <= capacity.ARRAY_ELEMENTS:
            raise ValueError(f"there must be 1 to {capacity.ARRAY_ELEMENTS:,} residuals, not {len(residuals):,}")
        with np.errstate(all="ignore"):
            if not np.isfinite(residuals @ residuals):
                return None
        if self._count not in (None, len(residuals)):
            raise ValueError(f"there were {self._count} residuals before, and now there are {len(residuals)}")
        self._count = len(residuals)
        return residuals

    def task(self, task: Task) -> Task:
        return replace(task, formulas=formulas_of_residuals(len(task.limits)))

    def observation(self, design: Design, residuals: Array, constraints: tuple[float, ...]) -> Observation:
        squares = float(residuals @ residuals)
        return Observation(design, (squares,), constraints, outputs=constraints, arrays=(residuals,))

    def further_results(self, task: Task, history: Sequence[Observation], best: int | None) -> dict[str, Any]:
        is_free = np.array([isinstance(v, Real | Stepped) and v.lower < v.upper for v in task.variables])
        covariance = np.where(np.outer(is_free, is_free), np.inf, 0.0)
        if best is None:
            return {"residuals": np.full(self._count or 0, np.nan), "covariance": covariance}
        successes = [observation for observation in history if not observation.failed]
        row = sum(not observation.failed for observation in history[:best])
        calibration = calibrate(task, successes, np.array([each.arrays[0] for each in successes]), row)
        known = calibration.with_verdict("determined")
        places = np.array([task.variables.index(each.variable) for each in calibration.parameters], dtype=np.intp)
        covariance[np.ix_(places[known], places[known])] = calibration.covariance[np.ix_(known, known)]
        return {"residuals": history[best].arrays[0].copy(), "covariance": covariance}


Objective: TypeAlias = Number | SumOfSquares
