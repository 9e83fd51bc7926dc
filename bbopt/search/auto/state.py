"""What `auto` hands from one proposal to the next.

It holds plain numbers and lists, because it goes into the journal.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from bbopt.surrogates.arrays import Array, Points
from bbopt.surrogates.shared.modes import Mode

# A key stands for a point in three numbers. A row would not do, since a history's rows can shift.
Key = list[float]

SAME_POINT = 1e-7  # rounding a design moves its point less than this


def key_of(point: Array) -> Key:
    key: Key = (point @ _projection(len(point))).round(12).tolist()
    return key


def row_of(points: Points, key: Key) -> int | None:
    """The row of the point that has this key, if there is one."""
    distances = np.abs(points @ _projection(points.shape[1]) - key).max(axis=1)
    return int(distances.argmin()) if (distances < SAME_POINT).any() else None


@cache
def _projection(dimension: int) -> Array:
    """Three directions that have nothing to do with the axes, or with each other."""
    return np.sin(np.outer(np.arange(1, dimension + 1) ** 1.5, [1.0, 2.3, 4.1]))


@dataclass
class Trial:
    """A local step that has been proposed, and neither accepted nor rejected yet."""

    point: Key
    origin: Key  # the centre at the time
    predicted_reduction: float | None = None  # of the merit; None leaves the radius as it is
    along_crash_edge: bool = False
    forecasts: list[float] = field(default_factory=list)  # of the objective: smooth, and kinked


@dataclass
class TrustRegion:
    centre: Key
    radius: float
    crash_margin: float
    penalties: list[float] = field(default_factory=list)  # of the merit, one for each limit
    trials: list[Trial] = field(default_factory=list)
    failures: int = 0  # in a row
    is_paused: bool = False  # whether it leaves the next proposal to the global step
    since_feasible: int = 0  # trials since it found, or last aimed at, a better feasible design
    follows_kinks: bool = False  # whether the model with kinks predicted the last trial better
    is_final: bool = False  # whether it seeks the last digits of the best sample


@dataclass
class State:
    """The state of the search at one fidelity."""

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
        region = saved.get("region")
        if region:
            trials = [Trial(**trial) for trial in region["trials"]]
            state.region = TrustRegion(**region | {"trials": trials})
        state.converged = list(state.converged)
        state.warm_starts = _map_modes(lambda mode: Mode(**mode), saved.get("warm_starts", {}))
        return state

    def written(self) -> dict[str, Any]:
        """The state as JSON. It shares the lists of numbers, which are replaced, never changed."""
        region = self.region and asdict(self.region)
        return vars(self) | {"region": region, "warm_starts": _map_modes(vars, self.warm_starts)}


def _map_modes(convert: Callable[[Any], Any], warm_starts: Mapping[str, Any]) -> dict[str, Any]:
    """Converts each mode of the warm starts, which are nested by prior, group and family."""
    converted: dict[str, Any] = {}
    for prior, groups in warm_starts.items():
        converted[prior] = {}
        for group, modes in groups.items():
            converted[prior][group] = {family: convert(mode) for family, mode in modes.items()}
    return converted
