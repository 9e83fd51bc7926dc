"""The global step of `auto`: constrained expected improvement, under the mixture of models of the whole space."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.search.auto.basins import settled_points
from bbopt.search.auto.fidelities import at_best_fidelity
from bbopt.search.auto.fronts import front_loss
from bbopt.search.auto.modelling import Modeller
from bbopt.search.auto.outlook import Outlook
from bbopt.search.auto.random_noise import denoised
from bbopt.search.criteria import Models
from bbopt.search.infill import FEWEST_SUCCESSES, LEADERS, global_suggestion
from bbopt.search.maximizer import Evolution, ranked
from bbopt.search.projection import Region
from bbopt.search.samples import Samples
from bbopt.search.selection import CROWDED, outcomes, thinned
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kernels import Frame
from bbopt.surrogates.process import StudentProcess

AMBITION = 0.05  # while others see to small gains, only one beyond this share of the objective's spread counts
MODEST = 0.75  # while nothing is feasible, the objective need only beat this quantile of those seen
EXHAUSTED = 0.02  # the distance to keep from where a local search has settled
DETOUR_BERTH = 0.1  # and on a detour, from where one is under way too
SHUNNED = -1e3  # added to the log promise of such places
INWARD = 4.0  # nats against a variable at its bound, at n + 1 samples; it fades as they grow
BLUR = 0.03  # of a response's spread: the least half-width of a band while the maximizer looks for it
FINALISTS = 30
REACH = 0.3  # of the quadratic programme that finishes the best candidate
NEGLIGIBLE_NOISE = 1e-8


@dataclass(frozen=True, kw_only=True)
class GlobalStep:
    modeller: Modeller
    maximizer: Evolution

    def __call__(self, situation: Situation) -> Suggestion | None:
        if _is_survey(situation):
            thrifty = GlobalStep(
                modeller=self.modeller.thrifty(), maximizer=self.maximizer.thrifty(situation.space.dimension)
            )
            return thrifty._suggestion(situation, finish=False)
        return self._suggestion(situation, finish=not len(situation.pending))

    def detour(self, situation: Situation, centre: Array, least_gain: float) -> Suggestion | None:
        """A design away from the centre of a local search, if one is expected to gain so much. Nothing is running."""
        if (outlook := self.outlook(situation)) is None:
            return None
        successes = modelled_successes(situation)
        goal = replace(_Goal.of(situation, outlook, successes, centre), berth=DETOUR_BERTH)
        blurred = partial(goal.score, blur=_blur(successes))
        points, scores = self.maximizer.maximize(blurred, situation.domain, goal.leaders, situation.rng)
        if not (scores[:1] > np.log(least_gain)).any():
            return None
        suggestion = Suggestion(points, "global", "it promises far more than is left to gain beside the best so far")
        return at_best_fidelity(suggestion, situation, outlook.models)

    def _suggestion(self, situation: Situation, finish: bool) -> Suggestion | None:
        random = situation.noise == "random"
        if (outlook := self.outlook(situation)) is None:
            return None
        successes = modelled_successes(situation)
        if random:
            successes = denoised(successes, outlook.models)
        models, believed = outlook.models.expecting(situation.pending, successes)
        goal = _Goal.of(situation, replace(outlook, models=models), believed)
        blurred = partial(goal.score, blur=_blur(believed))
        points, _ = self.maximizer.maximize(blurred, situation.domain, goal.leaders, situation.rng)
        if len(points) and believed.limits and situation.space.real.any():
            finalists = _finalists(goal, points, believed, finish or goal.is_front)
            points = np.vstack([ranked(finalists, goal.score(finalists))[0], points])
        suggestion = replace(global_suggestion(points, believed.best), repeat=random)
        if goal.is_front:
            suggestion = replace(suggestion, why="of all designs, this is expected to add the most to the front")
        return at_best_fidelity(suggestion, situation, models)

    def outlook(self, situation: Situation) -> Outlook | None:
        """None while too few runs have succeeded."""
        if len(successes := modelled_successes(situation)) < FEWEST_SUCCESSES:
            return None
        frame = Frame.of_unit_cube(situation.space.dimension)
        models = self.modeller.fit(situation, successes, frame, self.cheaper_models(situation))
        if situation.noise != "random":
            models = models.with_each(_interpolating)
        labelled = situation.samples if situation.samples.succeeded.all() else outcomes(situation.samples)
        crashes = self.modeller.crashes(labelled, frame)
        if crashes:
            # Imputing what is predicted takes away the doubt that would draw the search back to a failure.
            models = models.with_each(lambda process: process.believing(labelled.points[~labelled.succeeded]))
        return Outlook(models, crashes, situation.domain)

    def cheaper_models(self, situation: Situation) -> Models | None:
        """Those of the next fidelity down, which rest in turn on the one below it."""
        for below in reversed(situation.cheaper):
            if outlook := self.outlook(below):
                return outlook.models.expecting(below.pending, below.samples)[0]
        return None


def modelled_successes(situation: Situation) -> Samples:
    return thinned(situation.samples, spacing=0.0 if situation.noise == "random" else CROWDED)


def _is_survey(situation: Situation) -> bool:
    """Whether the step need only find another basin, since a local search has settled and another would follow."""
    is_refined = situation.noise != "random" and situation.samples.objective_count == 1
    return is_refined and len(settled_points(situation)) > 0


@dataclass(frozen=True)
class _Goal:
    """A value to beat, and where not to look for it."""

    outlook: Outlook
    target: float
    leaders: Points
    sampled: Points
    settled: Points
    inward: Array  # (d,): bounds are drawn around an optimum more often than through it, but doubt peaks at them
    is_front: bool = False
    berth: float = EXHAUSTED

    @classmethod
    def of(cls, situation: Situation, outlook: Outlook, samples: Samples, *centres: Array) -> "_Goal":
        """`centres` count as places where a local search has settled."""
        space, settled = situation.space, np.vstack([settled_points(situation), *centres])
        known = len(samples) * situation.worth + sum(len(level.samples) for level in situation.cheaper)
        inward = np.where(space.real, INWARD * (space.free_count + 1) / known, 0.0)
        if samples.objective_count > 1 and samples.best is not None:
            models = replace(outlook.models, objective=front_loss(situation, outlook.models, samples))
            members = situation.rng.permutation(samples.points[samples.front])
            return cls(replace(outlook, models=models), 0.0, members, samples.points, settled[:0], inward, True)
        leaders = samples.points[samples.ranking[:LEADERS]]
        target = float(np.quantile(samples.objective, MODEST)) if samples.best is None else samples.best
        if situation.noise == "random":
            return cls(outlook, target, leaders, settled[:0], settled[:0], inward)
        if samples.best is not None and (len(settled) or len(situation.pending)):
            target -= AMBITION * max(float(np.median(samples.objective)) - target, 0.0)
        return cls(outlook, target, leaders, samples.points, settled, inward)

    def score(self, points: Points, blur: Array | None = None) -> Values:
        # The models would never see a sample in a crowd, and so would ask for it again and again.
        shunned = cdist(points, self.sampled, "chebyshev").min(axis=1, initial=1.0) < CROWDED
        shunned |= cdist(points, self.settled, "chebyshev").min(axis=1, initial=1.0) < self.berth
        log_prior = np.where(shunned, SHUNNED, 0.0) - np.square(np.square(2 * points - 1)) @ self.inward
        return self.outlook.log_promise(self.target, points, blur) + log_prior


def _finalists(goal: _Goal, points: Points, samples: Samples, finish: bool) -> Points:
    """The best candidates, brought onto the predicted limits. The criterion peaks there too sharply for mutations."""
    outlook, space = goal.outlook, goal.outlook.domain.space
    finalists = points[:FINALISTS]
    if finish:
        to_beat = goal.target if goal.is_front else samples.best
        optimum = outlook.optimum(points[0], space.box.around(points[0], REACH, space.real), to_beat)
        finalists = np.vstack([finalists, optimum.point])
    if (narrow := _blur(samples) > 0).any():
        region = Region.of(lambda at: outlook.models.guesses(at)[:, 1:], samples.limits)
        inset = np.where(narrow, 0.4 * (region.upper - region.lower), 0.0)  # an edge would be missed half the time
        region = replace(region, lower=region.lower + inset, upper=region.upper - inset)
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
