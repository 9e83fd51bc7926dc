"""What `auto` hands from one proposal to the next. It holds plain numbers and lists, as it goes into the journal."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from bbopt.surrogates.arrays import Array, Points
from bbopt.surrogates.shared.modes import Mode

Key = list[float]  # stands for a point in a few numbers. A row would not do, since the rows of a history can shift.

SAME_POINT = 1e-7  # rounding a design moves its point less than this


def key_of(point: Array) -> Key:
    key: Key = (point @ _projection(len(point))).round(12).tolist()
    return key


def row_of(points: Points, key: Key) -> int | None:
    distances = np.abs(points @ _projection(points.shape[1]) - key).max(axis=1)
    return int(distances.argmin()) if (distances < SAME_POINT).any() else None


@cache
def _projection(dimension: int) -> Array:
    """Three directions that have nothing to do with the axes, or with each other."""
    return np.sin(np.outer(np.arange(1, dimension + 1) ** 1.5, [1.0, 2.3, 4.1]))


@dataclass
class Trial:
    """A local step that has been proposed, and not yet judged."""

    point: Key
    origin: Key  # the centre at the time
    predicted_reduction: float | None = None  # of the merit. Only a step that has one resizes the region.
    along_crash_edge: bool = False
    forecasts: list[float] = field(default_factory=list)  # where kinks are suspected: without them, and with


@dataclass
class TrustRegion:
    centre: Key
    radius: float
    crash_margin: float
    penalties: list[float] = field(default_factory=list)  # the merit's, for each simulated constraint
    trials: list[Trial] = field(default_factory=list)
    failures: int = 0  # in a row
    pause: int = 0  # proposals that it leaves to the global step
    since_feasible: int = 0  # trials since it found, or last aimed at, a better feasible design
    follows_kinks: bool = False  # whether the model with kinks foretold the last trial better
    is_final: bool = False  # whether it is after the last digits of the best sample


@dataclass
class State:
    """Of one fidelity."""

    region: TrustRegion | None = None
    probed_from: Key | None = None  # the centre of the steps along the axes
    probed_axes: int = 0
    leader: Key | None = None  # the best sample, when a local search last looked
    converged: list[Key] = field(default_factory=list)  # where local searches have ended
    has_finished: bool = False  # whether the best sample has had its final search
    noise_test: Literal["", "due", "twinned", "replicated"] = ""
    trusts_cheap: bool = False
    judged_cheap_at: int = -1  # the count of true samples when that was decided
    spent_cheaply: float = 0.0  # in the place of true runs, since the last of those
    warm_starts: dict[str, dict[str, dict[str, Mode]]] = field(default_factory=dict)

    @classmethod
    def read(cls, saved: Mapping[str, Any]) -> "State":
        state = cls(**saved)
        if region := saved.get("region"):
            state.region = TrustRegion(**region | {"trials": [Trial(**trial) for trial in region["trials"]]})
        state.converged = list(state.converged)
        state.warm_starts = {
            prior: {group: {name: Mode(**mode) for name, mode in modes.items()} for group, modes in groups.items()}
            for prior, groups in saved.get("warm_starts", {}).items()
        }
        return state

    def written(self) -> dict[str, Any]:
        """It shares its lists of numbers with the state: they are replaced, but never changed."""
        warm_starts = {
            prior: {group: {name: vars(mode) for name, mode in modes.items()} for group, modes in groups.items()}
            for prior, groups in self.warm_starts.items()
        }
        return vars(self) | {"region": self.region and asdict(self.region), "warm_starts": warm_starts}
