"""The surrogate of `auto`: a mixture over kernel structures, warps and length scales, weighted by evidence."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbopt.surrogates.arrays import Array
from bbopt.surrogates.kernels import Framed
from bbopt.surrogates.mixture import Component, Mixture, heaviest
from bbopt.surrogates.posterior import Posterior, Structure, WarpedData
from bbopt.surrogates.process import StudentProcess

# For each structure's name: its last mode, and the age at which that was found. Fit for JSON.
WarmStarts = MutableMapping[str, Any]

KEPT_MASS = 0.95
CLIMB = 15  # evaluations of the posterior
FRESH_BONUS = 2.0  # nats: a start nearer the first guess is taken if it is no worse than this
STRETCH = 1.5  # over the root of k: about one standard deviation of the common ln(length)


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    structures: tuple[Structure, ...]
    most_components: int
    stretches: bool = False  # whether the leading structure also enters with longer and shorter length scales
    leader_patience: float  # the leading structure's mode is sought again once this share of the samples is new
    rival_patience: float  # and likewise another's

    def fit(self, data: WarpedData, warm: WarmStarts, age: int) -> Mixture:
        """`age` counts the samples so far, of which `data` may be a selection. `warm` is updated."""
        structures = [s for s in self.structures if data.points.shape[1] > 1 or not s.turned]
        posteriors = [Posterior(structure, data) for structure in structures]
        fits = [self._mode(posterior, warm, age) for posterior in posteriors]
        leader = max(fits, key=lambda fit: fit.by_warp.max())
        warm["leader"] = leader.posterior.structure.name
        if self.stretches:
            step = STRETCH / np.sqrt(len(data.points))
            fits += [_Fit.at(leader.posterior, leader.posterior.stretched(leader.theta, s)) for s in (-step, step)]
        return _mixture(fits, data, self.most_components)

    def _mode(self, posterior: Posterior, warm: WarmStarts, age: int) -> "_Fit":
        name = posterior.structure.name
        start = posterior.first_guess()
        if name in warm:
            theta, found_at = warm[name]
            fit = _Fit.at(posterior, np.array(theta))
            patience = self.leader_patience if warm["leader"] == name else self.rival_patience
            if abs(age - found_at) < patience * len(posterior.data.points):
                return fit
            # The evidence is flat in a weight or a noise that has become negligible, so no climb would revive it.
            fresh = _Fit.at(posterior, (start + fit.theta) / 2)
            start = fit.theta if fit.by_warp.max() > fresh.by_warp.max() + FRESH_BONUS else fresh.theta
        theta = posterior.climb(start, CLIMB).round(2)
        warm[name] = [theta.tolist(), age]
        return _Fit.at(posterior, theta)


@dataclass(frozen=True)
class _Fit:
    posterior: Posterior
    theta: Array
    by_warp: Array

    @classmethod
    def at(cls, posterior: Posterior, theta: Array) -> "_Fit":
        return cls(posterior, theta, posterior.by_warp(theta))


def _mixture(fits: Sequence[_Fit], data: WarpedData, most: int) -> Mixture:
    components = []
    kept, weights = heaviest(np.concatenate([fit.by_warp for fit in fits]), KEPT_MASS, most)
    for index, weight in zip(kept.tolist(), weights.tolist(), strict=True):
        fit, warp = fits[index // len(data.warps)], index % len(data.warps)
        kernel, noise = Framed(fit.posterior.kernel(fit.theta), fit.posterior.frame), fit.posterior.noise(fit.theta)
        process = StudentProcess.fit(kernel, data.points, data.values[:, warp], noise)
        components.append(Component(process, data.warps[warp], weight))
    return Mixture(tuple(components))
