"""How a cheap fidelity agrees with the true one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.analysis.study import Study
from bbopt.search.auto.composition import GLOBAL_STEP
from bbopt.search.criteria import KnownResponse
from bbopt.surrogates.arrays import Mask, Values


@dataclass(frozen=True)
class Agreement:
    """Of one response, at the designs that were run at the true fidelity."""

    fidelity: int
    column: int  # 0 for the objective, and then the simulated constraints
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


def agreements(study: Study) -> Iterator[Agreement]:
    """For each cheap fidelity that has run often enough to have a model."""
    truth = study.successes
    for fidelity, level in enumerate(study.situation.cheaper):
        if (outlook := GLOBAL_STEP.outlook(level)) is None:
            continue
        runs = level.samples[level.samples.succeeded]
        gaps = cdist(truth.points, runs.points)
        is_run = gaps.min(axis=1) == 0
        cheap = np.where(is_run[:, None], runs.responses[gaps.argmin(axis=1)], outlook.models.guesses(truth.points))
        for column, model in enumerate((outlook.models.objective, *outlook.models.constraints)):
            if not isinstance(model, KnownResponse):
                yield Agreement(fidelity, column, truth.responses[:, column], cheap[:, column], is_run)
