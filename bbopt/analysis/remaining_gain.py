"""Whether more runs would pay: the total expected improvement of Mayer (2003), with constraints and crashes.

The expected improvement of one point says what the next run may gain. This says what all further runs may: the mean,
over sample paths of every response, of how far each path's feasible minimum lies below the best design.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bbopt.analysis.paths import warped_paths
from bbopt.analysis.study import NUMERICAL_TROUBLE, Study
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design
from bbopt.search.auto.outlook import Outlook
from bbopt.search.criteria import KnownResponse
from bbopt.search.infill import LEADERS
from bbopt.search.maximizer import Evolution, mutations
from bbopt.search.projection import Region
from bbopt.surrogates.arrays import Array, Mask, Points, Values
from bbopt.surrogates.mixture import Mixture

PATHS = 400
CANDIDATES = 400  # the points at which the paths are seen
SCOUT = Evolution(sample=500, brood=100, generations=3)
REACHES = (0.05, 1.0)  # of the boxes around the best design in which the predicted optimum is sought
ESCORT = 30  # points around each such optimum, and as many others that are brought onto the limits
OPTIMISTIC = 0.9


@dataclass(frozen=True)
class RemainingGain:
    expected: float
    optimistic: float  # one path in ten gains more


def remaining_gain(study: Study, best: Design) -> RemainingGain | None:
    """None if the models give no number."""
    rng, centre = study.rng(), study.space.encode([best])
    try:
        candidates = _candidates(study, centre, rng, to_beat=study.models.objective.guess(centre)[0])
        gains = gains_of_paths(study, np.vstack([centre, candidates]), rng)
    except NUMERICAL_TROUBLE:
        return None
    return RemainingGain(float((gains / PATHS).sum()), float(np.quantile(gains, OPTIMISTIC)))


def gains_of_paths(study: Study, points: Points, rng: np.random.Generator) -> Values:
    """For each path, how far its least allowed value at the points lies below its value at the first."""
    allowed, gains = _allowed(study, points, rng), path_gains(study.models.objective, points, rng)
    greatest: Values = np.where(allowed & np.isfinite(gains), gains, 0.0).max(axis=1, initial=0.0)
    return greatest


def chance_of_any_feasible(study: Study, nearest_miss: Design) -> float | None:
    """The share of the paths in which some design meets every constraint, and runs."""
    rng = study.rng()
    try:
        points = _candidates(study, study.space.encode([nearest_miss]), rng, to_beat=study.successes.objective.max())
        return float(_allowed(study, points, rng).any(axis=1).mean())
    except NUMERICAL_TROUBLE:
        return None


def _allowed(study: Study, points: Points, rng: np.random.Generator) -> Mask:
    """(paths, m): where each path is feasible, and runs."""
    allowed = np.ones((PATHS, len(points)), dtype=bool)
    for model, limit in zip(study.models.constraints, study.models.limits, strict=True):
        allowed &= rng.permutation(_within(model, limit, points, rng))
    if study.crashes:
        allowed &= np.divide(*study.crashes.latent(points)) > rng.standard_normal((PATHS, 1))
    return allowed


def path_gains(objective: Mixture | KnownResponse, points: Points, rng: np.random.Generator) -> Array:
    """(paths, m): how far each path lies below its own value at the first point."""
    if isinstance(objective, KnownResponse):
        values = objective.compute(points)
        return np.tile(values[0] - values, (PATHS, 1))
    gains = []
    for warp, paths in warped_paths(objective, points, PATHS, rng):
        values = warp.inverse(paths)
        # Unwarped, a tail of Student's t may have no mean. So a warp may flatten a gain, but not stretch it.
        along_tangent = (paths[:, :1] - paths) / np.exp(warp.log_slope(values[:, :1]))
        gains.append(np.minimum(values[:, :1] - values, along_tangent))
    return np.vstack(gains)


def _within(model: Mixture, limit: Limit, points: Points, rng: np.random.Generator) -> Mask:
    """(paths, m). A band narrower than the paths' spread is widened to it: such a path meets the band nearby."""
    within = []
    for warp, paths in warped_paths(model, points, PATHS, rng):
        lower, upper = warp(np.array([limit.lower, limit.upper]))
        widening = np.maximum(paths.std(axis=0) - (upper - lower) / 2, 0.0) if len(paths) else 0.0
        within.append((lower - widening <= paths) & (paths <= upper + widening))
    return np.vstack(within)


def _candidates(study: Study, centre: Points, rng: np.random.Generator, to_beat: float) -> Points:
    """Where a path is likeliest to have its minimum: at the predicted optima, and wherever much is promised."""
    domain, space, models = study.situation.domain, study.space, study.models
    outlook = Outlook(models, study.crashes, domain)
    promise = partial(outlook.log_promise, to_beat)
    leaders = np.vstack([centre, study.successes.points[study.successes.ranking[:LEADERS]]])
    scouted, _ = SCOUT.maximize(promise, domain, leaders, rng)
    if not space.real.any():
        return scouted[np.sort(np.unique(scouted, axis=0, return_index=True)[1])][:CANDIDATES]
    boxes = [space.box.around(centre[0], reach, space.real) for reach in REACHES]
    optima = np.array([outlook.optimum(centre[0], box, None).point for box in boxes])
    shares = np.linspace(0.1, 1, 10)[:, None]
    approaches = np.vstack([centre + shares * (optimum - centre) for optimum in optima])
    near = np.vstack([mutations(optima, ESCORT, REACHES[0], boxes[-1], rng), scouted[:ESCORT]])
    if models.limits:
        feasible = Region.of(lambda at: models.guesses(at)[:, 1:], models.limits)
        near = feasible.project(space.box.clip(near), space.box, space.real, iterations=3)
    return np.vstack([domain.admit(np.vstack([approaches, near])), scouted])[:CANDIDATES]
