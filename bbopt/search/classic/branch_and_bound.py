"""The global maximum of expected improvement by branch and bound (Jones, Schonlau and Welch 1998; Mayer 2003).

They bound the prediction and the error apart, by a linear and a quadratic program for each box. This bounds them
together, from the box's corners. A process with the Gaussian kernel differs from the interpolation between its corner
values by a remainder whose standard deviation is at most

    slack = sqrt(3) / 8 * sum (side / length)^2

So the prediction is at most `slack` times its norm below that interpolation, and the error at most `slack` times the
process's deviation above it. Expected improvement is convex in the two, so with those margins a corner bounds it.
"""

from itertools import product

import numpy as np

from bbopt.search.classic.criteria import kriging_of
from bbopt.search.infill import Beliefs
from bbopt.search.maximizer import THOROUGH, Evolution, Score, ranked
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.classic.kriging import Kriging
from bbopt.surrogates.classic.normal import Normal
from bbopt.surrogates.kernels import Stationary

TOLERANCE = 1e-6  # of ln(expected improvement)
CORNERS_AT_A_TIME = 2048
MOST_ROUNDS = 400


def branch_and_bound(beliefs: Beliefs, score: Score, start: Evolution = THOROUGH) -> tuple[Points, Values]:
    """For a score that is never above ln(expected improvement). The better the start, the more boxes are dropped."""
    model, domain = kriging_of(beliefs), beliefs.situation.domain
    points, scores = beliefs.maximize(score, start)
    boxes, bounds = np.array([[domain.space.box.lower, domain.space.box.upper]]), np.array([np.inf])
    batch = max(CORNERS_AT_A_TIME >> (domain.space.dimension + 1), 1)
    for _ in range(MOST_ROUNDS):
        order = np.argsort(-bounds)[: (bounds > scores.max(initial=-np.inf) + TOLERANCE).sum()]
        if not len(order):
            break
        halves = _halved(boxes[order[:batch]], _lengths(model))
        boxes = np.concatenate([boxes[order[batch:]], halves])
        bounds = np.append(bounds[order[batch:]], log_improvement_bounds(model, beliefs.incumbent, halves))
        if len(centres := domain.admit(halves.mean(axis=1))):
            centres, new = ranked(centres, score(centres))
            points, scores = np.vstack([points, centres[:1]]), np.append(scores, new[0])
    return ranked(points, scores)


def log_improvement_bounds(model: Kriging, best: float, boxes: Array) -> Values:
    """For boxes (b, 2, d), each its lowest and its highest corner."""
    lower, sides = boxes[:, 0], boxes[:, 1] - boxes[:, 0]
    offsets = np.array(list(product((0, 1), repeat=sides.shape[1])))
    at_corners = model.predict((lower[:, None] + offsets * sides[:, None]).reshape(-1, sides.shape[1]))
    slack = np.repeat(np.sqrt(3) / 8 * ((sides / _lengths(model)) ** 2).sum(axis=1), len(offsets))
    norm = model.warp.width * np.sqrt(model.variance * len(model.points))  # that of r'R^-1 e is sqrt(e'R^-1 e)
    deviation = model.warp.width * np.sqrt(model.variance)
    hopeful = Normal(at_corners.mean - norm * slack, at_corners.std + deviation * slack)
    bounds: Values = hopeful.log_improvement(best).reshape(len(boxes), -1).max(axis=1)
    return bounds


def _halved(boxes: Array, lengths: float | Array) -> Array:
    """Each across the side that is longest for its length scale."""
    rows, axes = np.arange(len(boxes)), ((boxes[:, 1] - boxes[:, 0]) / lengths).argmax(axis=1)
    below, above = boxes.copy(), boxes.copy()
    below[rows, 1, axes] = above[rows, 0, axes] = boxes[rows, :, axes].mean(axis=1)
    return np.concatenate([below, above])


def _lengths(model: Kriging) -> float | Array:
    assert isinstance(model.kernel, Stationary)
    return model.kernel.lengths
