"""Which part to simulate, so that the yield's interval narrows most.

It is the one that removes most of the models' variance from the draws whose verdict is in doubt (Picheny et al. 2010).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from bbopt.problem.tolerance import DEVIATIONS
from bbopt.problem.variables import Design
from bbopt.search.reliability.estimate import Estimate
from bbopt.search.reliability.limit_states import violated
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.reliability.sampling import plain_deviates
from bbopt.surrogates.arrays import Array, Points, Values

AXIS_STEPS = (2.5, -2.5, 1.0, -1.0)  # deviates: the next is tried where one has crashed or is ruled out
MOST_STATES, MOST_TARGETS = 8, 128
SCEPTICISM = (
    2.0  # times the paths' spread, for a verdict to be in doubt: models that are sure are still put to the test
)


def next_part(modeller: ScatterModeller, design: Array, estimate: Estimate | None) -> Design | None:
    """A new one within the tolerances and the known constraints. Without an estimate, a step along one axis."""
    scatter, situation = modeller.scatter, modeller.situation
    deviates = _along_axes(modeller, design) if estimate is None else _ranked(modeller, estimate)
    deviates = np.vstack([deviates, plain_deviates(64, len(scatter)).clip(-DEVIATIONS, DEVIATIONS)])
    deviates *= modeller.is_simulated
    for row in deviates[scatter.keep_signs(design, deviates)]:
        part = scatter.written(design, row)
        is_new = (np.abs(situation.tried - modeller.space.encode([part])).max(axis=1) > 1e-10).all()
        if is_new and situation.domain.satisfied_by([part])[0]:
            return part
    return None


def given(estimate: Estimate, points: Points) -> Estimate:
    """As if runs at the points had come out as predicted."""
    if not len(points):
        return estimate
    states = replace(estimate.states, models=estimate.states.models.conditioned_on(points))
    return replace(estimate, states=states)


def telling_draws(estimate: Estimate) -> Iterator[Array]:
    """The deviates of a batch of parts. Each is the most telling, given those before it."""
    covariances = _Covariances(estimate)
    for _ in range(estimate.path_count):
        best = int(covariances.gains().argmax())
        yield estimate.path_draws.deviates[best]
        covariances.observe(best)


def _ranked(modeller: ScatterModeller, estimate: Estimate) -> Array:
    if len(modeller.situation.pending):
        estimate = given(replace(estimate, is_rough=True), modeller.situation.pending)
    gains = _Covariances(estimate).gains()
    order = np.argsort(-gains, kind="stable")
    return estimate.path_draws.deviates[order[gains[order] > 0]]


def _along_axes(modeller: ScatterModeller, design: Array) -> Array:
    """First along those that no run has moved along, counting the runs that are under way."""
    pending, axes = modeller.situation.pending, np.eye(len(modeller.scatter))[modeller.is_simulated]
    is_due = modeller.unvaried(design) & modeller.unvaried(design, np.vstack([design, pending]))
    due, others = axes[is_due[modeller.is_simulated]], axes[~is_due[modeller.is_simulated]]
    return np.vstack([step * group for group in (due, others) for step in AXIS_STEPS])


class _Covariances:
    """Those of the sample paths among the draws, for the limit states that are most in doubt."""

    def __init__(self, estimate: Estimate) -> None:
        states, draws = estimate.states, estimate.path_draws
        paths = np.nan_to_num(estimate.paths, posinf=0.0, neginf=0.0).transpose(2, 1, 0)  # (states, draws, paths)
        middles = np.median(paths, axis=2, keepdims=True)
        spreads = np.abs(paths - middles).mean(axis=2) + np.finfo(float).tiny
        # A part that surely misses one limit is a reject, whatever the others say.
        scores = middles[..., 0] / (SCEPTICISM * spreads)
        doubts = draws.weights * ndtr(-np.abs(scores)) * ndtr(scores.min(axis=0, initial=np.inf) + 1)
        if not doubts.any():
            doubts = draws.weights / (1 + np.abs(scores))
        kept = np.argsort(-doubts.sum(axis=1), kind="stable")[:MOST_STATES]
        self._doubts = doubts[kept]
        self._targets = np.argsort(-self._doubts, axis=1, kind="stable")[:, :MOST_TARGETS]
        errors = paths[kept] - middles[kept]
        # Each path has a variance of its own, and a few wide ones would otherwise decide.
        errors /= np.sqrt(np.square(errors / spreads[kept, :, None]).mean(axis=1, keepdims=True)) + 1e-300
        self._errors = errors / (np.linalg.norm(errors, axis=2, keepdims=True) + 1e-300)
        self._is_crash = states.is_crash[estimate.in_doubt[kept]]
        is_known = ~states.is_simulated & ~states.is_crash
        self._may_run = ~np.asarray(violated(estimate.medians[: estimate.path_count, is_known]).any(axis=1))
        self._may_run &= (np.abs(draws.deviates) <= DEVIATIONS).all(axis=1)

    def gains(self) -> Values:
        """For each draw, the doubt that a run there would remove."""
        gains = np.zeros(len(self._may_run))
        for errors, doubts, targets, is_crash in zip(
            self._errors, self._doubts, self._targets, self._is_crash, strict=True
        ):
            if is_crash:  # an outcome tells only on which side of the edge it lies
                gains += doubts.sum() * doubts / (2 * doubts.max() + 1e-300)
                continue
            gains += np.square(errors @ errors[targets].T) @ doubts[targets] / (np.vecdot(errors, errors) + 1e-6)
        return gains * self._may_run

    def observe(self, draw: int) -> None:
        seen = self._errors[:, draw]
        seen = seen / (np.linalg.norm(seen, axis=1, keepdims=True) + 1e-300)
        self._errors -= (self._errors @ seen[..., None]) * seen[:, None]
        self._may_run[draw] = False
