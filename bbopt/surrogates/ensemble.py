"""The surrogate of `auto`: a mixture over kernel structures, warps and length scales, weighted by evidence."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bbopt.surrogates.arrays import Array
from bbopt.surrogates.mixture import Component, Mixture, heaviest
from bbopt.surrogates.posterior import Posterior, Structure, WarpedData

# For each structure's name: its last mode, the age at which that was found, and its lag behind the leader.
WarmStarts = MutableMapping[str, Any]

KEPT_MASS = 0.95
SHARP = 120  # samples: with more, the heaviest component alone predicts as well as the mixture
BEHIND, HOPELESS = 6.0, 25.0  # nats of lag: such a structure rests until its mode is due, or for twice as long
THRIFT = 1.8  # times the patience
CLIMB = 12  # evaluations of the posterior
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
        posteriors = data.posteriors(structures)
        if all(warm.get(posterior.structure.name, {}).get("lag", 1) for posterior in posteriors):
            warm.clear()  # the last leader is not on offer any more, so the lags say nothing
        fits = [fit for posterior in posteriors if (fit := self._mode(posterior, warm, age))]
        leader = max(fits, key=lambda fit: fit.height)
        for fit in fits:
            warm[fit.posterior.structure.name]["lag"] = round(leader.height - fit.height, 1)
        if self.stretches and len(data.points) < SHARP:
            step = STRETCH / np.sqrt(len(data.points))
            fits += [_Fit.at(leader.posterior, leader.posterior.stretched(leader.theta, s)) for s in (-step, step)]
        return _mixture(fits, self.most_components if len(data.points) < SHARP else 1)

    def thrifty(self) -> "Ensemble":
        """One that seeks its modes less often, and keeps two components at most."""
        return replace(
            self,
            most_components=min(self.most_components, 2),
            leader_patience=THRIFT * self.leader_patience,
            rival_patience=THRIFT * self.rival_patience,
        )

    def _mode(self, posterior: Posterior, warm: WarmStarts, age: int) -> "_Fit | None":
        """None for a structure that lags so far behind that it is looked at only now and then."""
        name = posterior.structure.name
        if name in warm:
            lag, new_share = warm[name]["lag"], abs(age - warm[name]["age"]) / len(posterior.data.points)
            if lag > BEHIND and new_share < (2 if lag > HOPELESS else 1) * self.rival_patience:
                return None
            fit = _Fit.at(posterior, np.array(warm[name]["theta"]))
            if new_share < (self.rival_patience if lag else self.leader_patience):
                return fit
            # The evidence is flat in a weight or a noise that has become negligible, so no climb would revive it.
            fresh = _Fit.at(posterior, (posterior.first_guess() + fit.theta) / 2)
            fit = fit if fit.height > fresh.height + FRESH_BONUS else fresh
        else:
            fit = _Fit.at(posterior, posterior.first_guess())
        if not posterior.structure.additive:
            fit = max(fit, _Fit.at(posterior, posterior.polynomial_guess()), key=lambda each: each.height)
        theta = posterior.climb(fit.theta, CLIMB).round(2)
        warm[name] = {"theta": theta.tolist(), "age": age}
        return _Fit.at(posterior, theta)


@dataclass(frozen=True)
class _Fit:
    posterior: Posterior
    theta: Array
    by_warp: Array

    @classmethod
    def at(cls, posterior: Posterior, theta: Array) -> "_Fit":
        return cls(posterior, theta, posterior.by_warp(theta))

    @property
    def height(self) -> float:
        return float(self.by_warp.max())


def _mixture(fits: Sequence[_Fit], most: int) -> Mixture:
    components, alternatives = [], [(fit, warp) for fit in fits for warp in range(len(fit.by_warp))]
    kept, weights = heaviest(np.concatenate([fit.by_warp for fit in fits]), KEPT_MASS, most)
    for index, weight in zip(kept.tolist(), weights.tolist(), strict=True):
        fit, warp = alternatives[index]
        process, posterior = fit.posterior.process(fit.theta, warp), fit.posterior
        components.append(Component(process, posterior.data.warps[warp], weight, posterior.structure.name))
    return Mixture(tuple(components))
