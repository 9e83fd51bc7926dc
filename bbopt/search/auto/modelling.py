"""The models of `auto`: an ensemble for each response and a classifier of crashes, in a frame of their own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.methods import Noise
from bbopt.search.auto.crashes import fit_crashes
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.ensemble import Ensemble
from bbopt.surrogates.kernels import Frame
from bbopt.surrogates.mixture import Mixture
from bbopt.surrogates.posterior import WarpedData
from bbopt.surrogates.warps import Warp, warps_for_limit, warps_for_minimum

# Every model estimates its noise. This is how hard the prior leans against finding any.
NOISE_AVERSION: dict[Noise, float] = {"none": 1.0, "auto": 0.3, "repeatable": 0.05, "random": 0.0}


@dataclass(frozen=True, kw_only=True)
class Modeller:
    name: str  # under which its warm starts are remembered
    objective: Ensemble
    constraint: Ensemble
    warped: bool = True
    crashes: Callable[[Samples, Frame], Classifier | None] = fit_crashes

    def fit(self, situation: Situation, successes: Samples, frame: Frame) -> Models:
        warm = situation.notes.setdefault(self.name, {})
        age = int(situation.samples.succeeded.sum())

        def fit(ensemble: Ensemble, column: int, warps: list[Warp]) -> Mixture:
            values, warps = successes.responses[:, column], warps if self.warped else warps[:1]
            data = WarpedData(successes.points, values, warps, frame, NOISE_AVERSION[situation.noise])
            return ensemble.fit(data, warm.setdefault(str(column), {}), age)

        known = situation.known_objective
        objective = KnownResponse(known) if known else fit(self.objective, 0, warps_for_minimum(successes.objective))
        constraints = tuple(
            fit(self.constraint, column, _warps_for(successes.responses[:, column], limit))
            for column, limit in enumerate(successes.limits, start=1)
        )
        return Models(objective, constraints, successes.limits)


def _warps_for(values: Values, limit: Limit) -> list[Warp]:
    ends = [end for end in (limit.lower, limit.upper) if math.isfinite(end)]
    return warps_for_limit(values, sum(ends) / max(len(ends), 1))


def frame_around(centre: Array, points: Points) -> Frame:
    """The frame in which the points spread about the centre as uniform ones do in the whole space."""
    return Frame.spanning(centre, float(np.sqrt(12 * np.mean((points - centre) ** 2))) or 1.0)
