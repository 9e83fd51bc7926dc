"""The models of `auto`: an ensemble for each response and a classifier of crashes, in a frame of their own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.methods import Noise
from bbopt.search.auto.crashes import fit_crashes
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.cokriging import LiftedData
from bbopt.surrogates.enhanced import EnhancedData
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
    derivatives: Callable[[Samples, int, Frame], Array | None]  # chooses those of a response that its model takes
    warped: bool = True
    crashes: Callable[[Samples, Frame], Classifier | None] = fit_crashes

    def fit(self, situation: Situation, successes: Samples, frame: Frame, cheaper: Models | None = None) -> Models:
        """`cheaper` holds the models of the fidelity below, if there is one."""
        warm = situation.notes.setdefault(self.name, {})
        age = int(situation.samples.succeeded.sum())

        def fit(column: int) -> Any:  # only an objective can be known
            if known := situation.known(column):
                return KnownResponse(known)
            cheap = cheaper and (cheaper.objective, *cheaper.constraints)[column]
            data = self._data(situation, successes, column, frame, cheap if isinstance(cheap, Mixture) else None)
            ensemble = self.objective if column < successes.objective_count else self.constraint
            return ensemble.fit(data, warm.setdefault(str(column), {}), age)

        objective, *constraints = map(fit, range(1 + len(successes.limits)))
        return Models(objective, tuple(constraints), successes.limits)

    def thrifty(self) -> "Modeller":
        return replace(self, objective=self.objective.thrifty(), constraint=self.constraint.thrifty())

    def _data(
        self, situation: Situation, successes: Samples, column: int, frame: Frame, cheap: Mixture | None
    ) -> WarpedData:
        points, values, aversion = successes.points, successes.responses[:, column], NOISE_AVERSION[situation.noise]
        is_objective = column < successes.objective_count
        warps = warps_for_minimum(values) if is_objective else _warps_for(values, successes.limits[column - 1])
        warps = warps if self.warped else warps[:1]
        if cheap:
            return LiftedData(points, values, cheap, warps, frame, aversion)
        if (derivatives := self.derivatives(successes, column, frame)) is not None:
            return EnhancedData(points, values, derivatives, warps, frame, aversion)
        return WarpedData(points, values, warps, frame, aversion)


def _warps_for(values: Values, limit: Limit) -> list[Warp]:
    ends = [end for end in (limit.lower, limit.upper) if math.isfinite(end)]
    return warps_for_limit(values, sum(ends) / max(len(ends), 1))


def frame_around(centre: Array, points: Points) -> Frame:
    """The frame in which the points spread about the centre as uniform ones do in the whole space."""
    return Frame.spanning(centre, float(np.sqrt(12 * np.mean((points - centre) ** 2))) or 1.0)
