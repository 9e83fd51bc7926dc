"""The distributions of many quantities at many points. Each is a mixture of warped Student's t distributions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, stdtr, stdtrit

from bbopt.surrogates import student
from bbopt.surrogates.arrays import Array, Indices, Values
from bbopt.surrogates.shared.warps import Warps

_BISECTIONS = 40
_FARTHEST = 1e100  # standardized values are squared


@dataclass(frozen=True)
class Components:
    """The c components of p quantities, with each quantity's side by side. Each field is (c,)."""

    owners: Indices  # ascending, from 0 to p - 1
    weights: Array  # each quantity's add up to 1
    dofs: Array
    warps: Warps

    @cached_property
    def starts(self) -> Indices:
        """(p + 1,): where each quantity's components begin, and where the last end."""
        return np.searchsorted(self.owners, np.arange(self.owners[-1] + 2 if len(self.owners) else 1))

    def average(self, values: Array) -> Array:
        """From (..., c) to (..., p)."""
        return self.reduce(np.add, values * self.weights)

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        if len(self.starts) > len(self.owners):
            return values
        reduced: Array = operation.reduceat(values, self.starts[:-1], axis=-1)
        return reduced

    def of(self, quantities: Indices) -> tuple[Indices, "Components"]:
        """The components of these quantities, which may repeat, and where each came from."""
        counts = self.starts[quantities + 1] - self.starts[quantities]
        owners = np.repeat(np.arange(len(quantities)), counts)
        taken = np.arange(len(owners)) + np.repeat(self.starts[quantities + 1] - np.cumsum(counts), counts)
        return taken, Components(owners, self.weights[taken], self.dofs[taken], self.warps[taken])

    def draw(self, count: int, rng: np.random.Generator) -> Indices:
        """(count, p): a component of each quantity, by its weight."""
        ends = np.cumsum(self.weights)
        shares = np.arange(len(self.starts) - 1) + rng.random((count, len(self.starts) - 1))
        return np.clip(np.searchsorted(ends, shares), self.starts[:-1], self.starts[1:] - 1)


@dataclass(frozen=True)
class Prediction:
    """Its methods take and give the quantities' own units, and return (m, p) unless they say otherwise."""

    components: Components
    locations: Array  # (m, c), warped
    scales: Array  # (m, c), warped

    @classmethod
    def student(cls, locations: Array, scales: Array, dof: float, warps: Warps) -> "Prediction":
        """One component for each quantity. The locations and the scales are warped."""
        count = locations.shape[1]
        components = Components(np.arange(count), np.ones(count), np.full(count, dof), warps)
        return cls(components, locations, np.maximum(scales, np.finfo(float).eps))

    @classmethod
    def joined(cls, parts: Sequence["Prediction"]) -> "Prediction":
        """The quantities of each part after those of the one before."""
        each = [part.components for part in parts]
        firsts = np.cumsum([0, *(len(components.starts) - 1 for components in each)])
        components = Components(
            np.concatenate([first + own.owners for first, own in zip(firsts, each, strict=False)]),
            np.concatenate([own.weights for own in each]),
            np.concatenate([own.dofs for own in each]),
            Warps.joined([own.warps for own in each]),
        )
        return cls(components, np.hstack([p.locations for p in parts]), np.hstack([p.scales for p in parts]))

    def of(self, quantities: Indices) -> "Prediction":
        taken, components = self.components.of(quantities)
        return Prediction(components, self.locations[:, taken], self.scales[:, taken])

    def affine(self, factors: Array, offsets: Array) -> "Prediction":
        """Of factor * quantity + offset."""
        own = self.components
        warps = own.warps.of_affine(factors[own.owners], offsets[own.owners])
        components = Components(own.owners, own.weights, own.dofs, warps)
        return Prediction(components, self.locations * np.sign(factors[own.owners]), self.scales)

    @property
    def median(self) -> Array:
        """The components' medians, averaged."""
        return self.components.average(self.components.warps.inverse(self.locations))

    @property
    def std(self) -> Array:
        """Exact without warps. With them, each component contributes half its interval of one standard deviation."""
        components, inverse = self.components, self.components.warps.inverse
        deviations = self.scales * np.sqrt(components.dofs / (components.dofs - 2))
        within = (inverse(self.locations + deviations) - inverse(self.locations - deviations)) / 2
        medians = inverse(self.locations)
        between = medians - components.average(medians)[:, components.owners]
        return components.reduce(np.hypot, np.sqrt(components.weights) * np.hypot(within, between))

    def quantile(self, probability: float) -> Array:
        """By bisection, between the least and the greatest of the components' own quantiles."""
        components = self.components
        own = components.warps.inverse(self.locations + stdtrit(components.dofs, probability) * self.scales)
        low, high = components.reduce(np.minimum, own), components.reduce(np.maximum, own)
        for _ in range(_BISECTIONS if (low < high).any() else 0):
            middle = (low + high) / 2
            is_below = components.average(stdtr(components.dofs, self._standardized(middle))) < probability
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return (low + high) / 2

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """(count, m, p). All points get the same random numbers, so a draw changes smoothly from one to the next."""
        drawn = self.components.draw(count, rng)
        strata = rng.permuted(np.tile(np.arange(count)[:, None], drawn.shape[1]), axis=0)  # a Latin hypercube
        deviates = stdtrit(self.components.dofs[drawn], (strata + 0.5) / count)
        warped = self.locations[:, drawn] + deviates * self.scales[:, drawn]
        return self.components.warps[drawn].inverse(warped).transpose(1, 0, 2)

    def log_probability(self, lower: Array, upper: Array, widened: bool = False) -> Array:
        """ln P(lower <= quantity <= upper), by Wallace's approximation. Either end may be infinite.

        A narrow band is likely to be hit only beside a sample. If it is `widened` to the model's error, this asks
        instead whether it passes nearby.
        """
        low, high = self._standardized(lower), self._standardized(upper)
        if widened:
            widening = np.maximum(1 - (high - low) / 2, 0)
            low, high = low - widening, high + widening
        is_mirrored = low + high > 0  # the difference is accurate only in the lower tail
        low, high = np.where(is_mirrored, -high, low), np.where(is_mirrored, -low, high)
        logs = log_ndtr(student.as_normal(high, self.components.dofs))
        if np.isfinite(upper - lower).any():
            below = log_ndtr(student.as_normal(low, self.components.dofs))
            logs += np.log(np.maximum(-np.expm1(below - logs), np.finfo(float).tiny))
        return self._mixed(logs)

    def log_improvement(self, best: float) -> Values:
        """ln E[max(best - quantity, 0)] for a single quantity. A warp's gain is scaled by its slope at `best`."""
        target = np.array([best])
        standard = student.log_improvement(self._standardized(target), float(self.components.dofs[0]))
        return self._mixed(standard + np.log(self.scales / self.components.warps.slopes(target)))[:, 0]

    def _standardized(self, values: Array) -> Array:
        warped = self.components.warps(values[..., self.components.owners])
        return np.minimum(np.maximum((warped - self.locations) / self.scales, -_FARTHEST), _FARTHEST)

    def _mixed(self, logs: Array) -> Array:
        return self.components.reduce(np.logaddexp, logs + np.log(self.components.weights))
