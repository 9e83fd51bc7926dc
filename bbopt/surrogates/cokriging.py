"""Co-kriging (Kennedy and O'Hagan 2000), one fidelity at a time (Le Gratiet and Garnier 2014).

A response is rho times what the model of a cheaper fidelity predicts, plus a process of its own. Rho is integrated
out, around 1: it is one more linear term of the kernel, in the cheap prediction, which a site holds after its point.
These alternatives are weighed against ones that ignore the cheap fidelity, so a misleading one loses its say.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.composite import Composite, Pullback
from bbopt.surrogates.kernels import Frame, Framed, Kernel, gaussian, matern52
from bbopt.surrogates.mixture import Mixture
from bbopt.surrogates.posterior import Posterior, Structure, WarpedData
from bbopt.surrogates.process import StudentProcess
from bbopt.surrogates.warps import Linear, Warp, plain_warps

CREDIT = 1.0  # nats: whoever offers a cheap fidelity has reason to think that it is of use
# With the typical log weights of the linear, squares, quadratic and rho terms.
STRUCTURES = {
    Structure(matern52, lifted=True, log_prior=CREDIT): (-1.0, -1.0, -1.0, -1.0),  # rho is near 1, as for a coarse mesh
    Structure(gaussian, lifted=True, log_prior=CREDIT): (4.0, 0.0, 0.0, 4.0),  # any rho, and all but a plane
}
SMOOTHER = 2.0  # the difference's typical length scale, against a response's
HEEDED = 0.3  # of a response's spread: the least that the cheap prediction must account for to count as used


class LiftedData(WarpedData):
    def __init__(
        self,
        points: Points,
        values: Values,
        cheap: Mixture,
        warps: Sequence[Warp],
        frame: Frame,
        noise_aversion: float,
    ) -> None:
        super().__init__(points, values, warps, frame, noise_aversion)
        self._cheap, guesses = cheap, cheap.guess(points)
        # Under a logarithm the difference is a ratio. It has none where the fidelities differ in sign.
        warps = plain_warps(values)[: len(plain_warps(np.append(values, guesses)))]
        self._alike = WarpedData(points, values, warps, frame, noise_aversion)

    def posteriors(self, structures: Sequence[Structure]) -> list[Posterior]:
        lifted = (_LiftedPosterior(structure, self._alike, self._cheap) for structure in STRUCTURES)
        return [*super().posteriors(structures), *lifted]


class _LiftedPosterior(Posterior):
    def __init__(self, structure: Structure, data: WarpedData, cheap: Mixture) -> None:
        super().__init__(structure, data)
        self._typical_log_length += np.log(SMOOTHER)
        self._typical_log_weights = np.array(STRUCTURES[structure])
        self._cheap, guesses = cheap, cheap.guess(data.points)
        self._scaling = Linear.standardizing(guesses)
        self._points = np.column_stack([self._points, self._scaling(guesses)])
        self._values = data.values - np.column_stack([warp(guesses) for warp in data.warps])

    def kernel(self, theta: Array) -> "_Tunable":
        lengths, shares = self._lengths_and_shares(theta)
        return _Tunable(Composite(self.structure.profile, lengths, shares[:-1]), shares)

    def process(self, theta: Array, warp: int) -> StudentProcess:
        tunable = self.kernel(theta)
        kernel = _WithRho(Framed(tunable.own, self.frame), tunable.shares)
        sites = np.column_stack([self.data.points, self._points[:, -1]])
        difference = StudentProcess.fit(kernel, sites, self._values[:, warp], self.noise(theta))
        slope = float(tunable.shares[-1] * sites[:, -1] @ difference.weights) / self._scaling.width
        warped = self.data.values[:, warp]
        from_cheap = warped - self._values[:, warp] + slope * self._scaling.inverse(sites[:, -1])
        is_heeded = bool(from_cheap.std() > HEEDED * warped.std())
        cheap, scaling = self._cheap, self._scaling
        return Lifted(
            **vars(difference),
            cheap=cheap,
            warp=self.data.warps[warp],
            scaling=scaling,
            slope=slope,
            is_heeded=is_heeded,
        )


@dataclass(frozen=True)
class Lifted(StudentProcess):
    """The fields that it inherits are those of the difference from the cheap prediction."""

    cheap: Mixture
    warp: Warp
    scaling: Linear  # of the cheap prediction in a site
    slope: float  # of the difference, by the cheap prediction
    is_heeded: bool  # or else rho is about 0

    def sites(self, points: Points) -> Array:
        return np.column_stack([points, self.scaling(self.cheap.guess(points))])

    def location(self, points: Points) -> Values:
        return self.warp(self.cheap.guess(points)) + super().location(points)

    def predict(self, points: Points) -> tuple[Values, Values]:
        location, own, inherited = self.parts(points)
        return location, np.hypot(own, inherited)

    def parts(self, points: Points) -> tuple[Values, Values, Values]:
        """The location, the scale of the difference, and the scale that is due to the cheap model."""
        cheap, (difference, own) = self.cheap.predict(points), super().predict(points)
        return self.warp(guesses := cheap.mean) + difference, own, cheap.std * np.abs(self.rho(guesses))

    def rho(self, guesses: Values) -> Values:
        """By how much the warped response changes for each unit of the cheap prediction."""
        return np.exp(self.warp.log_slope(guesses)) + self.slope


def inherited_shares(model: Mixture, point: Array) -> list[float]:
    """For each cheaper fidelity, from the next one down: the share of the variance that a run there would remove."""
    lifted = [(part.weight, part.process) for part in model.components if isinstance(part.process, Lifted)]
    if not lifted:
        return []
    scales = np.array([process.parts(point[None])[1:] for _, process in lifted])[:, :, 0]
    share = float(np.array([weight for weight, _ in lifted]) @ (scales[:, 1] / np.hypot(*scales.T)) ** 2)
    return [share, *(share * lower for lower in inherited_shares(lifted[0][1].cheap, point))]


def trust_in_cheap(model: Mixture) -> float:
    """The weight of the alternatives that heed the cheaper fidelity."""
    return sum(part.weight for part in model.components if isinstance(part.process, Lifted) and part.process.is_heeded)


@dataclass(frozen=True)
class _WithRho:
    own: Kernel
    shares: Array  # the last is that of the cheap prediction

    def __call__(self, left: Array, right: Array) -> Array:
        covariance: Array = self.own(left[:, :-1], right[:, :-1]) + self.shares[-1] * left[:, -1:] * right[:, -1]
        return covariance

    def diagonal(self, points: Array) -> Values:
        diagonal: Values = self.own.diagonal(points[:, :-1]) + self.shares[-1] * points[:, -1] ** 2
        return diagonal


@dataclass(frozen=True)
class _Tunable(_WithRho):
    own: Composite

    def with_pullback(self, points: Array) -> tuple[Array, Pullback]:
        guesses = points[:, -1]
        covariance, own_pullback = self.own.with_pullback(points[:, :-1])

        def pullback(weights: Array) -> tuple[Array, Array]:
            by_length, by_share = own_pullback(weights)
            return by_length, np.append(by_share, guesses @ weights @ guesses)

        return covariance + self.shares[-1] * np.outer(guesses, guesses), pullback
