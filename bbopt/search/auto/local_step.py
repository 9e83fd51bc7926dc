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
from bbopt.search.auto.selection import nearest
from bbopt.search.criteria import KnownResponse
from bbopt.search.maximizer import Evolution
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation
from bbopt.search.space import Box, Space
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kinks import Kinked, fit_kinks

OPTIMISM = 0.5  # standard deviations: a little keeps the samples from lining up, and the models from going blind
PRICE_FACTOR = 2.0  # times the Lagrange multiplier, so that the merit is least at a feasible point
LEAST_PRICE = 0.1  # times the ratio of the slopes, for a constraint that is not active
DOUBT = 0.2  # the weight of an expected gain against a predicted one
KINK_DIMENSIONS = 6  # with more variables, the search for a kink's sides is hopeless
KINK_COUNT = (4, 6)


@dataclass(frozen=True)
class Trial:
    point: Array
    gain: float  # in merit, as predicted
    prices: Array  # (j,): those of the merit
    scatter: float  # of the nearest objectives about their model
    kind: str  # what the point is, in a few words


@dataclass(frozen=True, kw_only=True)
class LocalStep:
    modeller: Modeller
    maximizer: Evolution
    kinks: Callable[[Points, Values, Array, np.random.Generator], Kinked | None] = fit_kinks

    def trial(self, situation: Situation, descent: Descent, centre: Samples, tolerance: float) -> Trial:
        """`centre` holds one sample. A gain below `tolerance` is not worth a run."""
        origin, n = centre.points[0], situation.space.free_count
        count = n * (n + 1) // 2 + 4 * n + 7  # a quadratic's coefficients, and some to spare
        successes = nearest(situation.samples[situation.samples.succeeded], origin, count)
        labelled = nearest(situation.samples, origin, 2 * count)
        models = self.modeller.fit(situation, successes, frame_around(origin, successes.points))
        crashes = self.modeller.crashes(labelled, frame_around(origin, labelled.points))
        outlook = Outlook(models, crashes, situation.domain, OPTIMISM)
        box = trust_region(situation.space, origin, descent.radius)
        scatter = float(np.abs(models.objective.guess(successes.points) - successes.objective)[: n + 2].mean())

        if kinked := self._kinked(situation, successes, origin):
            creased = replace(outlook, models=replace(models, objective=KnownResponse(kinked)))
            trial = _optimum(creased, centre, box, scatter, "the best design along a kink")
            if trial.gain > tolerance:
                return trial
        trial = _optimum(outlook, centre, box, scatter, "the best design predicted")
        if centre.best is None or (not descent.setbacks and trial.gain > tolerance):
            return trial
        promise = partial(outlook.log_promise, centre.best)
        near = np.array([origin, trial.point])
        points, scores = self.maximizer.maximize(promise, situation.domain, near, situation.rng, box)
        if len(points) and (hope := DOUBT * float(np.exp(scores[0]))) > trial.gain:
            return replace(trial, point=points[0], gain=hope, kind="the most promising design")
        return trial

    def _kinked(self, situation: Situation, successes: Samples, origin: Array) -> Kinked | None:
        n = situation.space.dimension
        if n > KINK_DIMENSIONS or situation.task.known_objective or situation.noise in ("random", "repeatable"):
            return None
        near = nearest(successes, origin, KINK_COUNT[0] * n + KINK_COUNT[1] + n * (n - 2) // 2)
        return self.kinks(near.points, near.objective, origin, situation.rng)


def _optimum(outlook: Outlook, centre: Samples, box: Box, scatter: float, kind: str) -> Trial:
    solution = outlook.optimum(centre.points[0], box, centre.best)
    prices = np.maximum(PRICE_FACTOR * solution.prices, LEAST_PRICE * solution.rates)[: len(centre.limits)]
    ends = np.array([centre.points[0], solution.point])
    predicted = replace(centre, points=ends, responses=outlook.models.guesses(ends))
    if centre.best is None:
        gain = merits(centre, prices)[0] - merits(predicted, prices)[1]
    elif solution.attainable:
        gain = predicted.objective[0] - (predicted.objective[1] + solution.values[0]) / 2
    else:
        gain = 0.0
    return Trial(solution.point, float(gain), prices, scatter, kind)


def trust_region(space: Space, centre: Array, radius: float) -> Box:
    """It reaches at least the next level of an ordered variable, and holds a categorical one."""
    box = space.box.around(centre, radius, space.real | space.ordered)
    if not space.ordered.any():
        return box
    lower, upper = space.snap(np.array([box.lower, box.upper]))
    return Box(np.minimum(lower, space.shifted(centre, -1)), np.maximum(upper, space.shifted(centre, 1)))
