"""The best design with a given share of rejects, by the models' medians.

The rejects are counted by sampling, which is exact for any shape of limit but has no gradient. So each round of
optimization works on a smooth approximation that agrees with the count at the last design. All the limits share one
allowance, and the optimizer divides it among them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from bbopt.models.space import Box
from bbopt.search.reliability.estimate import RESOLUTION, Estimate, reliability_index
from bbopt.search.reliability.limit_states import LimitStates, violated
from bbopt.search.sqp import Programme, Solution
from bbopt.search.subproblem import Subproblem
from bbopt.surrogates.arrays import Array, Indices
from bbopt.surrogates.classifier import Classifier

ROUNDS = 4
CONTRACTION = 0.6  # of a round's step: the most that the next may take
SETTLED = 0.1  # standard deviations: a shorter step ends the rounds
MOST_MODES, MOST_MODES_OF_A_LIMIT = 48, 12
FEWEST_REJECTS = 5  # among the draws, for a limit's share to be counted and not linearized
LENIENCE = 0.2  # in β, of the bound on each limit alone, which is only there to guide the optimizer
DESIGN_STEP = 1e-4
_CURVED = (-1.0, 6.0)  # beyond these indices, ln Φ(-β) is continued by its tangents


@dataclass(frozen=True)
class Optimum:
    point: Array
    objective: float
    attainable: bool  # if not, this is the design with the fewest rejects
    price: float  # in the objective, of one more unit of β


@dataclass(frozen=True)
class _Modes:
    """Ways in which a part becomes a reject. Each is a limit state, linearized in the deviates at one such part."""

    design: Array  # at which they were found
    rows: Indices  # (k,): their limit states
    log_weights: Array  # (k,)
    indices: Array  # (k,): β at the design
    nominal: Array  # (k,): the limit state of the design itself
    slopes: Array  # (k,): its gradient's length in the deviates, at the part
    tilts: Array  # (k, d): how its gradient in the design differs there from that of the design itself

    def linearize(self, point: Array, states: Array, gradients: Array) -> tuple[Array, Array]:
        """Each mode's β, and its gradient, from the limit states of a design and theirs."""
        changes = states[self.rows] - self.nominal + self.tilts @ (point - self.design)
        return self.indices + changes / self.slopes, (gradients[self.rows] + self.tilts) / self.slopes[:, None]


@dataclass(frozen=True, kw_only=True)
class _ReliableSubproblem(Subproblem):
    """After the nominal constraints come a bound on β for each limit alone, and last one on all the rejects."""

    states: LimitStates
    modes: _Modes
    rejects: float  # that are allowed
    is_guided: bool = True  # whether it has the bounds for each limit

    def _programme(self, start: Array) -> Programme:
        nominal, modes = super()._programme(start), self.modes
        means = (np.unique(modes.rows)[:, None] == modes.rows).astype(float)[: None if self.is_guided else 0]
        means /= means.sum(axis=1, keepdims=True)

        def linearize(point: Array) -> tuple[Array, Array]:
            values, gradients = nominal.linearize(point)
            states = self.states.of_constraints(values[nominal.pieces :])
            state_gradients = self.states.signs[:, None] * gradients[nominal.pieces + self.states.owners]
            indices, index_gradients = modes.linearize(point, states, state_gradients)
            logs, hazards = _log_tail(indices)
            total = np.logaddexp.reduce(logs + modes.log_weights)
            total_gradient = (np.exp(logs + modes.log_weights - total) * hazards) @ index_gradients
            values = np.concatenate([values, means @ indices, [-total]])
            return values, np.vstack([gradients, means @ index_gradients, total_gradient])

        floors = [*[reliability_index(self.rejects) - LENIENCE] * len(means), -np.log(self.rejects)]
        lower, upper = np.append(nominal.lower, floors), np.append(nominal.upper, np.full(len(floors), np.inf))
        return replace(nominal, linearize=linearize, lower=lower, upper=upper)


def reliable_optimum(
    states: LimitStates, start: Array, box: Box, rejects: float, crashes: Classifier | None = None
) -> Optimum:
    """`crashes` keeps the design itself out of a crash region that is beyond the reach of its scatter."""
    point, within = start, box
    for _ in range(ROUNDS):
        solution, price = _solve(states, point, within, rejects, states.crashes or crashes)
        step, deviations = np.abs(solution.point - point), states.scatter.deviations(point)
        point = solution.point
        if (step <= np.where(deviations > 0, SETTLED * deviations, 10 * DESIGN_STEP)).all():
            break
        reach = np.maximum(CONTRACTION * step.max(), deviations / 2)
        reach *= states.domain.space.real
        within = Box(box.clip(point - reach), box.clip(point + reach))
    return Optimum(point, solution.objective, solution.attainable, price)


def _solve(
    states: LimitStates, design: Array, box: Box, rejects: float, crashes: Classifier | None
) -> tuple[Solution, float]:
    modes = _modes(Estimate(states, design, is_rough=True), box)
    if not len(modes.rows):
        return Subproblem(states.models, states.domain, box, crashes).solve(design), 0.0
    subproblem = _ReliableSubproblem(
        states.models, states.domain, box, crashes, states=states, modes=modes, rejects=rejects
    )
    solution = subproblem.solve(design)
    if not solution.attainable:
        solution = replace(subproblem, is_guided=False).solve(solution.point)
    hazard = _log_tail(np.array(reliability_index(rejects)))[1]
    return solution, float(solution.multipliers[-1] * hazard)


def _log_tail(indices: Array) -> tuple[Array, Array]:
    """ln Φ(-β), and the rate at which it falls."""
    bounded = np.clip(indices, *_CURVED)
    logs = log_ndtr(-bounded)
    hazards = np.exp(-(bounded**2) / 2 - logs) / np.sqrt(2 * np.pi)
    return logs - hazards * (indices - bounded), hazards


def _modes(estimate: Estimate, box: Box) -> _Modes:
    """A limit with enough rejects gets some of them. Any other is linearized at the design."""
    states, design, draws = estimate.states, estimate.design, estimate.draws
    origin = np.zeros((1, len(states.scatter)))
    nominal = states(design[None])[0]
    slopes = np.linalg.norm(states.gradients(design, origin)[0], axis=0)
    is_violated = violated(estimate.medians)
    shares = draws.weights @ is_violated
    is_counted = (is_violated.sum(axis=0) >= FEWEST_REJECTS) & (shares < 0.98)
    counted = np.flatnonzero(is_counted)
    linear = np.flatnonzero(~is_counted & (slopes > 0) & np.isfinite(nominal))
    linear_indices = nominal[linear] / slopes[linear]
    # Where a uniform scatter ends short of a limit, the draws know better than the tangent.
    linear_indices = np.where(shares[linear] < 0.5, np.maximum(linear_indices, _CURVED[1] - 1), linear_indices)

    each = int(np.clip(MOST_MODES // max(len(counted), 1), 1, MOST_MODES_OF_A_LIMIT))
    typical = [_typical(draws.deviates, draws.weights * is_violated[:, row], each) for row in counted]
    rows, deviates = np.repeat(counted, each), np.vstack([origin[:0], *typical])
    own_slopes, tilts = _linearized(states, design, box, rows, deviates)
    overlap = max(estimate.rejects, RESOLUTION) / (shares[counted].sum() + ndtr(-linear_indices).sum() + RESOLUTION)
    log_overlap = np.log(min(overlap, 1.0)) if estimate.rejects < 0.3 else 0.0
    return _Modes(
        design,
        np.append(rows, linear),
        log_overlap + np.append(np.full(len(rows), -np.log(each)), np.zeros(len(linear))),
        np.append(-ndtri(shares[rows]), linear_indices),
        nominal[np.append(rows, linear)],
        np.append(np.maximum(own_slopes, 0.1 * slopes[rows] + 1e-300), slopes[linear]),
        np.vstack([tilts, np.zeros((len(linear), len(design)))]),
    )


def _typical(deviates: Array, weights: Array, count: int) -> Array:
    """By systematic resampling along the direction in which they differ most. A single one is their mean."""
    deviates, weights = deviates[weights > 0], weights[weights > 0] / weights.sum()
    mean = weights @ deviates
    offsets = deviates - mean
    direction = np.linalg.eigh(offsets.T @ (weights[:, None] * offsets))[1][:, -1]
    order = np.argsort(offsets @ direction, kind="stable")
    rows = np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count)
    return deviates[order[rows]] if count > 1 else mean[None]


def _linearized(states: LimitStates, design: Array, box: Box, rows: Indices, deviates: Array) -> tuple[Array, Array]:
    """The modes' slopes and tilts."""
    tilts, modes = np.zeros((len(rows), len(design))), np.arange(len(rows))
    if not len(rows):
        return np.zeros(0), tilts
    moving = np.flatnonzero(box.lower < box.upper)
    designs = np.vstack([design, design + DESIGN_STEP * np.eye(len(design))[moving]])
    of_parts = states.of_parts(np.tile(designs, (len(rows), 1)), np.repeat(deviates, len(designs), axis=0))
    gaps = of_parts.reshape(len(rows), len(designs), -1)[modes, :, rows] - states(designs)[:, rows].T
    tilts[:, moving] = np.nan_to_num(gaps[:, 1:] - gaps[:, :1], posinf=0.0, neginf=0.0) / DESIGN_STEP
    return np.linalg.norm(states.gradients(design, deviates)[modes, :, rows], axis=1), tilts
