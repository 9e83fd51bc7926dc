"""What each active limit costs: the Lagrange multipliers at the best design, from the slopes of models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear

from bbopt.analysis.study import Study, fit
from bbopt.problem.variables import Design
from bbopt.search.auto.composition import GLOBAL_STEP, LOCAL_STEP
from bbopt.search.auto.local_step import neighbour_count
from bbopt.search.auto.modelling import frame_around
from bbopt.search.criteria import Models
from bbopt.search.domain import Domain
from bbopt.search.maximizer import with_slopes
from bbopt.search.selection import nearest
from bbopt.surrogates.arrays import Array, Points
from bbopt.surrogates.kernels import Frame

STEP = 1e-4
TOLERATED = 0.1  # of the slope, left unbalanced beyond what the soundest model leaves
DEPENDENT = 0.01  # the least singular value of normals that can be told apart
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
    opinions = [opinion for opinion in opinions if opinion.unbalanced <= soundest.unbalanced + TOLERATED]
    by_hold = [[gain or 0.0 for gain in gains] for gains in zip(*(opinion.gains for opinion in opinions), strict=True)]
    return replace(
        soundest,
        gains=tuple(None if gain is None else median(each) for gain, each in zip(soundest.gains, by_hold, strict=True)),
        spans=tuple((min(each), max(each)) for each in by_hold),
    )


def _models(study: Study, point: Array) -> Iterator[Models]:
    """Those of the whole space; the same with the crowd around the point; and those of the local search."""
    yield study.models
    situation, count = study.situation, study.space.free_count
    if situation.noise not in ("random", "repeatable"):
        successes = situation.samples[situation.samples.succeeded]
        whole = Frame.of_unit_cube(study.space.dimension)
        yield fit(GLOBAL_STEP.modeller, situation, nearest(successes, point, len(successes)), whole)
        near = nearest(successes, point, neighbour_count(count))
        yield fit(LOCAL_STEP.modeller, situation, near, frame_around(point, near.points))


def _prices_by(models: Models, study: Study, point: Array, holds: Sequence[Hold]) -> Prices:
    space, slopes = study.space, _slopes(models, study.situation.domain, point, holds)
    objective, normals = slopes[:, 0], slopes[:, 1:] * [-1 if hold.side == "lower" else 1 for hold in holds]
    lengths = np.hypot.reduce(np.abs(normals[space.real]), axis=0, initial=0.0)
    steepness = float(np.hypot.reduce(np.abs(objective[space.real]), initial=0.0)) or 1.0
    usable = lengths > 1e-9 * np.abs(normals).max(axis=0)
    directions = normals[space.real][:, usable] / lengths[usable]
    floors = np.array([-np.inf if hold.side == "both" else 0.0 for hold in holds])[usable]
    weights, unbalanced = _balance(objective[space.real] / steepness, directions, floors, _crash_edge(study, point))
    multipliers = np.zeros(len(holds))
    multipliers[usable] = weights * steepness / lengths[usable]
    remaining = objective + normals @ multipliers  # along the ordered variables, which no step has balanced

    def gain(index: int) -> float | None:
        if usable[index]:
            return float(multipliers[index])
        if isinstance(holds[index].quantity, str):
            column = np.abs(normals[:, index]).argmax()
            return max(float(-remaining[column] / normals[column, index]), 0.0)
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


def _slopes(models: Models, domain: Domain, point: Array, holds: Sequence[Hold]) -> Array:
    """(d, 1 + holds): of the objective, and of each hold's quantity."""

    def quantities(points: Points) -> Array:
        known = [domain.region.functions(points)] if domain.constraints else []
        responses, variables = np.hstack([models.guesses(points), *known]), domain.space.columns(points)
        held = (variables[h.quantity] if isinstance(h.quantity, str) else responses[:, 1 + h.quantity] for h in holds)
        return np.column_stack([responses[:, 0], *held])

    moving = domain.space.real | domain.space.ordered
    return np.nan_to_num(with_slopes(quantities, point, STEP, domain.space.box.around(point, 1.0, moving))[1])


def _crash_edge(study: Study, point: Array) -> Array:
    """(real d, 0 or 1): the direction into a crash region, if one holds the design as a limit would."""
    samples, space = study.situation.samples, study.space
    gaps = np.abs(samples.points[~samples.succeeded] - point).max(axis=1)
    if not (gaps < CRASH_EDGE).any() or (crashes := study.crashes) is None:
        return np.empty((space.real.sum(), 0))
    inward = -with_slopes(lambda points: crashes.latent(points)[0], point, STEP, space.box)[1][space.real]
    return inward[:, None] / (float(np.linalg.norm(inward)) or 1.0)
