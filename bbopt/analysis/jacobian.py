"""The slopes of many outputs at one run, and their error, from the runs around it.

The search's models are made to predict values. An interval needs slopes that are right along the direction in which
the outputs change least, and a measure of how right they are. So each run's difference from the centre is regressed
on its offset, and the rest of Taylor's series is taken as random. The sizes of its terms, and of the noise, are
estimated by restricted maximum likelihood, with the updates of Fellner (1986) and Schall (1991).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from bbopt.models.selection import most_samples
from bbopt.surrogates.arrays import Array, Indices, Points

NEIGHBOURS = (2, 4, 12)  # times d + 1; with fewer than the first, the error cannot be told
ITERATIONS = 40
VAGUE = 100.0  # a slope's prior standard deviation, over the runs' greatest change per distance
ROUNDING = 1e-13  # of the outputs' size: the least noise
_JITTER = 1e-10


@dataclass(frozen=True)
class Jacobian:
    """The error of `slopes @ move` has the covariance `(move @ spread @ move) * misfits.T @ misfits`."""

    slopes: Array  # (m, d)
    spread: Array  # (d, d)
    misfits: Array  # (k, m): the directions in which the outputs stray from the series; its norm is 1
    rows: Indices  # the runs that it rests on
    weights: Array  # (d, k): they turn those runs' differences from the centre into slopes


def jacobians_at(centre: int, points: Points, outputs: Array) -> Iterator[Jacobian]:
    """From ever more runs: far ones blur a slope, but noise, or near ones that lie in a plane, call for them.

    There are none if the runs are too few.
    """
    distances = np.linalg.norm(points - points[centre], axis=1)
    is_copy = (distances == 0) & (outputs == outputs[centre]).all(axis=1)  # it would pass for proof of no noise
    rows = np.argsort(distances, kind="stable")
    rows = rows[~is_copy[rows]]
    unit = points.shape[1] + 1
    if np.count_nonzero(distances) < NEIGHBOURS[0] * unit:
        return
    most = min(len(rows), most_samples(points.shape[1]))
    for count in dict.fromkeys(min(units * unit + 2, most) for units in NEIGHBOURS):
        yield _jacobian(centre, rows[:count], points, outputs)


def _jacobian(centre: int, rows: Indices, points: Points, outputs: Array) -> Jacobian:
    offsets, changes = points[rows] - points[centre], outputs[rows] - outputs[centre]
    distances, sizes = np.linalg.norm(offsets, axis=1), np.linalg.norm(changes, axis=1)
    steep = float(sizes.max() / distances.max()) if sizes.any() and distances.any() else 1.0
    least_noise = ROUNDING * (float(np.linalg.norm(outputs[centre])) / steep + 1)
    regression = _fitted(offsets, changes / steep, least_noise)
    misfits = regression.whitened_misfits @ changes
    return Jacobian(
        slopes=(regression.weights @ changes).T,
        spread=steep**2 * regression.covariance,
        misfits=misfits / (np.linalg.norm(misfits) or 1.0),
        rows=rows,
        weights=regression.weights,
    )


class _Regression:
    """Generalized least squares of anything on the offsets, given the covariance of what is not linear."""

    def __init__(self, offsets: Points, remainder: Array) -> None:
        count, dimension = offsets.shape
        scales = np.sqrt(remainder.diagonal())  # they span many decades, as the distances do
        root = np.linalg.cholesky(remainder / np.outer(scales, scales) + _JITTER * np.eye(count))
        whitening = solve_triangular(root, np.diag(1 / scales), lower=True)
        basis, triangle = np.linalg.qr(np.vstack([whitening @ offsets, np.eye(dimension) / VAGUE]), mode="complete")
        inverse = solve_triangular(triangle[:dimension], np.eye(dimension))
        self.covariance: Array = inverse @ inverse.T
        self.weights: Array = inverse @ basis[:count, :dimension].T @ whitening
        self.whitened_misfits: Array = basis[:count, dimension:].T @ whitening


def _fitted(offsets: Points, changes: Array, least_noise: float) -> _Regression:
    changes = np.asarray(np.linalg.qr(changes.T, mode="r")).T  # the same inner products, in few columns
    terms = _terms(offsets)
    variances = np.ones(len(terms))
    variances[-1] = np.median(terms[0].diagonal()) + least_noise**2
    for _ in range(ITERATIONS):
        regression = _Regression(offsets, np.tensordot(variances, terms, 1))
        projection = regression.whitened_misfits.T @ regression.whitened_misfits
        scores = regression.whitened_misfits.T @ (regression.whitened_misfits @ changes)
        seen, expected = np.tensordot(terms, scores @ scores.T), np.tensordot(terms, projection)
        variances *= np.clip(seen / np.maximum(expected, np.finfo(float).tiny), 1e-2, 1e2)
        variances[-1] = max(variances[-1], least_noise**2)
    return regression


def _terms(offsets: Points) -> Array:
    """(terms, k, k): the covariances of the parts of a difference that are not linear. The last is the noise's."""
    products = offsets @ offsets.T
    squares = products.diagonal()
    smooth = [products**2, products**3]
    unrelated = [np.diag(squares**2), np.diag(squares**3)]  # for a kink, and for all higher orders
    return np.array([*smooth, *unrelated, np.eye(len(offsets)) + 1])  # each difference holds the centre's noise
