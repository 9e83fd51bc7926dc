"""How well a model predicts each of its samples from the others."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.analysis.response import Band, Response
from bbopt.surrogates.arrays import Mask, Points, Values
from bbopt.surrogates.classic.validation import root_mean_square

GOOD, FAIR = 0.9, 0.7  # shares of the variance explained
SAMPLES_PER_UNIT = 2  # times n + 1: with fewer, the kernel's parameters can bend to every sample

Verdict = Literal["good", "fair", "poor", "unproven"]


@dataclass(frozen=True)
class Validation:
    observed: Values
    predicted: Band
    isolated: Mask  # the samples that it is judged by: one in a crowd is given away by its neighbours
    is_ample: bool

    @classmethod
    def of(cls, response: Response, variables: int) -> "Validation":
        is_ample = len(response.observed) >= SAMPLES_PER_UNIT * (variables + 1)
        return cls(response.observed, response.left_out(), _isolated(response.points), is_ample)

    @property
    def error(self) -> float:
        """The root of the mean squared error."""
        return root_mean_square((self.predicted.mean - self.observed)[self.isolated])

    @property
    def error_in_crowds(self) -> float | None:
        """The same for the other samples, which a search leaves mostly around its best designs."""
        return None if self.isolated.all() else root_mean_square((self.predicted.mean - self.observed)[~self.isolated])

    @property
    def explained(self) -> float:
        """The share of the variance. It is negative where the samples' mean would predict better."""
        judged = self.observed[self.isolated]
        judged = judged if np.ptp(judged) else self.observed
        spread = root_mean_square(judged - np.mean(judged))
        return 1 - min(self.error / spread, 1e3) ** 2 if np.ptp(judged) else 1.0

    @property
    def verdict(self) -> Verdict:
        if not self.is_ample:
            return "unproven"
        return "good" if self.explained >= GOOD else "fair" if self.explained >= FAIR else "poor"


def _isolated(points: Points) -> Mask:
    """The half that lie farthest from their nearest neighbour."""
    gaps = (cdist(points, points) + np.diag(np.full(len(points), np.inf))).min(axis=1)
    isolated: Mask = gaps >= np.median(gaps)
    return isolated
