"""The state of one local search, and how its trust region follows its fortunes."""

from dataclasses import dataclass, field

import numpy as np

from bbopt.search.samples import Samples
from bbopt.surrogates.arrays import Array, Points, Values

FIRST_RADIUS = 0.2
LARGEST_RADIUS = 0.5
FAIR, GOOD = 0.1, 0.6  # shares of the predicted gain
KEEP = 0.8  # of the radius at least, however short a step: a region that collapses early crawls ever after
SHRINK = 0.4  # over d + 1 setbacks: as many as it takes to learn a slope afresh
CRASH_SHRINK = 0.8  # gentler, since half the steps toward the edge of a crash region are bound to fail
PATIENCE = 3  # after so many setbacks in a row, the global step has a turn
CAUTION = 3  # trials in a row that do not crash, which seldom happens along a true edge
DETOURS = 2
SAME_POINT = 1e-7  # rounding a design moves its point less than this


def merits(samples: Samples, prices: Array) -> Values:
    """The objective, plus a charge for each unit by which a constraint is missed."""
    return samples.objective + samples.misses @ prices


def row_of(points: Points, point: list[float] | Array) -> int | None:
    """Points stand in for rows in the memory, since the rows of a history can shift."""
    distances = np.abs(points - point).max(axis=1)
    return int(distances.argmin()) if (distances < SAME_POINT).any() else None


@dataclass
class Descent:
    """Plain numbers and lists, as it goes into the memory."""

    centre: list[float]
    radius: float = FIRST_RADIUS
    trial: list[float] | None = None  # proposed, and not yet judged
    gain: float | None = None  # in merit, as predicted for the latest trial
    prices: list[float] = field(default_factory=list)  # those of the merit
    forecasts: list[float] = field(default_factory=list)  # of the trial: without kinks, and with
    kinked: bool = False  # whether the model with kinks foretold the last trial better
    setbacks: int = 0  # in a row
    rest: int = 0  # proposals that it leaves to the global step
    reviews: bool = False  # whether it began at a sample where another had settled
    unbroken: int = 0  # trials in a row that did not crash
    detours: int = DETOURS  # that it may still leave to the global step

    @property
    def is_bold(self) -> bool:
        """Whether to step as if nothing crashed. A few chance failures can pass for an edge, and only this tells."""
        return self.unbroken >= CAUTION

    def judge(self, samples: Samples) -> None:
        """Moves the centre if the trial was better, and resizes the region by how well its gain was predicted."""
        if self.trial is None or self.gain is None:
            return
        centre, trial = row_of(samples.points, self.centre), row_of(samples.points, self.trial)
        self.trial = None
        if centre is None or trial is None:
            return
        self.unbroken = self.unbroken + 1 if samples.succeeded[trial] else 0
        if len(self.forecasts) > 1 and samples.succeeded[trial]:
            self.kinked = bool(np.abs(samples.objective[trial] - np.array(self.forecasts)).argmin())
        length = float(np.abs(samples.points[trial] - self.centre).max())
        gained = -np.diff(merits(samples, np.array(self.prices))[[centre, trial]]).item()
        # A near miss can outweigh the feasible trials beside it for ever, as they pay for their margins.
        if gained > 0 or (samples.feasible[trial] and samples.objective[trial] == samples.best):
            self.centre = samples.points[trial].tolist()
        if gained > FAIR * max(self.gain, 0.0):
            self.setbacks = 0
            growth = 2.0 if gained > GOOD * self.gain else 1.0
            self.radius = min(max(growth * length, self.radius * KEEP), LARGEST_RADIUS)
            return
        self.setbacks += 1
        self.rest += self.setbacks % PATIENCE == 0
        if samples.succeeded[trial]:
            shrink = SHRINK ** (1 / (samples.points.shape[1] + 1))
            self.radius = shrink * min(self.radius, max(2 * length, self.radius * KEEP))
        else:
            self.radius *= CRASH_SHRINK
