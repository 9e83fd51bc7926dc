"""A local model for a response with kinks, such as the greatest of several stresses.

A smooth model rounds a kink off, and a search on it stalls there. This one is

    s(x) + the sum over j of |h_j(x)|

Once it is known on which side of each kink each sample lies, the response is linear in s and the
h_j, and these can be Gaussian processes. So the sides are chosen by their evidence, from many
labellings at a time.

    sides    (b, j, k)  b labellings: +1 or -1 for each kink and sample
    margins  side * h, which is negative where a sample is not on the side that its label says
    decay    the ratio of the variances of successive terms in a Taylor series about the origin
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.frames import Frame
from bbopt.surrogates.standardization import Standardization

# A smooth piece of the response: its values (m,), which hold where no margin (m, j) is negative.
Branch = Callable[[Points], tuple[Values, Array]]

# Each round adds a kink to so many of the latest. A kink that was fitted alone is a compromise
# between two, so the third round seeks it again.
KEPT_KINKS = (0, 1, 1)
DECAYS = (0.2, 0.02, 1e-3, 1e-5)
PLANES = 60  # random ones, from which the search for a kink starts
FLIP_ROUNDS = 10
KINK_PENALTY = 8.0  # nats for each kink, beyond the logarithm of the number of labellings
WRONG_SIDE_PENALTY = 0.5  # nats for each sample that the fitted kink puts on the other side
WRONG_SIDE_TOLERANCE = 0.01  # of the mean margin
PINNED_MARGIN = 0.8  # standard deviations: the mean of a half-normal
MOST_PINNED = 6
LEVEL_VARIANCE = 100.0
OFFSET_VARIANCE = 0.3  # of a kink's distance from the origin
NUGGET = 1e-11


@dataclass(frozen=True)
class Kinked:
    frame: Frame
    points: Points  # in the frame
    decay: float
    smooth_weights: Values
    kink_weights: Array  # (j, k)
    warp: Standardization

    def __call__(self, points: Points) -> Values:
        smooth, kinks = self._parts(points)
        return self.warp.inverse(smooth + np.abs(kinks).sum(axis=1))

    def branches(self) -> list[Branch]:
        """The smooth pieces, one for each choice of a side of every kink."""
        choices = itertools.product((1.0, -1.0), repeat=len(self.kink_weights))
        return [partial(self._branch, np.array(sides)) for sides in choices]

    def _branch(self, sides: Array, points: Points) -> tuple[Values, Array]:
        smooth, kinks = self._parts(points)
        return self.warp.inverse(smooth + kinks @ sides), kinks * sides

    def _parts(self, points: Points) -> tuple[Values, Array]:
        """s, (m,), and each h, (m, j)."""
        taylor = _taylor(self.frame(points) @ self.points.T, self.decay)
        smooth = (taylor + LEVEL_VARIANCE) @ self.smooth_weights
        kinks = (taylor + OFFSET_VARIANCE) @ self.kink_weights.T
        return smooth, kinks


def fit_kinks(
    points: Points, values: Values, origin: Array, rng: np.random.Generator
) -> Kinked | None:
    """Fits a model with kinks, or gives None unless it is much likelier than a smooth one."""
    count, dimension = points.shape
    radius = float(np.sqrt(((points - origin) ** 2).sum(axis=1).mean()))
    frame = Frame(origin, radius or 1.0)
    framed = frame(points)
    warp = Standardization.of(values)
    priors = [_Prior(framed, warp(values), decay) for decay in DECAYS]

    labellings = [_likeliest(priors, np.empty((1, 0, count)))]  # the first has no kink
    for kept in KEPT_KINKS:
        latest = labellings[-1].sides
        kept_sides = np.tile(latest[len(latest) - kept :], (PLANES, 1, 1))
        starts = np.concatenate([kept_sides, _random_sides(framed, rng)[:, None]], axis=1)
        labellings.append(_improved(priors, _likeliest(priors[:-1], starts)))

    penalty = KINK_PENALTY + dimension * np.log(count)
    best = max(labellings, key=lambda each: each.log_evidence - penalty * len(each.sides))
    if not len(best.sides):
        return None
    smooth_weights, kink_weights = best.prior.weights(best.sides)
    return Kinked(frame, framed, best.prior.decay, smooth_weights, kink_weights, warp)


def _taylor(products: Array, decay: float) -> Array:
    """The covariance of the first three orders, from the scalar products of the points."""
    return products * (1 + decay * products * (1 + decay * products))


@dataclass(frozen=True)
class _Labelling:
    prior: "_Prior"
    sides: Array  # (j, k)
    log_evidence: float


class _Prior:
    """The processes s and h for one rate of decay. Orders beyond the third count as noise."""

    def __init__(self, points: Points, values: Values, decay: float) -> None:
        self.decay = decay
        self._values = values
        products = points @ points.T
        taylor = _taylor(products, decay)
        noise = decay**3 * products.diagonal() ** 4 + NUGGET
        self._kink_covariance = taylor + OFFSET_VARIANCE
        self._smooth_covariance = taylor + LEVEL_VARIANCE + np.diag(noise)

    def likeliest(self, sides: Array) -> _Labelling:
        agreements = sides.transpose(0, 2, 1) @ sides
        covariances = self._smooth_covariance + self._kink_covariance * agreements
        weights = np.linalg.solve(covariances, self._values)
        squares = np.maximum(weights @ self._values, np.finfo(float).tiny)
        log_determinants = np.linalg.slogdet(covariances).logabsdet
        evidence = -(log_determinants + len(self._values) * np.log(squares)) / 2

        margins = sides * ((sides * weights[:, None]) @ self._kink_covariance)
        tolerance = WRONG_SIDE_TOLERANCE * np.abs(margins).mean(axis=2, keepdims=True)
        evidence -= WRONG_SIDE_PENALTY * np.count_nonzero(margins < -tolerance, axis=(1, 2))
        best = int(evidence.argmax())
        return _Labelling(self, sides[best], float(evidence[best]))

    def weights(self, sides: Array) -> tuple[Values, Array]:
        """The samples' weights in s and in each h, given that each sample lies on its side."""
        blocks = [self._kink_covariance * np.outer(side, side) for side in sides]
        cross = np.hstack(blocks)  # (k, j k): the covariances of the values with the margins
        of_values = self._smooth_covariance + sum(blocks)
        solved = np.linalg.solve(of_values, np.column_stack([self._values, cross]))
        free_weights, gains = solved[:, 0], solved[:, 1:]
        multipliers = _pinning_multipliers(
            margins=cross.T @ free_weights,
            covariance=block_diag(*blocks) - cross.T @ gains,
            variance=float(self._values @ free_weights) / len(self._values),
        )
        smooth_weights = free_weights - gains @ multipliers
        return smooth_weights, sides * (smooth_weights + multipliers.reshape(sides.shape))


def _pinning_multipliers(margins: Array, covariance: Array, variance: float) -> Array:
    """The multipliers that pin the most surely negative margins, in turn, to positive values.

    Without them, a side with few samples would leave h free to cross zero among the others.
    """
    deviations = np.sqrt(variance * np.maximum(covariance.diagonal(), NUGGET))
    shortfalls = PINNED_MARGIN * deviations - margins
    multipliers = np.zeros(len(margins))
    pinned = np.zeros(len(margins), dtype=bool)
    for _ in range(MOST_PINNED):
        scores = np.where(pinned, 0.0, (margins + covariance @ multipliers) / deviations)
        if scores.min() >= 0:
            break
        pinned[scores.argmin()] = True
        system = covariance[np.ix_(pinned, pinned)] + NUGGET * np.eye(pinned.sum())
        multipliers[pinned] = np.linalg.solve(system, shortfalls[pinned])
    return multipliers


def _likeliest(priors: list[_Prior], sides: Array) -> _Labelling:
    return max((prior.likeliest(sides) for prior in priors), key=lambda each: each.log_evidence)


def _improved(priors: list[_Prior], labelling: _Labelling) -> _Labelling:
    """Moves one sample at a time across a kink, while that raises the evidence."""
    flips = 1 - 2 * np.eye(labelling.sides.size).reshape(-1, *labelling.sides.shape)
    for _ in range(FLIP_ROUNDS):
        best_flip = labelling.prior.likeliest(labelling.sides * flips)
        flipped = _likeliest(priors, best_flip.sides[None])
        if flipped.log_evidence <= labelling.log_evidence:
            break
        labelling = flipped
    return labelling


def _random_sides(points: Points, rng: np.random.Generator) -> Array:
    """The sides (PLANES, k) of random planes, each through the midpoint of two samples.

    Those are of the nearer half, since a search stalls on a kink. The normals favour the axes along
    which the samples spread least.
    """
    nearest_first = np.argsort(np.linalg.norm(points, axis=1))
    nearer_half = points[nearest_first[: max(len(points) // 2, 2)]]
    first, second = rng.choice(nearer_half, size=(2, PLANES))
    spreads, axes = np.linalg.eigh(points.T @ points)
    normals = (rng.standard_normal(first.shape) / np.sqrt(spreads + 1e-6 * spreads.max())) @ axes.T
    offsets = (normals * (first + second) / 2).sum(axis=1, keepdims=True)
    return np.where(normals @ points.T > offsets, 1.0, -1.0)
