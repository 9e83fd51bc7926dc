"""Where the simulator crashes, if there is a pattern to it."""

import numpy as np
from scipy.special import xlogy

from bbopt.search.designs import gaps_to
from bbopt.search.samples import Samples
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.composite import Composite
from bbopt.surrogates.kernels import Frame, Framed, matern52

SHARPNESS = 1e7  # the latent variance: crash regions have edges
BENEFIT_OF_DOUBT = 1.5  # nats: the first few failures cannot yet show a pattern, but most have one
FOOTHOLD_SAMPLE = 300

# Shares of the linear, squares, quadratic and joint terms; a length scale over the root of d; the rate of chance.
SHAPES = (
    ((0.97, 0.01, 0.015, 0.005), 0.5, 0.0),
    ((0.55, 0.2, 0.2, 0.05), 0.5, 0.0),
    ((0.1, 0.05, 0.05, 0.8), 0.25, 0.0),
    ((0.4, 0.2, 0.2, 0.2), 0.4, 0.2),
)


def fit_crashes(samples: Samples, frame: Frame) -> Classifier | None:
    """The classifier that best predicts each outcome from the others. None where a plain rate does as well."""
    if samples.succeeded.all():
        return None
    dimension = samples.points.shape[1]
    classifiers = []
    for shares, length, chance in SHAPES:
        kernel = Composite(matern52, np.full(dimension, length * np.sqrt(dimension)), np.array(shares))
        classifiers.append(Classifier.fit(Framed(kernel, frame), SHARPNESS, chance, samples.points, samples.succeeded))
    best = max(classifiers, key=lambda classifier: classifier.log_score)
    return best if best.log_score + BENEFIT_OF_DOUBT > _log_score_of_chance(samples) else None


def widen_foothold(situation: Situation) -> Suggestion | None:
    """While a success or two stand among failures: a design that is nearer to them than to any failure."""
    samples = situation.samples
    if samples.succeeded.all() or not samples.succeeded.any():
        return None
    successes, failures = samples.points[samples.succeeded], samples.points[~samples.succeeded]
    starts = situation.rng.choice(successes, FOOTHOLD_SAMPLE)
    ends = situation.space.box.sample(FOOTHOLD_SAMPLE, situation.rng)
    points = situation.domain.admit(starts + (ends - starts) * situation.rng.random((FOOTHOLD_SAMPLE, 1)))
    from_success = gaps_to(points, np.vstack([successes, situation.pending]))
    room = np.minimum(from_success, gaps_to(points, failures) - gaps_to(points, successes))
    return Suggestion(points[np.argsort(-room)], "fill", "most runs have failed, so this stays near one that did not")


def _log_score_of_chance(samples: Samples) -> float:
    """Each outcome predicted by the rate among the others, with Laplace's rule of succession."""
    counts = np.array([samples.succeeded.sum(), (~samples.succeeded).sum()])
    return float(xlogy(counts, counts / (len(samples) + 1)).sum())
