"""The global step of `auto`: constrained expected improvement, under the mixture of models of the whole space."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.auto.basins import settled_points
from bbopt.search.auto.modelling import Modeller
from bbopt.search.auto.outlook import Outlook
from bbopt.search.auto.random_noise import denoised
from bbopt.search.auto.selection import CROWDED, outcomes, thinned
from bbopt.search.infill import FEWEST_SUCCESSES, LEADERS, global_suggestion
from bbopt.search.maximizer import Evolution, ranked
from bbopt.search.projection import Region
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kernels import Frame
from bbopt.surrogates.process import StudentProcess

AMBITION = 0.05  # once a local search has settled, only a gain beyond this share of the objective's spread counts
EXHAUSTED = 0.02  # and none within this distance of where it settled
SHUNNED = -1e3  # added to the log promise of such places
BLUR = 0.03  # of a response's spread: the least half-width of a band while the maximizer looks for it
FINALISTS = 30
REACH = 0.3  # of the quadratic programme that finishes the best candidate
NEGLIGIBLE_NOISE = 1e-8


@dataclass(frozen=True, kw_only=True)
class GlobalStep:
    modeller: Modeller
    maximizer: Evolution

    def __call__(self, situation: Situation) -> Suggestion | None:
        random = situation.noise == "random"
        successes = thinned(situation.samples, spacing=0.0 if random else CROWDED)
        if len(successes) < FEWEST_SUCCESSES:
            return None
        outlook = self._outlook(situation, successes)
        if random:
            successes = denoised(successes, outlook.models)
        models, believed = outlook.models.expecting(situation.pending, successes)
        goal = _Goal.of(situation, replace(outlook, models=models), believed)
        leaders = believed.points[believed.ranking[:LEADERS]]
        blurred = partial(goal.score, blur=_blur(believed))
        points, scores = self.maximizer.maximize(blurred, situation.domain, leaders, situation.rng)
        if len(points) and believed.limits and situation.space.real.any():
            finalists = _finalists(goal, points, believed)
            finalists, scores = ranked(finalists, goal.score(finalists))
            points = np.vstack([finalists, points])
        if believed.best is not None and len(scores):
            situation.notes["promise"] = float(np.nan_to_num(np.exp(scores[0])))
        return replace(global_suggestion(points, believed.best), repeat=random)

    def _outlook(self, situation: Situation, successes: Samples) -> Outlook:
        frame = Frame.of_unit_cube(situation.space.dimension)
        models = self.modeller.fit(situation, successes, frame)
        if situation.noise != "random":
            models = models.with_each(_interpolating)
        labelled = situation.samples if situation.samples.succeeded.all() else outcomes(situation.samples)
        crashes = self.modeller.crashes(labelled, frame)
        if crashes:
            # Imputing what is predicted takes away the doubt that would draw the search back to a failure.
            models = models.with_each(lambda process: process.believing(labelled.points[~labelled.succeeded]))
        return Outlook(models, crashes, situation.domain)


@dataclass(frozen=True)
class _Goal:
    """A value to beat, away from the places that the local searches look after."""

    outlook: Outlook
    target: float | None
    sampled: Points
    settled: Points

    @classmethod
    def of(cls, situation: Situation, outlook: Outlook, samples: Samples) -> "_Goal":
        target, settled = samples.best, settled_points(situation)
        if situation.noise == "random":
            return cls(outlook, target, settled[:0], settled[:0])
        if target is not None and len(settled):
            target -= AMBITION * max(float(np.median(samples.objective)) - target, 0.0)
        return cls(outlook, target, samples.points, settled)

    def score(self, points: Points, blur: Array | None = None) -> Values:
        # The models would never see a sample in a crowd, and so would ask for it again and again.
        shunned = cdist(points, self.sampled, "chebyshev").min(axis=1, initial=1.0) < CROWDED
        shunned |= cdist(points, self.settled, "chebyshev").min(axis=1, initial=1.0) < EXHAUSTED
        return self.outlook.log_promise(self.target, points, blur) + np.where(shunned, SHUNNED, 0.0)


def _finalists(goal: _Goal, points: Points, samples: Samples) -> Points:
    """The best candidates, brought onto the predicted limits. The criterion peaks there too sharply for mutations."""
    outlook, space = goal.outlook, goal.outlook.domain.space
    optimum = outlook.optimum(points[0], space.box.around(points[0], REACH, space.real), samples.best)
    finalists = np.vstack([points[:FINALISTS], optimum.point])
    if _blur(samples).any():
        region = Region.of(lambda at: outlook.models.guesses(at)[:, 1:], samples.limits)
        finalists = region.project(finalists, space.box, space.real, iterations=4)
    return np.vstack([outlook.domain.admit(finalists), points[:1]])


def _blur(samples: Samples) -> Array:
    """How much to widen each limit at either end. Only a narrow band needs any."""
    constraints = samples.responses[:, 1:]
    spreads = np.median(np.abs(constraints - np.median(constraints, axis=0)), axis=0)
    blur: Array = np.maximum(BLUR * spreads - [(limit.upper - limit.lower) / 2 for limit in samples.limits], 0.0)
    return blur


def _interpolating(process: StudentProcess) -> StudentProcess:
    return process.reinterpolated() if process.noise[0] > NEGLIGIBLE_NOISE else process
