"""One step of a local search: small models around a centre, optimized within a trust region.

The models are fitted to the nearest samples in a frame that shrinks with them, so they stay sharp at any accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bbopt.search.auto.descent import Descent, merits
from bbopt.search.auto.modelling import Modeller, frame_around
from bbopt.search.auto.outlook import Outlook
from bbopt.search.criteria import KnownResponse, Models
from bbopt.search.maximizer import Evolution
from bbopt.search.samples import Samples
from bbopt.search.selection import nearest
from bbopt.search.situation import Situation
from bbopt.search.space import Box, Space
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kinks import Kinked, fit_kinks
from bbopt.surrogates.mixture import Mixture

OPTIMISM = 0.5  # standard deviations: a little keeps the samples from lining up, and the models from going blind
PRICE_FACTOR = 2.0  # times the Lagrange multiplier, so that the merit is least at a feasible point
LEAST_PRICE = 0.1  # times the ratio of the slopes, for a constraint that is not active
SPARE, KINK_SPARE = 7, 3  # see `neighbour_count`
SELF_RELIANT = 4  # times n + 1
HAIR = 0.01
DOUBT = 0.3  # the weight of an expected gain against a predicted one
KINK_DIMENSIONS = 4  # with more, the search for a kink's sides seldom succeeds


@dataclass(frozen=True)
class Trial:
    point: Array
    gain: float  # in merit, as predicted
    prices: Array  # (j,): those of the merit
    models: Models
    kind: str  # what the point is, in a few words
    restored: float = 1.0  # the share of the centre's misses that it is predicted to make good
    forecasts: tuple[float, ...] = ()  # where kinks are suspected, the objective there without them and with them


@dataclass(frozen=True, kw_only=True)
class LocalStep:
    modeller: Modeller
    maximizer: Evolution
    cheaper: Callable[[Situation], Models | None]  # the models of the fidelity below
    kinks: Callable[[Points, Values, Array, np.random.Generator], Kinked | None] = fit_kinks

    def trial(self, situation: Situation, descent: Descent, centre: Samples, tolerance: float) -> Trial:
        """`centre` holds one sample. A gain below `tolerance` is not worth a run."""
        origin = centre.points[0]
        count = neighbour_count(situation.space.free_count)
        successes = nearest(situation.samples[situation.samples.succeeded], origin, count)
        labelled = nearest(situation.samples, origin, count)
        # Once there are true samples enough, the errors of a cheap model would only blur the last digits.
        cheaper = self.cheaper(situation) if len(successes) < SELF_RELIANT * (situation.space.free_count + 1) else None
        models = self.modeller.fit(situation, successes, frame_around(origin, successes.points), cheaper)
        crashes = None if descent.is_bold else self.modeller.crashes(labelled, frame_around(origin, labelled.points))
        outlook = Outlook(models, crashes, situation.domain, OPTIMISM)
        box = trust_region(situation.space, origin, descent.radius)
        kinked = self._kinked(situation, successes, origin) if descent.kinked or _looks_rough(models) else None

        trial = _along_kinks(kinked, outlook, centre, box) if kinked and descent.kinked else None
        if trial is None or not trial.gain > tolerance:
            trial = _optimum(outlook, centre, box, "the best design predicted")
            if centre.best is not None and (descent.setbacks or not trial.gain > tolerance):
                trial = self._or_more_promising(trial, outlook, centre, box, situation.rng)
        if kinked is None:
            return trial
        return replace(trial, forecasts=tuple(f(trial.point[None]).item() for f in (models.objective.guess, kinked)))

    def _kinked(self, situation: Situation, successes: Samples, origin: Array) -> Kinked | None:
        if situation.space.dimension > KINK_DIMENSIONS or situation.noise in ("random", "repeatable"):
            return None
        near = nearest(successes, origin, neighbour_count(situation.space.dimension, KINK_SPARE))
        return self.kinks(near.points, near.objective, origin, situation.rng)

    def _or_more_promising(
        self, trial: Trial, outlook: Outlook, centre: Samples, box: Box, rng: np.random.Generator
    ) -> Trial:
        """Where the models predict little gain but are unsure, a point that may prove them wrong."""
        promise = partial(outlook.log_promise, float(centre.objective[0]))
        near = np.vstack([centre.points, trial.point])
        points, scores = self.maximizer.maximize(promise, outlook.domain, near, rng, box)
        if len(points) and (hope := DOUBT * float(np.exp(scores[0]))) > trial.gain:
            return replace(trial, point=points[0], gain=hope, kind="the most promising design")
        return trial


def neighbour_count(dimension: int, spare: int = SPARE) -> int:
    """How many samples a local model takes: one for each second-order term, and `spare` times d + 2 besides."""
    return dimension * (dimension + 1) // 2 + spare * (dimension + 2)


def _looks_rough(models: Models) -> bool:
    """Whether the evidence favours a Matérn kernel over the Gaussian one."""
    return isinstance(models.objective, Mixture) and models.objective.components[0].name.startswith("matern")


def _along_kinks(kinked: Kinked, outlook: Outlook, centre: Samples, box: Box) -> Trial:
    creased = replace(outlook, models=replace(outlook.models, objective=KnownResponse(kinked)))
    pieces = (replace(creased, branch=branch) for branch in kinked.branches())
    trials = (_optimum(piece, centre, box, "the best design along a kink") for piece in pieces)
    return max(trials, key=lambda trial: trial.gain)


def _hair(outlook: Outlook, centre: Samples, box: Box) -> Array:
    """For each constraint, a small share of its change across the box. A larger miss is not for want of a margin."""
    hair: Array = HAIR * np.ptp(outlook.models.guesses(np.vstack([centre.points, box.lower, box.upper]))[:, 1:], axis=0)
    return hair


def _optimum(outlook: Outlook, centre: Samples, box: Box, kind: str) -> Trial:
    near_misses = np.minimum(centre.misses[0] / 2, _hair(outlook, centre, box)) if centre.misses.any() else 0.0
    solution = outlook.optimum(centre.points[0], box, centre.best, near_misses)
    prices = np.maximum(PRICE_FACTOR * solution.prices, LEAST_PRICE * solution.rates)[: len(centre.limits)]
    ends = np.vstack([centre.points, solution.point])
    predicted = replace(centre, points=ends, responses=outlook.models.guesses(ends))
    if centre.best is not None:
        gain = predicted.objective[0] - (predicted.objective[1] + solution.values[0]) / 2  # half the optimism
        return Trial(solution.point, float(gain - predicted.misses[1] @ prices), prices, outlook.models, kind)
    gain = merits(centre, prices)[0] - merits(predicted, prices)[1]
    restored = 1 - (predicted.misses[1] @ prices) / (centre.misses[0] @ prices)
    return Trial(solution.point, float(gain), prices, outlook.models, kind, float(restored))


def trust_region(space: Space, centre: Array, radius: float) -> Box:
    """It reaches at least the next level of an ordered variable, and holds a categorical one."""
    box = space.box.around(centre, radius, space.real | space.ordered)
    if not space.ordered.any():
        return box
    lower, upper = space.snap(np.array([box.lower, box.upper]))
    return Box(np.minimum(lower, space.shifted(centre, -1)), np.maximum(upper, space.shifted(centre, 1)))
