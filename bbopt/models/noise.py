"""Tells random noise from a repeatable response, by runs of the same design or of two all but the same."""

import numpy as np

from bbopt.models.samples import Samples
from bbopt.problem.methods import Noise
from bbopt.surrogates.arrays import Indices

TWIN_OFFSET = 1e-9  # no smooth response changes over this distance, yet twelve digits can tell it
TWIN_DISTANCE = 5e-8  # rounding may move a twin further
ROUNDING = 1e-6  # a parallel solver's last digits differ from run to run, which is no reason for replicates
MOST_PAIRS = 20
STEEPEST = 100.0  # times the slope toward its neighbours: the most that a repeatable response has between twins


def detected(declared: Noise, samples: Samples) -> Noise:
    """What was declared; or for `auto`, `random` if twins have disagreed."""
    if declared != "auto":
        return declared
    successes = samples[samples.succeeded]
    pairs = _twins(successes)
    exact = pairs[(successes.points[pairs[:, 0]] == successes.points[pairs[:, 1]]).all(axis=1)]
    pairs = exact if len(exact) else pairs  # near twins may straddle a jump, so exact ones overrule them
    differing = pairs[(successes.responses[pairs[:, 0]] != successes.responses[pairs[:, 1]]).any(axis=1)]
    return "random" if any(_disagree(successes, *pair) for pair in differing[:MOST_PAIRS]) else "auto"


def _twins(samples: Samples) -> Indices:
    """(pairs, 2): the rows of samples that all but coincide. Sorting along a slanted line makes them neighbours."""
    order = np.argsort(samples.points @ np.sqrt(np.arange(2, samples.points.shape[1] + 2)), kind="stable")
    close = np.abs(np.diff(samples.points[order], axis=0)).max(axis=1, initial=0.0) < TWIN_DISTANCE
    return np.column_stack([order[:-1][close], order[1:][close]])


def _disagree(samples: Samples, first: int, second: int) -> bool:
    distances = np.abs(samples.points - samples.points[first]).max(axis=1, initial=0.0)
    changes = np.abs(samples.responses - samples.responses[first])
    others = np.flatnonzero(distances >= TWIN_DISTANCE)
    nearest = others[np.argsort(distances[others])[: samples.points.shape[1] + 2]]
    slopes = (changes[nearest] / distances[nearest, None]).max(axis=0, initial=0.0)
    rounding = ROUNDING * np.abs(samples.responses[first])
    return bool((changes[second] > STEEPEST * slopes * distances[second] + rounding).any())
