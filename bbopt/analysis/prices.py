"""What each active limit costs: the Lagrange multipliers at the best design, from the slopes of models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import median
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear

from bbopt.analysis.study import Study
from bbopt.models.models import Models
from bbopt.models.samples import ends_of
from bbopt.models.selection import most_samples, nearest
from bbopt.problem.variables import Design
from bbopt.search.maximizer import with_slopes
from bbopt.surrogates.arrays import Array, Indices

STEP = 1e-4
TOLERATED = 0.1  # of the slope, left unbalanced beyond what the soundest model leaves
DEPENDENT = 0.01  # the least singular value of normals that can be told apart
ACTIVE_PIECE = 2e-3  # of the values' size: an operand of a `max` that lies this near the greatest is active too
CRASH_EDGE = 0.02  # a failure this near the design shows that it lies on the edge of a crash region

Side = Literal["lower", "upper", "both"]


@dataclass(frozen=True)
class Hold:
    """A limit that the design lies on."""

    quantity: int | str  # a variable's name, or an index into the simulated constraints and then the known ones
    side: Side


@dataclass(frozen=True)
class Prices:
    # For each hold, the objective's fall for each unit by which it is relaxed or, of an equality, raised.
    # None where no real variable could make use of that.
    gains: tuple[float | None, ...]
    unbalanced: float  # the share of the objective's slope that no hold accounts for: 0 at an optimum
    are_entangled: bool  # whether some holds block the same move, so that relaxing one alone gains less
    spans: tuple[tuple[float, float], ...] = ()  # the least and the greatest gain that a model gave


def prices_at(study: Study, design: Design, holds: Sequence[Hold]) -> Prices:
    """The median over several models, less any whose slopes are far from balancing, as those of noise are.

    A search keeps to its limits, so few samples tell the slopes across them, and one model alone can be far off.
    """
    point = study.space.encode([design])[0]
    opinions = [_prices_by(models, study, point, holds) for models in _models(study, point)]
    soundest = min(opinions, key=lambda opinion: opinion.unbalanced)
    sound = [opinion for opinion in opinions if opinion.unbalanced <= soundest.unbalanced + TOLERATED]
    medians = [median(each) for each in _by_hold(sound)]
    witnesses = sound if len(sound) > 1 else opinions  # one model cannot vouch for itself
    return replace(
        soundest,
        gains=tuple(None if gain is None else middle for gain, middle in zip(soundest.gains, medians, strict=True)),
        spans=tuple((min(each), max(each)) for each in _by_hold(witnesses)),
    )


def _by_hold(opinions: Sequence[Prices]) -> list[list[float]]:
    return [[gain or 0.0 for gain in gains] for gains in zip(*(opinion.gains for opinion in opinions), strict=True)]


def _models(study: Study, point: Array) -> Iterator[Models]:
    """Those of the whole space; the same with the crowd around the point; and those of a local search."""
    yield study.models
    situation = study.situation
    if situation.noise not in ("random", "repeatable"):
        successes = situation.samples[situation.samples.succeeded]
        yield situation.modeller.fit_whole(nearest(successes, point, most_samples(study.space.dimension)))
        yield situation.modeller.near(point)


def _prices_by(models: Models, study: Study, point: Array, holds: Sequence[Hold]) -> Prices:
    real = study.space.real
    objective, creases, normals, owners = _gradients(models, study, point, holds)
    lengths = np.hypot.reduce(np.abs(normals[real]), axis=0, initial=0.0)
    steepness = float(np.hypot.reduce(np.abs(objective[real]), initial=0.0)) or 1.0
    usable = lengths > 1e-9 * np.abs(normals).max(axis=0)
    directions = normals[real][:, usable] / lengths[usable]
    floors = np.array([-np.inf if holds[owner].side == "both" else 0.0 for owner in owners])[usable]
    edges = np.hstack([creases[real] / steepness, _crash_edge(study, point)])
    weights, unbalanced = _balance(objective[real] / steepness, directions, floors, edges)
    multipliers = np.zeros(len(owners))
    multipliers[usable] = weights * steepness / lengths[usable]
    remaining = objective + normals @ multipliers  # along the ordered variables, which no step has balanced

    def gain(index: int) -> float | None:
        own = owners == index
        if usable[own].any():
            return float(multipliers[own].sum())
        if isinstance(holds[index].quantity, str):
            normal = normals[:, own.argmax()]
            column = np.abs(normal).argmax()
            return max(float(-remaining[column] / normal[column]), 0.0)
        return None

    rank = np.linalg.matrix_rank(directions, DEPENDENT) if directions.size else 0
    return Prices(tuple(map(gain, range(len(holds)))), unbalanced, bool(rank < usable.sum()))


def _balance(slope: Array, directions: Array, floors: Array, edge: Array) -> tuple[Array, float]:
    """The weights with which the directions, and the edge's, cancel the slope best; and how much of it is left."""
    if not directions.size:
        return np.empty(0), 0.0
    floors = np.append(floors, np.zeros(edge.shape[1]))
    solution = lsq_linear(np.hstack([directions, edge]), -slope, (floors, np.inf), method="bvls")
    return solution.x[: directions.shape[1]], float(np.linalg.norm(solution.fun))


def _gradients(
    models: Models, study: Study, point: Array, holds: Sequence[Hold]
) -> tuple[Array, Array, Array, Indices]:
    """The objective's gradient; as columns, how its other active pieces differ from that, and the holds' normals.

    A limit on a `max` has a normal for each active piece, so the last array gives each normal's hold.
    """
    goals, space, domain = models.goals, study.space, study.situation.domain
    values, gradients = models.linearize(point)
    pieces = len(goals.objective_pieces)
    objective, *others = np.nan_to_num(gradients[:pieces][_leading(values[:pieces])])
    box = space.box.around(point, 1.0, space.real | space.ordered)

    @cache
    def known_gradients() -> Array:
        return with_slopes(domain.region.functions, point, STEP, box)[1]

    def normals_of(hold: Hold) -> Array:
        quantity, sign = hold.quantity, -1 if hold.side == "lower" else 1
        if isinstance(quantity, str):
            return sign * with_slopes(lambda at: space.columns(at)[quantity], point, STEP, box)[1][None]
        if (known := quantity - len(goals.whole_constraints)) >= 0:
            return sign * known_gradients()[None, :, known]
        has_end = np.isfinite(ends_of(goals.limits)[hold.side != "lower"])
        own = pieces + np.flatnonzero((goals.origins == quantity) & has_end)
        return sign * gradients[own[_leading(sign * values[own])]]

    normals = [np.nan_to_num(normals_of(hold)) for hold in holds]
    owners = np.repeat(np.arange(len(holds)), [len(each) for each in normals])
    return objective, np.reshape(others, (-1, len(point))).T - objective[:, None], np.vstack(normals).T, owners


def _leading(values: Array) -> Indices:
    """The greatest, and those that all but equal it."""
    order = np.argsort(-values, kind="stable")
    return order[: 1 + np.count_nonzero(values[order[1:]] >= values.max() - ACTIVE_PIECE * np.abs(values).max())]


def _crash_edge(study: Study, point: Array) -> Array:
    """(real d, 0 or 1): the direction into a crash region, if one holds the design as a limit would."""
    samples, space = study.situation.samples, study.space
    gaps = np.abs(samples.points[~samples.succeeded] - point).max(axis=1)
    if not (gaps < CRASH_EDGE).any() or (crashes := study.crashes) is None:
        return np.empty((space.real.sum(), 0))
    inward = -with_slopes(lambda points: crashes.latent(points)[0], point, STEP, space.box)[1][space.real]
    return inward[:, None] / (float(np.linalg.norm(inward)) or 1.0)
