"""Sample paths: whole functions that a model holds possible, each seen at the same points."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from bbopt.surrogates.arrays import Array, Points
from bbopt.surrogates.cokriging import Lifted
from bbopt.surrogates.mixture import Mixture
from bbopt.surrogates.process import NUGGET, StudentProcess
from bbopt.surrogates.warps import Warp


def warped_paths(model: Mixture, points: Points, count: int, rng: np.random.Generator) -> Iterator[tuple[Warp, Array]]:
    """For each component, its share of the paths, (paths, m), on its warp's scale."""
    counts = rng.multinomial(count, [part.weight for part in model.components])
    for part, share in zip(model.components, counts.tolist(), strict=True):
        yield part.warp, process_paths(part.process, points, share, rng)


def process_paths(process: StudentProcess, points: Points, count: int, rng: np.random.Generator) -> Array:
    """Each path draws its own variance, and then its shape and its mean level."""
    cholesky, sites = process.cholesky, process.sites(points)
    whitened = cholesky.whiten(process.kernel(process.points, sites))
    of_level = 1 - cholesky.whitened_ones @ whitened
    root = _root(
        process.kernel(sites, sites) - whitened.T @ whitened + np.outer(of_level, of_level / cholesky.level_precision)
    )
    scales = np.sqrt(process.variance * process.dof / rng.chisquare(process.dof, (count, 1)))
    paths: Array = process.location(points) + scales * (rng.standard_normal((count, root.shape[1])) @ root.T)
    if isinstance(process, Lifted) and count:
        paths += process.rho(process.cheap.guess(points)) * _deviations(process.cheap, points, count, rng)
    return paths


def _deviations(model: Mixture, points: Points, count: int, rng: np.random.Generator) -> Array:
    """Of paths from the prediction, in the response's units. Undoing a warp may shrink one, but not stretch it."""
    deviations = []
    for part, (warp, paths) in zip(model.components, warped_paths(model, points, count, rng), strict=True):
        location = part.process.location(points)
        median = warp.inverse(location)
        along_tangent = np.abs(paths - location) / np.exp(warp.log_slope(median))
        deviations.append(np.clip(warp.inverse(paths) - median, -along_tangent, along_tangent))
    return np.vstack(deviations)


def _root(covariance: Array) -> Array:
    """(m, rank), by Cholesky with pivoting. A jitter instead would give each path false dips to be found."""
    lower, pivots, rank, _ = lapack.dpstrf(covariance, lower=True, tol=NUGGET)
    root: Array = np.tril(lower)[np.argsort(pivots), :rank]
    return root
