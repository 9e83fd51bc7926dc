"""How a cheap fidelity agrees with the true one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.analysis.response import Response
from bbopt.analysis.study import Study
from bbopt.surrogates.arrays import Mask, Values


@dataclass(frozen=True)
class Agreement:
    """Of one quantity, at the designs that were run at the true fidelity."""

    fidelity: int
    true: Values
    cheap: Values
    is_run: Mask  # at the cheap fidelity too. For the others, its model answers.

    @property
    def correlation(self) -> float | None:
        if not (np.ptp(self.true) and np.ptp(self.cheap)):
            return None
        return float(np.corrcoef(*(values / np.abs(values).max() for values in (self.true, self.cheap)))[0, 1])

    @property
    def offset(self) -> float:
        """By how much the cheap value typically exceeds the true one."""
        return float(np.median(self.cheap - self.true))


def agreements(study: Study, response: Response) -> Iterator[Agreement]:
    """For each cheap fidelity that has run often enough to have a model."""
    points = response.points
    for fidelity, level in enumerate(study.situation.cheaper):
        if response.is_computed or (models := level.modeller.whole) is None:
            continue
        runs = level.samples[level.samples.succeeded]
        gaps = cdist(points, runs.points)
        is_run = gaps.min(axis=1) == 0
        outputs = np.where(is_run[:, None], runs.outputs[gaps.argmin(axis=1)], models.outputs.medians(points))
        cheap = response.sign * response.formula.values(points, outputs)[:, 0]
        has_value = np.isfinite(cheap)
        if has_value.any():
            yield Agreement(fidelity, response.observed[has_value], cheap[has_value], is_run[has_value])
