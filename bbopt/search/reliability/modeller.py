"""Fits the models that are to hold across a design's tolerances."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bbopt.models.crashes import crashes_near
from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.observation import Observation
from bbopt.models.priors import LOCAL
from bbopt.models.samples import Samples
from bbopt.models.selection import most_samples, neighbour_count, thinned
from bbopt.models.space import Box
from bbopt.problem.methods import Auto
from bbopt.problem.variables import Design
from bbopt.search.reliability.limit_states import LimitStates
from bbopt.search.reliability.scatter import Scatter, released
from bbopt.search.situation import Situation
from bbopt.search.task import Pending, Task
from bbopt.surrogates.arrays import Array, Mask, Points

REACH = 5.0  # standard deviations: a run that lies so near in every coordinate is within the scatter
CROWDED = 0.1  # standard deviations: a search's last steps would teach the models a precision that they lack here

# An interval needs the rival kernels that a step can do without.
PRIOR = replace(
    LOCAL,
    objectives=replace(LOCAL.objectives, families=LOCAL.others.families, components=3),
    others=replace(LOCAL.others, components=3),
)


class ScatterModeller:
    """It starts each fit afresh, so that a design's yield follows from the history alone."""

    def __init__(self, task: Task, history: Sequence[Observation], pending: Sequence[Pending] = ()) -> None:
        self.task = task
        self.situation = Situation.of(replace(task, variables=released(task), method=Auto()), history, pending, {})
        self.space = self.situation.space
        self.scatter = Scatter(self.space, task.tolerances)
        self.is_simulated: Mask = ~np.isin(self.scatter.names, list(task.formula_only))  # (t,)
        self._fixed = {variable.name: variable.fixed for variable in task.variables if variable.fixed is not None}
        self._designs = [observation.design for observation in history if observation.fidelity is None]
        self._fitted: dict[bytes, LimitStates | None] = {}

    @cached_property
    def samples(self) -> Samples:
        """Only nominal designs are eligible."""
        samples = self.situation.samples
        is_nominal = np.array([self._fixed.items() <= design.items() for design in self._designs], dtype=bool)
        return replace(samples, eligible=samples.eligible & is_nominal)

    @cached_property
    def box(self) -> Box:
        """Of the nominal designs."""
        box = self.space.box
        nominal = self.space.encode([{**self.space.design(box.lower), **self._fixed}])[0]
        is_fixed = np.zeros(self.space.dimension, dtype=bool)
        is_fixed[self.scatter.columns] = np.isin(self.scatter.names, list(self._fixed))
        return Box(np.where(is_fixed, nominal, box.lower), np.where(is_fixed, nominal, box.upper))

    @cached_property
    def held(self) -> Array:
        """(d,): for each coordinate that no output depends on, its nominal value; else NaN."""
        held, columns = np.full(self.space.dimension, np.nan), self.scatter.columns[~self.is_simulated]
        held[columns] = self.box.lower[columns]
        return held

    def nominal_part_of(self, box: Box) -> Box:
        return Box(self.box.clip(box.lower), self.box.clip(box.upper))

    def nominal(self, point: Array) -> Design:
        return {**self.space.design(point), **self._fixed}

    def near(self, design: Array) -> LimitStates | None:
        """None while the runs are too few to tell what each tolerance does."""
        key = design.tobytes()
        if key not in self._fitted:
            self._fitted[key] = None if self.lacking_runs(design) else self._fit(design)
        return self._fitted[key]

    def lacking_runs(self, design: Array) -> int:
        """The fewest after which there are models."""
        points = self._neighbours(design).points
        needed = max(int(self.is_simulated.sum()) + 1, FEWEST_SUCCESSES)
        return max(needed - len(points), int(self.unvaried(design, points).sum()))

    def unvaried(self, design: Array, points: Points | None = None) -> Mask:
        """(t,): those that scatter, and in which the points all agree. By default those are the models' samples."""
        points = self._neighbours(design).points if points is None else points
        columns = self.scatter.columns
        is_alike = (points[:, columns] == points[:1, columns]).all(axis=0)
        is_unvaried: Mask = is_alike & self.is_simulated & (self.scatter.deviations(design)[columns] > 0)
        return is_unvaried

    def within_reach(self, design: Array, points: Points) -> Mask:
        return self._beyond_reach(design, points) <= 1e-9

    def _fit(self, design: Array) -> LimitStates:
        samples, neighbours = self.samples, self._neighbours(design)
        training = neighbours.joined(samples[samples.is_partial])
        modeller = replace(self.situation.modeller, samples=training, warm_starts={}, local_prior=PRIOR)
        has_crashed = self.within_reach(design, samples.points[samples.crashed]).any()
        crashes = crashes_near(samples, design) if has_crashed else None
        models = modeller.near(design, len(neighbours))
        return LimitStates(models, self.situation.domain, self.scatter, crashes, self.held)

    def _neighbours(self, design: Array) -> Samples:
        """The latest successes within the scatter, and then those that are nearest to it."""
        deviations = self.scatter.deviations(design)
        is_spaced = self.situation.noise != "random" and deviations.any()
        spacing = CROWDED * float(deviations[deviations > 0].min()) if is_spaced else 0.0
        successes = thinned(self.samples, spacing, most=len(self.samples))[::-1]
        distances = self._beyond_reach(design, successes.points)
        inside = min(int((distances <= 1e-9).sum()), most_samples(self.space.dimension))
        count = max(neighbour_count(self.space.free_count), inside)
        return successes[np.argsort(distances, kind="stable")[:count]]

    def _beyond_reach(self, design: Array, points: Points) -> Array:
        excess = np.maximum(np.abs(points - design) - REACH * self.scatter.deviations(design), 0.0)
        distances: Array = np.linalg.norm(excess, axis=1)
        return distances
