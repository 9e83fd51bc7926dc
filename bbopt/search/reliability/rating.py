"""Which of the simulated designs is the best that has the required yield."""

from dataclasses import dataclass

import numpy as np

from bbopt.problem.tolerance import Yield
from bbopt.search.reliability.estimate import Estimate
from bbopt.search.reliability.limit_states import LimitStates, violated
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.reliability.sampling import plain_deviates
from bbopt.surrogates.arrays import Array

GLANCE = 64  # draws that rule out most designs
LENIENCE = 1.6  # times the rejects that are allowed: a design with more, by a neighbour's models, gets none of its own
MOST_COUNTS, MOST_FITS = 24, 5


@dataclass(frozen=True)
class Rating:
    row: int  # of the samples at the true fidelity
    yield_: Yield


def rate(modeller: ScatterModeller, required: float) -> Rating | None:
    """The best design whose yield meets the requirement, or else the one with the highest that was found.

    None while no design is feasible, or the runs are too few for models.
    """
    samples = modeller.samples
    rows = samples.ranking[samples.feasible[samples.ranking]].tolist()
    if not rows or (first := modeller.near(samples.points[rows[0]])) is None:
        return None
    allowed, fitted, ratings = 1 - required, {rows[0]: first}, list[Rating]()
    rejects: dict[int, float] = {}  # roughly
    counts = 0
    for row in rows:
        design = samples.points[row]
        states = fitted[min(fitted, key=lambda other: np.abs(samples.points[other] - design).max())]
        if not _has_seen(states, design) and len(fitted) < MOST_FITS:
            states = fitted[row] = modeller.near(design) or states
        rejects[row] = _glance(states, design)
        if rejects[row] > 2 * allowed + 2 / GLANCE or counts >= MOST_COUNTS:
            continue
        counts += 1
        rejects[row] = Estimate(states, design, is_rough=True).rejects
        if rejects[row] > LENIENCE * allowed or (own := modeller.near(design)) is None:
            continue
        fitted[row] = own
        ratings.append(Rating(row, Estimate(own, design).yield_))
        if ratings[-1].yield_.meets(required):
            return ratings[-1]
        if len(ratings) >= MOST_FITS:
            break
    safest = min(rejects, key=rejects.__getitem__)
    if all(rating.row != safest for rating in ratings) and (own := modeller.near(samples.points[safest])):
        ratings.append(Rating(safest, Estimate(own, samples.points[safest]).yield_))
    return min(ratings, key=lambda rating: rating.yield_.assured_rejects, default=None)


def _has_seen(states: LimitStates, design: Array) -> bool:
    """Whether the models were fitted to that design, or to one that its scatter covers."""
    gaps = np.abs(states.models.samples.points - design)
    return bool((gaps <= states.scatter.deviations(design).max()).all(axis=1).any())


def _glance(states: LimitStates, design: Array) -> float:
    return float(violated(states.of_parts(design, plain_deviates(GLANCE, len(states.scatter)))).any(axis=1).mean())
