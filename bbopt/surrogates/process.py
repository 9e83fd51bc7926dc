"""A Gaussian process whose constant mean and whose variance are integrated out, which leaves a Student-t process.

    R  (k, k)  covariances of the samples, with the noise on the diagonal      L  its Cholesky factor
    r  (k, m)  covariances of the samples with the points to predict at        A  1' R^-1 1
    e  (k,)    the values less their mean level

The mean has a flat prior and the variance an inverse-gamma one (Koullias 2013, section 2.2.5).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.kernels import Kernel

NUGGET = 1e-12  # the least noise that keeps R factorable


@dataclass(frozen=True)
class VariancePrior:
    """An inverse-gamma prior. With a shape of 1/2 and a negligible scale, evidence does not depend on units."""

    shape: float = 0.5
    scale: float = 1e-14


VAGUE = VariancePrior()


class Cholesky:
    """R, factored once, and what follows from it for any values.

    `ones` says how much of the mean level each sample holds: all of it, unless the sample is a derivative.
    """

    def __init__(self, covariance: Array, noise: float | Values, ones: Values | None = None) -> None:
        self.lower = _factor(covariance, noise)
        self.ones = np.ones(len(covariance)) if ones is None else ones
        self.whitened_ones = self.whiten(self.ones)
        self.level_precision = float(self.whitened_ones @ self.whitened_ones)  # A

    @cached_property
    def inverse_lower(self) -> Array:
        """L^-1. For many right-hand sides, a product with it is several times faster than a triangular solve."""
        inverse: Array = lapack.dtrtri(self.lower, lower=True)[0]
        return inverse

    def whiten(self, values: Array) -> Array:
        """L^-1 values."""
        whitened: Array = lapack.dtrtrs(self.lower, values, lower=True)[0]
        return whitened

    def weights(self, whitened: Array) -> Array:
        """R^-1 values, from L^-1 values."""
        weights: Array = lapack.dtrtrs(self.lower, whitened, lower=True, trans=1)[0]
        return weights

    def detrend(self, values: Array) -> tuple[Array, Array]:
        """The mean level and L^-1 e, for one set of values (k,) or for several side by side (k, w)."""
        whitened = self.whiten(values)
        level = self.whitened_ones @ whitened / self.level_precision
        return level, whitened - np.multiply.outer(self.whitened_ones, level)

    def variance_posterior(self, whitened_residuals: Array, prior: VariancePrior) -> tuple[float, Array]:
        """The shape and scale of the variance's inverse-gamma posterior."""
        squares = np.vecdot(whitened_residuals.T, whitened_residuals.T)
        return prior.shape + (len(self.lower) - 1) / 2, prior.scale + squares / 2

    def log_evidence(self, whitened_residuals: Array, prior: VariancePrior) -> Array:
        """ln p(values | kernel), up to a constant that depends only on k and the prior."""
        shape, scale = self.variance_posterior(whitened_residuals, prior)
        return -self.log_volume - shape * np.log(scale)

    @property
    def log_volume(self) -> float:
        """The part of the evidence that does not depend on the values."""
        return float(np.log(self.lower.diagonal()).sum() + np.log(self.level_precision) / 2)

    def variance_shares(self, covariances: Array, diagonal: Values) -> Values:
        """The share of the variance that is left at m points, from r' and their own covariances."""
        whitened = covariances @ self.inverse_lower.T
        unexplained = diagonal - np.vecdot(whitened, whitened)
        of_level = (1 - whitened @ self.whitened_ones) ** 2 / self.level_precision
        shares: Values = np.maximum(unexplained + of_level, np.finfo(float).eps)
        return shares

    def covariance_root(self, covariances: Array, among_points: Array) -> Array:
        """(m, rank): a root of what is left of the covariances among m points, from r.

        It is Cholesky's with pivoting. A jitter instead would give each sample path false dips to be found.
        """
        whitened = self.whiten(covariances)
        of_level = 1 - self.whitened_ones @ whitened
        left = among_points - whitened.T @ whitened + np.outer(of_level, of_level / self.level_precision)
        lower, pivots, rank, _ = lapack.dpstrf(left, lower=True, tol=NUGGET)
        root: Array = np.tril(lower)[np.argsort(pivots), :rank]
        return root

    def projection(self) -> Array:
        """R^-1 with the mean level projected out: it maps values to R^-1 e."""
        ones = self.weights(self.whitened_ones)
        return self.inverse_lower.T @ self.inverse_lower - ones[:, None] * (ones / self.level_precision)


def _factor(covariance: Array, noise: float | Values) -> Array:
    """L. Where rounding has left R indefinite, the noise is raised until it no longer is."""
    for extra in (0.0, 1e-10, 1e-8, 1e-6, 1e-4):
        noisy = covariance.copy()
        noisy.ravel()[:: len(noisy) + 1] += noise + extra * covariance[0, 0]
        lower: Array
        lower, failure = lapack.dpotrf(noisy.T, lower=True, overwrite_a=True)
        if not failure:
            return lower
    raise np.linalg.LinAlgError("the covariance matrix is not positive definite")


@dataclass(frozen=True)
class StudentProcess:
    """The posterior for one kernel. At each point it is Student's t with `dof` degrees of freedom."""

    kernel: Kernel
    points: Points
    noise: Values  # on R's diagonal
    cholesky: Cholesky
    level: float
    weights: Values  # R^-1 e
    variance: float  # the factor on the kernel
    dof: float

    @classmethod
    def fit(
        cls,
        kernel: Kernel,
        points: Points,
        values: Values,
        noise: float | Values = NUGGET,
        prior: VariancePrior = VAGUE,
        ones: Values | None = None,
    ) -> Self:
        cholesky = Cholesky(kernel(points, points), noise, ones)
        level, residuals = cholesky.detrend(values)
        shape, scale = cholesky.variance_posterior(residuals, prior)
        return cls(
            kernel,
            points,
            np.full(len(points), noise),
            cholesky,
            level=float(level),
            weights=cholesky.weights(residuals),
            variance=float(scale) / shape,
            dof=2 * shape,
        )

    def sites(self, points: Points) -> Array:
        """The points as the kernel takes them, and as `self.points` holds the samples."""
        return points

    def location(self, points: Points) -> Values:
        return self.level + self.kernel(self.sites(points), self.points) @ self.weights

    def predict(self, points: Points) -> tuple[Values, Values]:
        """The location and the scale of the noise-free response."""
        sites = self.sites(points)
        covariances = self.kernel(sites, self.points)
        share = self.cholesky.variance_shares(covariances, self.kernel.diagonal(sites))
        return self.level + covariances @ self.weights, np.sqrt(self.variance * share)

    def paths(self, points: Points, count: int, rng: np.random.Generator) -> Array:
        """(count, m). Each sample path draws its own variance, and then its shape and its mean level."""
        sites = self.sites(points)
        root = self.cholesky.covariance_root(self.kernel(self.points, sites), self.kernel(sites, sites))
        scales = np.sqrt(self.variance * self.dof / rng.chisquare(self.dof, (count, 1)))
        paths: Array = self.location(points) + scales * (rng.standard_normal((count, root.shape[1])) @ root.T)
        return paths

    def believing(self, points: Points) -> "StudentProcess":
        """As if `points` had come out just as predicted: the same location, and no doubt left at them."""
        known = np.vstack([self.points, self.sites(points)])
        noise = np.pad(self.noise, (0, len(points)), constant_values=self.noise.min())
        cholesky = Cholesky(self.kernel(known, known), noise, np.append(self.cholesky.ones, np.ones(len(points))))
        return replace(
            self, points=known, noise=noise, cholesky=cholesky, weights=np.pad(self.weights, (0, len(points)))
        )
