"""The score: the share of targets that a run reaches. It is a summary of Moré and Wild's data profiles."""

from dataclasses import dataclass, replace
from statistics import fmean

from benchmarks.runs import Run


@dataclass(frozen=True)
class Targets:
    """Each accuracy, at each checkpoint."""

    accuracies: tuple[float, ...]
    checkpoints: tuple[int, ...]  # in units of n + 1 evaluations, the cost of one simplex gradient

    @property
    def coarse(self) -> "Targets":
        """All that can be asked under noise of 1e-2."""
        return replace(self, accuracies=self.accuracies[:2])

    def budget(self, dimension: int) -> int:
        return self.checkpoints[-1] * (dimension + 1)


SMALL_TARGETS = Targets(accuracies=(1e-1, 1e-2, 1e-3, 1e-4), checkpoints=(5, 10, 20))
LARGE_TARGETS = Targets(accuracies=(1e-1, 1e-2, 1e-3), checkpoints=(3, 5, 10))


def share_reached(run: Run, units: float, targets: Targets = SMALL_TARGETS) -> float:
    """The share of the accuracies that the run has reached after `units` times n + 1 evaluations."""
    error = run.error_after(int(units * (run.dimension + 1)))
    return fmean(error <= accuracy for accuracy in targets.accuracies)


def score(run: Run, targets: Targets = SMALL_TARGETS) -> float:
    return fmean(share_reached(run, units, targets) for units in targets.checkpoints)
