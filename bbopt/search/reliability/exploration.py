"""Looks for other basins with the required yield. The nominal search shuns them, as their objective is worse."""

import numpy as np
from scipy.special import log_ndtr

from bbopt.models.crashes import crashes_in_whole
from bbopt.search.acquisition import log_improvement_on
from bbopt.search.maximizer import Evolution
from bbopt.search.reliability.limit_states import LimitStates
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.surrogates.arrays import Array, Mask, Points, Values

MOST_COORDINATES = 12  # in more, no budget explores the whole space
MAXIMIZER = Evolution(sample=200, brood=60, generations=3)
SAME_BASIN = 0.08  # of each range
LEAST_GAIN = 0.01  # of the objective's spread


class Exploration:
    def __init__(self, modeller: ScatterModeller, states: LimitStates, index: float, searched: Points) -> None:
        """`states` are those of the whole space, and `index` is the β that each is to have."""
        self._modeller, self._states, self._index, self._searched = modeller, states, index, searched

    @classmethod
    def of(cls, modeller: ScatterModeller, index: float, searched: Points) -> "Exploration | None":
        models = modeller.situation.modeller.whole if modeller.space.dimension <= MOST_COORDINATES else None
        if models is None:
            return None
        models = models.conditioned_on(modeller.situation.pending)
        states = LimitStates(models, modeller.situation.domain, modeller.scatter, None, modeller.held)
        return cls(modeller, states, index, searched)

    def start(self, best: float) -> Array | None:
        """The best sample in a new basin that is better than `best`, and seems to have the yield."""
        samples = self._modeller.samples
        rows = samples.ranking[samples.feasible[samples.ranking] & (samples.objective[samples.ranking] < best)]
        points = samples.points[rows]
        points = points[self._is_new(points)]
        points = points[(self._worst(points) >= 0).all(axis=1)] if len(points) else points
        return points[0] if len(points) else None

    def most_promising(self, best: float) -> Points:
        """By their expected improvement on `best`, times the probability that their parts meet the limits."""
        situation, samples = self._modeller.situation, self._modeller.samples
        crashes = crashes_in_whole(samples)
        target = best - LEAST_GAIN * float(np.ptp(samples.objective[samples.succeeded]))

        def score(points: Points) -> Values:
            errors = np.maximum(self._states.errors(points), np.finfo(float).tiny)
            total: Values = log_ndtr(self._worst(points) / errors).sum(axis=1)
            if np.isfinite(target):
                total += log_improvement_on(target)(self._states.models.predict(points)[0])
            if crashes:
                total += crashes.log_success(points)
            return np.where(self._is_new(points), total, -np.inf)

        near = samples.points[samples.ranking[:5]]
        points, scores = MAXIMIZER.maximize(score, situation.domain, near, situation.rng, self._modeller.box)
        return points[np.isfinite(scores)]

    def _worst(self, designs: Points) -> Array:
        """(m, r): each limit state at its design point, from steps of β along each axis. It is exact for a plane."""
        count = len(self._states.scatter)
        deviates = self._index * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
        states = self._states.of_parts(np.repeat(designs, len(deviates), axis=0), np.tile(deviates, (len(designs), 1)))
        states = states.reshape(len(designs), len(deviates), -1)
        falls = np.maximum(states[:, :1] - np.minimum(states[:, 1 : count + 1], states[:, count + 1 :]), 0.0)
        worst: Array = states[:, 0] - np.linalg.norm(falls, axis=1)
        return worst

    def _is_new(self, points: Points) -> Mask:
        is_new: Mask = np.abs(points[:, None] - self._searched).max(axis=2).min(axis=1, initial=np.inf) > SAME_BASIN
        return is_new
