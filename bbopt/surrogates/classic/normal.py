"""A normally distributed prediction, with its criteria in logarithms that stay accurate where the values underflow."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr, ndtri

from bbopt.surrogates.arrays import Array, Values

_FARTHEST = 1e100  # standardized values are squared
_ASYMPTOTIC = -1e3  # below it, 1 + z Phi / phi has lost half its digits, and its series has them all
_TAIL = -2.0  # below it, the moments' recurrence is stable only backward
_FRACTION_DEPTH = 150


@dataclass(frozen=True)
class Normal:
    mean: Values
    std: Values  # positive

    def standardized(self, value: float) -> Values:
        z: Values = np.clip((value - self.mean) / self.std, -_FARTHEST, _FARTHEST)
        return z

    def quantile(self, probability: float) -> Values:
        return self.mean + float(ndtri(probability)) * self.std

    def log_probability(self, lower: float, upper: float) -> Values:
        low, high = self.standardized(lower), self.standardized(upper)
        mirrored = low + high > 0  # the difference is accurate only in the lower tail
        log_low, log_high = log_ndtr(np.where(mirrored, -high, low)), log_ndtr(np.where(mirrored, -low, high))
        logs: Values = log_high + np.log(np.maximum(-np.expm1(log_low - log_high), np.finfo(float).tiny))
        return logs

    def log_improvement(self, best: float, power: int = 1) -> Values:
        """ln E[max(best - response, 0)^power] (Schonlau, Welch and Jones 1998). A higher power explores more."""
        z = self.standardized(best)
        logs: Values = power * np.log(self.std) + (_log_first_moment(z) if power == 1 else _log_moment(z, power))
        return logs

    def log_weighted_improvement(self, best: float, weight: float) -> Values:
        """ln of w (best - mean) Phi + (1 - w) s phi (Sóbester, Leary and Keane 2005); -inf where that is negative."""
        z = self.standardized(best)
        below, above = np.minimum(z, 0), np.maximum(z, 0)
        with np.errstate(divide="ignore"):
            in_tail = _log_density(below) + np.log(np.maximum(1 - weight + weight * below * _mills(below), 0))
        elsewhere = np.log(weight * above * ndtr(above) + (1 - weight) * np.exp(_log_density(above)))
        return np.log(self.std) + np.where(z < 0, in_tail, elsewhere)


def _log_density(z: Array) -> Array:
    return -z * z / 2 - math.log(2 * math.pi) / 2


def _mills(z: Array) -> Array:
    """Phi(z) / phi(z), for z <= 0."""
    ratio: Array = math.sqrt(math.pi / 2) * erfcx(-z / math.sqrt(2))
    return ratio


def _log_first_moment(z: Array) -> Array:
    """ln(z Phi + phi)."""
    below, above, far = np.clip(z, _ASYMPTOTIC, 0), np.maximum(z, 0), np.minimum(z, _ASYMPTOTIC)
    factor = np.where(z > _ASYMPTOTIC, 1 + below * _mills(below), (1 - 3 / far**2) / far**2)
    return np.where(z < 0, _log_density(z) + np.log(factor), np.log(above * ndtr(above) + np.exp(_log_density(above))))


def _log_moment(z: Array, power: int) -> Array:
    """From the first moment, by the ratios of M(n) = z M(n - 1) + (n - 1) M(n - 2)."""
    near, tail = np.maximum(z, _TAIL), np.minimum(z, _TAIL)
    ratio, forward = np.exp(_log_first_moment(near) - log_ndtr(near)), np.zeros_like(z)
    for n in range(2, power + 1):
        ratio = near + (n - 1) / ratio
        forward += np.log(ratio)
    ratio, backward = np.zeros_like(z), np.zeros_like(z)
    for n in range(_FRACTION_DEPTH, 1, -1):
        ratio = n / (ratio - tail)
        if n <= power:
            backward += np.log(ratio)
    return _log_first_moment(z) + np.where(z > _TAIL, forward, backward)
