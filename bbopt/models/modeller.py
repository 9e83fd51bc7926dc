"""Fits the models of one fidelity's history: over the whole space, or near one design."""

from collections.abc import MutableMapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bbopt.models.goals import Goals
from bbopt.models.models import Models
from bbopt.models.priors import GLOBAL, LOCAL, NOISE_AVERSION, Prior
from bbopt.models.samples import Samples, ends_of
from bbopt.models.selection import CROWDED, affordable_derivatives, leaders_apart, nearest, neighbour_count, thinned
from bbopt.models.space import Space
from bbopt.problem.methods import Noise
from bbopt.surrogates.arrays import Array, Indices, Points
from bbopt.surrogates.frames import Frame
from bbopt.surrogates.shared.fitting import Group, Recipe, TrainingSet, fit_outputs
from bbopt.surrogates.shared.modes import Mode

FEWEST_SUCCESSES = 3  # with fewer, a prediction has no variance
FEW_OUTPUTS = 3  # besides the objectives': so many can each afford kernels of their own
RESCALED_ENTRIES = 400_000  # of the covariance matrices of the outputs that have a kernel of their own, in all
SELF_RELIANT = 4  # times n + 1: with so many true samples near, a cheap model's errors would only blur the last digits

WarmStarts = MutableMapping[str, dict[str, dict[str, Mode]]]  # by the prior's name, the group's and the family's


@dataclass(frozen=True, kw_only=True)
class Modeller:
    space: Space
    samples: Samples
    pending: Points
    goals: Goals
    noise: Noise
    cheaper: "Modeller | None" = None  # of the fidelity below
    warm_starts: WarmStarts = field(default_factory=dict)  # which each fit updates
    global_prior: Prior = GLOBAL
    local_prior: Prior = LOCAL

    @cached_property
    def whole(self) -> Models | None:
        """Of the whole space. None while too few runs have succeeded."""
        successes = thinned(self.samples, spacing=0.0 if self.noise == "random" else CROWDED)
        return self.fit_whole(successes) if len(successes) >= FEWEST_SUCCESSES else None

    def fit_whole(self, successes: Samples) -> Models:
        frames = [Frame.of_unit_cube(self.space.dimension, zeros) for zeros in self._zeros(self.global_prior)]
        preferred = leaders_apart(successes) if successes.derivatives is not None else np.arange(len(successes))
        return self._fit(self.global_prior, successes, frames, preferred, self._cheap_models())

    def near(self, centre: Array, count: int | None = None) -> Models:
        """In a frame that shrinks with the `count` nearest samples, so that they stay sharp at any accuracy."""
        count = count or neighbour_count(self.space.free_count)
        successes = nearest(self.samples[self.samples.succeeded], centre, count)
        frames = [Frame.around(centre, successes.points, zeros) for zeros in self._zeros(self.local_prior)]
        is_self_reliant = len(successes) >= SELF_RELIANT * (self.space.free_count + 1)
        cheap = None if is_self_reliant else self._cheap_models()
        return self._fit(self.local_prior, successes, frames, np.arange(len(successes)), cheap)

    def _cheap_models(self) -> Models | None:
        """Those of the next fidelity down that has any. They rest in turn on the one below it."""
        below = self.cheaper
        while below and not below.whole:
            below = below.cheaper
        if below is None or below.whole is None:
            return None
        models = below.whole if below.noise == "random" else below.whole.reinterpolated()
        return models.conditioned_on(below.pending)

    def _zeros(self, prior: Prior) -> list[Array | None]:
        """For the linear frame, and for the logarithmic one if it would differ."""
        zeros = self.space.zeros
        return [None, zeros] if prior.logarithmic and np.isfinite(zeros).any() else [None]

    def _fit(
        self, prior: Prior, successes: Samples, frames: list[Frame], preferred: Indices, cheap: Models | None
    ) -> Models:
        """`preferred` ranks the samples. The first is the focus, and the derivatives of the leading ones are taken."""
        training = self._with_partial(successes, successes.points[preferred[0]])
        values = training.outputs.copy()
        is_unknown = np.isfinite(values).sum(axis=0) < FEWEST_SUCCESSES
        values[:, is_unknown] = 0.0  # no formula in use can need such an output
        signs, limits = self._roles()
        data = TrainingSet(
            points=training.points,
            values=values,
            derivatives=affordable_derivatives(training, preferred),
            signs=signs,
            limits=limits,
            cheap=cheap.outputs if cheap else None,
            noise_aversion=NOISE_AVERSION[self.noise],
            age=int(self.samples.succeeded.sum()),
        )
        wanted = prior.rescaled_per_variable * self.space.free_count
        affordable = RESCALED_ENTRIES / len(values) ** 2
        recipe = Recipe(
            frames=tuple(frames),
            grid=prior.grid,
            groups=self._groups(prior, successes, preferred[0]),
            focus=successes.points[preferred[0]],
            most_rescaled=int(min(wanted, affordable)),
        )
        outputs = fit_outputs(data, recipe, self.warm_starts.setdefault(prior.name, {}))
        return Models(outputs, self.goals, successes, values[: len(successes)])

    def _with_partial(self, successes: Samples, focus: Array) -> Samples:
        """The successes, and then the partial samples nearest the focus, which train the outputs that they have."""
        if not self.samples.is_partial.any() or not successes.succeeded.all():
            return successes
        count = max(len(successes), neighbour_count(self.space.free_count))
        return successes.joined(nearest(self.samples[self.samples.is_partial], focus, count))

    def _roles(self) -> tuple[Array, Array]:
        """For each output, whether it is minimized (1) or maximized (-1), and its limit or NaN."""
        goals = self.goals
        signs, limits = np.zeros(len(goals.outputs)), np.full(len(goals.outputs), np.nan)
        signs[goals.objectives.columns] = np.sign(goals.objectives.factors)
        lower, upper = (ends[goals.constraints.direct] for ends in ends_of(goals.limits))
        middles = np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, lower / 2 + upper / 2))
        limits[goals.constraints.columns] = (middles - goals.constraints.offsets) / goals.constraints.factors
        return signs, np.where(np.isfinite(limits), limits, np.nan)

    def _groups(self, prior: Prior, successes: Samples, focus: int) -> tuple[Group, ...]:
        """Each objective's outputs; and the others, those first whose limits lie nearest at the focus."""
        groups, taken = [], np.zeros(len(self.goals.outputs), dtype=bool)
        for index in range(len(self.goals.objectives)):
            outputs = self.goals.objectives.outputs_of([index])
            outputs = outputs[~taken[outputs]]
            if self.goals.reduces_array:
                outputs = outputs[np.argsort(-successes.outputs[:, outputs].var(axis=0), kind="stable")]
            groups.append(Group(f"objective {index}", outputs, prior.objectives))
            taken[outputs] = True
        lower, upper = ends_of(self.goals.limits)
        at_focus = successes.constraints[focus]
        margins = np.maximum(np.minimum(at_focus - lower, upper - at_focus), 0.0)
        spreads = np.abs(successes.constraints - at_focus).mean(axis=0)
        limited = self.goals.constraints.outputs_of(np.argsort(margins / spreads, kind="stable"))
        limited = limited[~taken[limited]]
        taken[limited] = True
        rest = np.append(limited, np.flatnonzero(~taken))
        alone, together = np.split(rest, [len(rest) if len(rest) <= FEW_OUTPUTS else prior.tuned_alone])
        groups += [Group(f"output {output}", np.array([output]), prior.others) for output in alone]
        return *groups, Group("others", together, prior.others)
