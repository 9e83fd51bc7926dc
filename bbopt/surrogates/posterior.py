"""The posterior over a composite kernel's parameters, with the mean, the variance and the warp summed out.

`theta` holds the logarithms of the d length scales, of each term's weight against the joint term's, and of the noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.composite import TERMS, Composite, Pullback
from bbopt.surrogates.kernels import Frame, Framed, Kernel, Profile
from bbopt.surrogates.mixture import normalized
from bbopt.surrogates.process import NUGGET, VAGUE, Cholesky, StudentProcess
from bbopt.surrogates.warps import Warp

TYPICAL_LENGTH = 0.2  # times the root of d, as distances grow
COMMON_LENGTH_SPREAD = 0.7  # the prior's standard deviation of the mean ln(length)
SINGLE_LENGTH_SPREAD = 0.5  # and of each ln(length) about that mean
TYPICAL_LOG_WEIGHT = -1.0
POLYNOMIAL_LOG_WEIGHT = 10.0
LOG_WEIGHT_SPREAD = 4.0
WARP_AVERSION = 2.0  # the log prior odds of no warp against any one warp
FADING = 3  # a fading model's error has the variance of a cubic: this power of the squared radius
FADING_AVERSION = 0.05
FIRST_NOISE = 1e-4

LENGTH_RANGE = (5e-3, 1e3)
LOG_WEIGHT_RANGE = (-12.0, 24.0)
LOOSE_TOLERANCE = 0.15  # nats: a step that gains less ends the climb

_JOINT = TERMS.index("joint")


@dataclass(frozen=True)
class Structure:
    """A family of kernels."""

    profile: Profile
    additive: bool = False
    fading: bool = False  # whether "noise" stands for the model's own error, which grows away from the origin
    turned: bool = False  # whether its axes follow the valley that the best samples lie in
    loose: bool = False  # whether "noise" is in the derivatives alone, as an approximate adjoint's is
    lifted: bool = False  # whether it models the difference from a cheaper fidelity
    log_prior: float = 0.0

    @property
    def name(self) -> str:
        marks = {"+": self.additive, "~": self.fading, "/": self.turned, "'": self.loose, "^": self.lifted}
        return self.profile.name + "".join(mark for mark, is_set in marks.items() if is_set)


class Tunable(Kernel, Protocol):
    """A weighted sum of terms, of which the first four are a `Composite`'s."""

    @property
    def shares(self) -> Array: ...

    def with_pullback(self, points: Points) -> tuple[Array, Pullback]: ...


class WarpedData:
    """A response under each of several warps, of which the first is linear."""

    def __init__(
        self, points: Points, values: Values, warps: Sequence[Warp], frame: Frame, noise_aversion: float
    ) -> None:
        self.points = points
        self.frame = frame
        self.noise_aversion = noise_aversion  # the fall of the log prior for each unit of ln(noise)
        self.warps = tuple(warps)
        self.values = np.column_stack([warp(values) for warp in warps])
        # A warp may be steep at an extreme value for free, since it was fitted to it. The next value stands in.
        inner = np.clip(values, *np.sort(values)[[1, -2]])
        self.log_slopes = np.array([warp.log_slope(inner) for warp in warps])
        self.log_priors = self.log_slopes.sum(axis=1)  # with the Jacobians
        self.log_priors -= self.log_priors[0]
        self.log_priors[1:] -= WARP_AVERSION

    def posteriors(self, structures: Sequence[Structure]) -> list["Posterior"]:
        """The alternatives that a mixture is to weigh."""
        return [Posterior(structure, self) for structure in structures]

    @cached_property
    def along_valley(self) -> Frame:
        """The frame turned to the principal axes of the lower half of the samples, seen from the lowest."""
        points = self.frame(self.points[np.argsort(self.values[:, 0], kind="stable")])
        lower = points[: len(points) // 2 + 1] - points[0]
        return Frame(self.frame.origin, self.frame.axes @ np.linalg.eigh(lower.T @ lower)[1])


class Posterior:
    def __init__(self, structure: Structure, data: WarpedData) -> None:
        self.structure = structure
        self.data = data
        self.frame = data.along_valley if structure.turned else data.frame
        self._points = self.frame(data.points)
        self._values, self._ones = data.values, np.ones(len(data.points))
        self._dimension = data.points.shape[1]
        self._weight_count = _JOINT + structure.additive + structure.lifted
        radii = (self._points**2).sum(axis=1)
        self._noise_pattern = (radii / (radii.mean() or 1.0)) ** (FADING * structure.fading)
        self._noise_aversion = FADING_AVERSION if structure.fading else data.noise_aversion
        self._typical_log_length = np.log(TYPICAL_LENGTH * np.sqrt(self._dimension))
        self._typical_log_weights = np.full(self._weight_count, TYPICAL_LOG_WEIGHT)

    def first_guess(self) -> Array:
        theta = self._theta(self._typical_log_length, 0.0, np.log(FIRST_NOISE))
        theta[self._dimension : -1] = self._typical_log_weights
        return theta

    def polynomial_guess(self) -> Array:
        """All but a quadratic. Its evidence is a narrow peak, which a climb from elsewhere may miss."""
        theta = np.append(self.first_guess()[:-1], np.log(NUGGET))
        theta[self._dimension : -1] += POLYNOMIAL_LOG_WEIGHT - TYPICAL_LOG_WEIGHT
        return theta

    def stretched(self, theta: Array, log_factor: float) -> Array:
        return theta + self._theta(log_factor, 0.0, 0.0)

    def kernel(self, theta: Array) -> Tunable:
        return Composite(self.structure.profile, *self._lengths_and_shares(theta))

    def process(self, theta: Array, warp: int) -> StudentProcess:
        kernel = Framed(self.kernel(theta), self.frame)
        return StudentProcess.fit(kernel, self.data.points, self._values[:, warp], self.noise(theta))

    def noise(self, theta: Array) -> Values:
        noise: Values = NUGGET + np.exp(theta[-1]) * self._noise_pattern
        return noise

    def by_warp(self, theta: Array) -> Array:
        """ln p(theta, warp | data) for each warp, up to a constant that all structures share."""
        cholesky = Cholesky(self.kernel(theta)(self._points, self._points), self.noise(theta), self._ones)
        evidence = cholesky.log_evidence(cholesky.detrend(self._values)[1], VAGUE)
        by_warp: Array = evidence + self.data.log_priors + self._log_prior(theta)[0]
        return by_warp

    def with_gradient(self, theta: Array) -> tuple[float, Array]:
        """ln p(theta | data) and its gradient."""
        kernel, noise = self.kernel(theta), self.noise(theta)
        covariance, pullback = kernel.with_pullback(self._points)
        cholesky = Cholesky(covariance, noise, self._ones)
        residuals = cholesky.detrend(self._values)[1]
        shape, scales = cholesky.variance_posterior(residuals, VAGUE)
        by_warp = self.data.log_priors - cholesky.log_volume - shape * np.log(scales)
        weights = cholesky.weights(residuals)
        by_covariance = ((weights * (normalized(by_warp) * shape / scales)) @ weights.T - cholesky.projection()) / 2
        by_length, by_share = pullback(by_covariance)
        by_weight = kernel.shares * (by_share - kernel.shares @ by_share)
        gradient = np.concatenate(
            [by_length, by_weight[:_JOINT], by_weight[_JOINT + 1 :], [(noise - NUGGET) @ by_covariance.diagonal()]]
        )
        log_prior, prior_gradient = self._log_prior(theta)
        return float(np.logaddexp.reduce(by_warp)) + log_prior, gradient + prior_gradient

    def climb(self, start: Array, evaluations: int) -> Array:
        """Toward the nearest mode, for about so many evaluations."""
        # Weights and noise matter by the decade, lengths by the factor of two: steps are taken in such units.
        units = self._theta(0.4, 2.0, 3.0)
        lower = self._theta(np.log(LENGTH_RANGE[0]), LOG_WEIGHT_RANGE[0], np.log(NUGGET))
        upper = self._theta(np.log(LENGTH_RANGE[1]), LOG_WEIGHT_RANGE[1], 0.0)
        offset: list[float] = []

        def loss(steps: Array) -> tuple[float, Array]:
            value, gradient = self.with_gradient(steps * units)
            offset.append(value + 1e4)  # L-BFGS-B's tolerance is relative; this makes it absolute
            return offset[0] - value, -gradient * units

        options = {"maxfun": evaluations, "maxls": 5, "ftol": LOOSE_TOLERANCE / 1e4, "gtol": 0.1}
        bounds = np.column_stack([lower, upper]) / units[:, None]
        end: Array = minimize(loss, start / units, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        return end * units

    def _lengths_and_shares(self, theta: Array) -> tuple[Array, Array]:
        values = np.exp(theta[:-1])
        weights = values[self._dimension :].tolist()
        weights.insert(_JOINT, 1.0)
        return values[: self._dimension], np.divide(weights, sum(weights))

    def _theta(self, log_length: float, log_weight: float, log_noise: float) -> Array:
        return np.array([log_length] * self._dimension + [log_weight] * self._weight_count + [log_noise])

    def _log_prior(self, theta: Array) -> tuple[float, Array]:
        log_lengths = theta[: self._dimension]
        common = float(log_lengths.sum()) / self._dimension
        common_score = (common - self._typical_log_length) / COMMON_LENGTH_SPREAD
        single_scores = (log_lengths - common) / SINGLE_LENGTH_SPREAD
        weight_scores = (theta[self._dimension : -1] - self._typical_log_weights) / LOG_WEIGHT_SPREAD
        squares = common_score**2 + single_scores @ single_scores + weight_scores @ weight_scores
        by_length = -single_scores / SINGLE_LENGTH_SPREAD - common_score / (COMMON_LENGTH_SPREAD * self._dimension)
        gradient = np.concatenate([by_length, -weight_scores / LOG_WEIGHT_SPREAD, [-self._noise_aversion]])
        return float(
            self.structure.log_prior - squares / 2 - self._noise_aversion * (theta[-1] - np.log(NUGGET))
        ), gradient
