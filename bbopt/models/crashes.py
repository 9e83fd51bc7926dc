"""Where the simulator crashes, if there is a pattern to it."""

import numpy as np
from scipy.special import xlogy

from bbopt.models.samples import Samples
from bbopt.models.selection import nearest, neighbour_count, outcomes
from bbopt.surrogates.arrays import Array
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.composite import Composite
from bbopt.surrogates.frames import Frame
from bbopt.surrogates.kernels import matern52

SHARPNESS = 1e7  # the latent variance: crash regions have edges
BENEFIT_OF_DOUBT = 1.5  # nats: the first few failures cannot yet show a pattern, but most have one

# Shares of the linear, squares, quadratic and joint terms; a length scale over the root of d; the rate of chance.
SHAPES = (
    ((0.97, 0.01, 0.015, 0.005), 0.5, 0.0),
    ((0.55, 0.2, 0.2, 0.05), 0.5, 0.0),
    ((0.1, 0.05, 0.05, 0.8), 0.25, 0.0),
    ((0.4, 0.2, 0.2, 0.2), 0.4, 0.2),
)


def crashes_in_whole(samples: Samples) -> Classifier | None:
    if not samples.crashed.any():
        return None
    return _fit(outcomes(samples), Frame.of_unit_cube(samples.points.shape[1]))


def crashes_near(samples: Samples, centre: Array) -> Classifier | None:
    if not samples.crashed.any():
        return None
    near = nearest(samples[~samples.is_partial], centre, neighbour_count(len(centre)))
    return _fit(near, Frame.around(centre, near.points))


def _fit(samples: Samples, frame: Frame) -> Classifier | None:
    """The classifier that best predicts each outcome from the others. None where a plain rate does as well."""
    if samples.succeeded.all():
        return None
    dimension = samples.points.shape[1]
    classifiers = []
    for shares, length, chance in SHAPES:
        kernel = Composite(matern52, np.full(dimension, length * np.sqrt(dimension)), np.array(shares))
        classifiers.append(Classifier.fit(kernel, frame, SHARPNESS, chance, samples.points, samples.succeeded))
    best = max(classifiers, key=lambda classifier: classifier.log_score)
    return best if best.log_score + BENEFIT_OF_DOUBT > _log_score_of_chance(samples) else None


def _log_score_of_chance(samples: Samples) -> float:
    """Each outcome predicted by the rate among the others, with Laplace's rule of succession."""
    counts = np.array([samples.succeeded.sum(), (~samples.succeeded).sum()])
    return float(xlogy(counts, counts / (len(samples) + 1)).sum())
