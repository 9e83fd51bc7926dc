"""The yield of one design: by the models' medians, and in each of their sample paths, which gives its interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from bbopt.problem.tolerance import Yield
from bbopt.search.reliability.limit_states import LimitStates, violated
from bbopt.search.reliability.sampling import Draws, importance_sample
from bbopt.surrogates.arrays import Array, Indices, Mask, Points, Values

DRAWS, ROUGH_DRAWS = 8192, 2048
MANY_STATES = 200  # with more, a rough count must do
PATH_DRAWS, ROUGH_PATH_DRAWS = 512, 192
PATHS = 200
MOST_IN_DOUBT = 48  # limit states that get sample paths
BATCHES = 8  # of the draws, whose disagreement shows the error of the count
INFLATION = 1.5  # of the models' errors: a fitted kernel takes no account of its own uncertainty
RESOLUTION = 1e-8  # the least share of rejects that the draws could show


def reliability_index(rejects: float) -> float:
    return -float(ndtri(np.clip(rejects, RESOLUTION, 1 - RESOLUTION)))


@dataclass(frozen=True)
class Estimate:
    """Each part is worked out when it is first asked for."""

    states: LimitStates
    design: Array
    is_rough: bool = False

    @cached_property
    def draws(self) -> Draws:
        is_rough = self.is_rough or len(self.states) > MANY_STATES
        return importance_sample(self.states, self.design, ROUGH_DRAWS if is_rough else DRAWS)

    @cached_property
    def medians(self) -> Array:
        """(m, r): the limit states of the draws."""
        return self.states.of_parts(self.design, self.draws.deviates)

    @cached_property
    def is_reject(self) -> Mask:
        return np.asarray(violated(self.medians).any(axis=1))

    @cached_property
    def rejects(self) -> float:
        """Their share, if the models are right."""
        return float(self.draws.weights @ self.is_reject)

    @cached_property
    def yield_(self) -> Yield:
        """Paths are costly, so a few draws tell only how far each path's count differs from the medians'."""
        others = np.delete(self.medians[: self.path_count], self.in_doubt, axis=1)
        is_reject = violated(self.paths).any(axis=2) | violated(others).any(axis=1)
        differences = (is_reject.astype(float) - self.is_reject[: self.path_count]) @ self.path_draws.weights
        rejects = np.clip(self.rejects + differences + self._sampling_errors(), 0.0, 1.0)
        least, middle, most = np.quantile(rejects, [0.025, 0.5, 0.975]).tolist()
        return Yield(1 - middle, 1 - max(most, RESOLUTION) if middle < 1 else 1 - most, 1 - least)

    @property
    def path_count(self) -> int:
        """Of the draws at which there are sample paths."""
        return ROUGH_PATH_DRAWS if self.is_rough else PATH_DRAWS

    @cached_property
    def path_draws(self) -> Draws:
        return self.draws.first(self.path_count)

    @cached_property
    def in_doubt(self) -> Indices:
        """The limit states that get sample paths: the simulated ones that are likeliest to be violated, and crashes."""
        simulated = np.flatnonzero(self.states.is_simulated)
        if len(simulated) > MOST_IN_DOUBT / 4:
            scores = self.medians[: self.path_count] / (2 * INFLATION * self.states.errors(self._parts))
            chances = (self.path_draws.weights @ ndtr(-np.nan_to_num(scores)))[simulated]
            likeliest = np.argsort(-chances, kind="stable")[:MOST_IN_DOUBT]
            simulated = simulated[likeliest[chances[likeliest] >= 1e-4 * chances.max()]]
        return np.append(simulated, np.flatnonzero(self.states.is_crash))

    @cached_property
    def paths(self) -> Array:
        """(paths, path draws, in doubt)"""
        rng, is_crash = np.random.default_rng(0), self.states.is_crash[self.in_doubt]
        medians = self.medians[: self.path_count, self.in_doubt]
        paths = np.tile(medians, (PATHS, 1, 1))
        if not is_crash.all():
            drawn = self.states.paths(self._parts, self.in_doubt[~is_crash], PATHS, rng)
            paths[..., ~is_crash] += INFLATION * (drawn - medians[:, ~is_crash])
        paths[..., is_crash] += rng.standard_normal((PATHS, 1, 1))  # the whole edge moves, in or out
        return paths

    @cached_property
    def _parts(self) -> Points:
        return self.states.scatter.parts(self.design, self.path_draws.deviates)

    def _sampling_errors(self) -> Values:
        """One for each path."""
        weights, is_reject = self.draws.weights.reshape(BATCHES, -1), self.is_reject.reshape(BATCHES, -1)
        error = np.std(np.vecdot(weights, is_reject) / weights.sum(axis=1), ddof=1) / np.sqrt(BATCHES)
        errors: Values = error * np.random.default_rng(0).permutation(ndtri((np.arange(PATHS) + 0.5) / PATHS))
        return errors
