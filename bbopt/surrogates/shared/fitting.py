"""From samples to a model of their outputs.

Three kinds of kernel are offered to an output, which weighs them by its evidence: the fixed ones of a grid; those at
the posterior modes of its group; and its best one so far, with each axis rescaled by the output's own gradient.
"""

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbopt.surrogates.arrays import Array, Indices, Mask, Points
from bbopt.surrogates.frames import Frame
from bbopt.surrogates.kernels import gaussian
from bbopt.surrogates.shared.expansion import Expansion
from bbopt.surrogates.shared.grid import FixedKernel, factor_grid
from bbopt.surrogates.shared.hypothesis import NoiseShape
from bbopt.surrogates.shared.model import Member, OutputModel
from bbopt.surrogates.shared.modes import Mode, Schedule, find_modes
from bbopt.surrogates.shared.posterior import Family, Posterior
from bbopt.surrogates.shared.sites import Sites
from bbopt.surrogates.shared.targets import Targets
from bbopt.surrogates.shared.weighing import Weighing

GRID_LOG_PRIOR = -6.0  # about that of a typical mode
DECISIVE = 8.0  # nats by which a polynomial must beat the grid's other kernels for the output to need no more
MOST_VARIANCE = 100.0  # of such a polynomial, over that of the values
MOST_TUNED_TO = 12  # outputs of a group; more would hardly move its mode
MOST_ADDITIVE_TERMS = 600_000  # of d k^2: an additive kernel costs d times as much as another
RELEVANCE_FLOOR, RELEVANCE_POWER = 0.1, 0.75

# Offered where the data calls for them.
ROUGH_DERIVATIVES = Family("rough derivatives", gaussian, noise=NoiseShape.DERIVATIVES, log_prior=-1.0)
DIFFERENCE = Family("difference", gaussian, co_kriging=True, typical_length=0.4, typical_log_weight=1.0)


@dataclass(frozen=True)
class Tuning:
    """How a group's kernels are fitted."""

    families: tuple[Family, ...]
    schedule: Schedule
    components: int  # of each output, at most
    samples_per_variable: float = 0.0  # with fewer, a length scale for each would only fit chance
    with_neighbours: bool = False  # whether the leading mode also enters with longer and shorter length scales


@dataclass(frozen=True)
class Group:
    """Outputs that share fitted kernels."""

    name: str
    outputs: Indices  # the most important first
    tuning: Tuning


@dataclass(frozen=True, kw_only=True)
class TrainingSet:
    points: Points
    values: Array  # (k, p): NaN where a sample lacks an output
    derivatives: Array | None = None  # (k, p, 2, d): the first and the second along each coordinate, or NaN
    signs: Array  # (p,): 1 for an output that is minimized, -1 for one that is maximized, and else 0
    limits: Array  # (p,): or NaN
    cheap: OutputModel | None = None  # of the fidelity below
    noise_aversion: float  # the fall of the log prior for each unit of ln(noise)
    age: int  # the count of samples so far, of which these may be a selection


@dataclass(frozen=True, kw_only=True)
class Recipe:
    frames: tuple[Frame, ...]  # the linear one first
    grid: tuple[FixedKernel, ...]
    groups: tuple[Group, ...]  # between them they hold each output once
    focus: Array  # the point whose gradients rescale the axes
    most_rescaled: int = 0  # outputs, in the order of the groups


def fit_outputs(data: TrainingSet, recipe: Recipe, modes: MutableMapping[str, dict[str, Mode]]) -> OutputModel:
    """`modes` holds each group's warm starts, and is updated."""
    members: list[Member] = []
    for outputs in _observed_alike(data):
        block = _Block(data, recipe, outputs)
        members += [replace(member, outputs=outputs[member.outputs]) for member in block.fit(modes)]
    return OutputModel(tuple(members), data.cheap)


def _observed_alike(data: TrainingSet) -> list[Indices]:
    """Outputs can share a factorization only if they are known at the same sites."""
    known = np.isfinite(data.values.T)
    if data.derivatives is not None:
        known = np.hstack([known, np.isfinite(data.derivatives).swapaxes(0, 1).reshape(len(known), -1)])
    blocks: dict[bytes, list[int]] = {}
    for output, pattern in enumerate(known):
        blocks.setdefault(pattern.tobytes(), []).append(output)
    return [np.array(outputs) for outputs in blocks.values()]


class _Block:
    """Outputs that are known at the same sites. It numbers them from 0."""

    def __init__(self, data: TrainingSet, recipe: Recipe, outputs: Indices) -> None:
        self._data, self._recipe, self._outputs = data, recipe, outputs
        rows = np.flatnonzero(np.isfinite(data.values[:, outputs[0]]))
        self._values = data.values[np.ix_(rows, outputs)]
        self._sites, derivatives = Sites(data.points[rows]), np.empty(0)
        if data.derivatives is not None:
            derivatives = data.derivatives[np.ix_(rows, outputs)]
            samples, orders, axes = np.nonzero(np.isfinite(derivatives[:, 0]))
            self._sites = Sites(data.points[rows], samples, axes, orders + 1, step=recipe.frames[0].span)
        targets = Targets.of(self._sites, self._values, derivatives, data.signs[outputs], data.limits[outputs])
        if cheap := data.cheap:
            targets = targets.with_cheap(self._sites, lambda points: cheap.medians(points)[:, outputs])
        self._weighing = Weighing(self._sites, targets)
        # A second derivative in logarithms is no single site.
        self._frames = recipe.frames[:1] if (self._sites.orders > 1).any() else recipe.frames

    def fit(self, modes: MutableMapping[str, dict[str, Mode]]) -> list[Member]:
        by_grid = self._weigh_grid()
        is_polynomial = self._is_polynomial(by_grid)
        most, unexplained = np.ones(len(self._outputs), dtype=np.intp), []
        for group in self._groups():
            most[group.outputs] = group.tuning.components
            outputs = group.outputs[~is_polynomial[group.outputs]]
            if len(outputs) and len(self._sites) >= group.tuning.samples_per_variable * self._sites.points.shape[1]:
                frame = self._frames[by_grid[outputs].max(axis=2).sum(axis=0).argmax()]
                self._weigh_modes(replace(group, outputs=outputs), frame, modes.setdefault(group.name, {}))
            unexplained += outputs.tolist()
        if not self._sites.has_derivatives:
            self._weigh_rescaled(unexplained[: self._recipe.most_rescaled])
        return self._weighing.members(most)

    def _groups(self) -> Iterator[Group]:
        """The recipe's, as far as they lie in this block."""
        numbers = np.full(self._data.values.shape[1], -1)
        numbers[self._outputs] = np.arange(len(self._outputs))
        for group in self._recipe.groups:
            own = numbers[group.outputs]
            if (own >= 0).any():
                name = group.name if (own >= 0).all() else f"{group.name} {self._outputs[0]}"
                yield Group(name, own[own >= 0], group.tuning)

    def _weigh_grid(self) -> Array:
        """(p, frames, kernels): their log posteriors."""
        for frame in self._frames:
            for hypothesis, cholesky in factor_grid(self._recipe.grid, self._sites, frame, GRID_LOG_PRIOR):
                self._weighing.offer(hypothesis, cholesky)
        return self._weighing.log_posteriors().reshape(len(self._outputs), len(self._frames), -1)

    def _is_polynomial(self, by_grid: Array) -> Mask:
        exact = np.array([kernel.is_polynomial for kernel in self._recipe.grid])
        leads = by_grid[:, :, exact].max(axis=(1, 2)) - by_grid[:, :, ~exact].max(axis=(1, 2))
        # A polynomial that misses must blow up its variance, to fit the rest with its tiny stationary term.
        fits = self._weighing.relative_variances() < MOST_VARIANCE
        is_polynomial: Mask = ((leads > DECISIVE) & fits) | (np.ptp(self._values, axis=0) == 0)
        return is_polynomial

    def _weigh_modes(self, group: Group, frame: Frame, modes: dict[str, Mode]) -> None:
        tuned_to, samples = group.outputs[:MOST_TUNED_TO], len(self._values)
        columns, targets = self._weighing.columns_of(tuned_to), self._weighing.targets
        by_use_of_cheap = {use: targets[columns[targets.uses_cheap[columns] == use]] for use in (False, True)}
        posteriors = [
            Posterior(
                family,
                self._sites,
                frame.rotated(self._valley(frame, tuned_to[0])) if family.rotated else frame,
                by_use_of_cheap[family.co_kriging],
                self._data.noise_aversion,
            )
            for family in self._families(group.tuning.families)
        ]
        fits = find_modes(posteriors, modes, group.tuning.schedule, self._data.age, samples)
        if fits and group.tuning.with_neighbours:
            fits += fits[0].neighbours(samples)
        for fit in fits:
            hypothesis = fit.hypothesis  # the outputs share its prior, as they share its parameters
            shared = replace(hypothesis, log_prior=hypothesis.log_prior / len(tuned_to))
            self._weighing.offer(shared, fit.cholesky, group.outputs)

    def _families(self, offered: Sequence[Family]) -> list[Family]:
        samples, dimension = self._sites.points.shape
        families = [family for family in offered if dimension > 1 or not family.rotated]
        if self._sites.has_derivatives or dimension * samples**2 > MOST_ADDITIVE_TERMS:
            families = [family for family in families if not family.additive]
        if self._sites.has_derivatives:
            families = [family for family in families if family.profile is gaussian] + [ROUGH_DERIVATIVES]
        return families + [DIFFERENCE] * (self._data.cheap is not None)

    def _valley(self, frame: Frame, output: int) -> Array:
        """The principal axes of the better half of the samples, seen from the best."""
        sign = self._data.signs[self._outputs[output]] or 1.0
        points = frame(self._sites.points[np.argsort(sign * self._values[:, output], kind="stable")])
        better = points[: len(points) // 2 + 1] - points[0]
        axes: Array = np.linalg.eigh(better.T @ better)[1]
        return axes

    def _weigh_rescaled(self, outputs: list[int]) -> None:
        """An output is likely to curve along the axes along which it slopes, and to stay flat along the others."""
        if not outputs:
            return
        members = self._weighing.members(np.ones(len(self._outputs), dtype=np.intp))
        gradients = Expansion([member.process for member in members])(self._recipe.focus)[1]
        owners = [(member.process.hypothesis, output) for member in members for output in member.outputs.tolist()]
        for (hypothesis, output), gradient in zip(owners, gradients, strict=True):
            if output in outputs and hypothesis.frame.rotation is None and gradient.any():
                slopes = np.abs(gradient / hypothesis.frame.push_forward(self._recipe.focus, np.ones_like(gradient)))
                scales = (slopes / _root_mean_square(slopes) + RELEVANCE_FLOOR) ** RELEVANCE_POWER
                framed = hypothesis.frame(self._sites.points)
                scales *= _root_mean_square(framed) / _root_mean_square(framed * scales)
                rescaled = replace(hypothesis, scales=scales)
                self._weighing.offer(rescaled, rescaled.factor(self._sites), np.array([output]))


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.vdot(values, values) / values.size))
