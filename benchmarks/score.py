"""The score: the share of targets that a run reaches. It is a summary of Moré and Wild's data profiles."""

from collections.abc import Sequence
from statistics import fmean

from benchmarks.runs import Run

ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4)
COARSE_ACCURACIES = ACCURACIES[:2]  # all that can be asked under noise of 1e-2
CHECKPOINTS = (5, 10, 20)  # in units of n + 1 evaluations


def share_reached(run: Run, units: float, accuracies: Sequence[float] = ACCURACIES) -> float:
    """The share of the accuracies that the run has reached after `units` times n + 1 evaluations."""
    error = run.error_after(int(units * (run.dimension + 1)))
    return fmean(error <= accuracy for accuracy in accuracies)


def score(run: Run, accuracies: Sequence[float] = ACCURACIES) -> float:
    return fmean(share_reached(run, units, accuracies) for units in CHECKPOINTS)
