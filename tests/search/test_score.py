"""Guards the score, on a seeded sample of each suite."""

from contextlib import suppress
from statistics import fmean

import pytest

from benchmarks.optimizers.search import Search
from benchmarks.problems.catalog import all_problems
from benchmarks.recorder import Recorder
from benchmarks.score import SMALL_TARGETS

pytestmark = pytest.mark.slow

# A change of the search, or of the processor's rounding, reshuffles the runs. Each floor leaves room for
# that, but not for the loss of a part such as the local search.
SAMPLES = {
    "bound": (("branin", "camel3", "dixonpr", "paviani2", "hartman3"), 0.72),
    "constrained": (("hs012", "hs014", "hs032", "hs033", "mystery", "parr_product"), 0.88),
    "nonsmooth": (("ns1d", "ns2d1", "ns2d5", "nshart3"), 0.68),
    "crashing": (("branin_holes", "hs083_crash", "rosen4_ball"), 0.6),
}


class Solved(Exception):
    """The score of a run is settled once it has the finest accuracy."""


def score_of(name, seed):
    def stop_if_solved(evaluation):
        if evaluation.best_error <= min(SMALL_TARGETS.accuracies):
            raise Solved

    recorder = Recorder(all_problems()[name], stop_if_solved)
    with suppress(Solved):
        Search()(recorder, seed)
    errors = [
        recorder.evaluations[: units * (recorder.problem.dimension + 1)][-1].best_error
        for units in SMALL_TARGETS.checkpoints
    ]
    return fmean(error <= accuracy for error in errors for accuracy in SMALL_TARGETS.accuracies)


@pytest.mark.parametrize("suite", SAMPLES)
def test_the_score_holds(suite):
    names, floor = SAMPLES[suite]
    assert fmean(score_of(name, seed) for name in names for seed in (200, 201, 202)) >= floor
