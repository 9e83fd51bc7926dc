"""The history as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.problem.front import non_dominated
from bbopt.problem.limit import Limit
from bbopt.problem.variables import allows
from bbopt.search.domain import Domain
from bbopt.search.space import Space
from bbopt.search.task import Observation
from bbopt.surrogates.arrays import Array, Indices, Mask, Points, Values


@dataclass(frozen=True)
class Samples:
    """Objectives after the first are carried as the leading constraints, with no limits."""

    points: Points
    responses: Array  # (k, 1 + j): the objective, then the simulated constraints; NaN where the run failed
    eligible: Mask  # in today's space and within the known constraints: only these can be the best
    limits: tuple[Limit, ...]
    objective_count: int = 1
    derivatives: Array | None = None  # (k, 1 + j, 2, d): the first and the second along each coordinate, or NaN

    @classmethod
    def of(
        cls, history: Sequence[Observation], domain: Domain, limits: tuple[Limit, ...], objective_count: int = 1
    ) -> "Samples":
        designs, limits = [o.design for o in history], (Limit(),) * (objective_count - 1) + limits
        missing = (np.nan,) * (1 + len(limits))
        responses = [missing if o.failed else (*o.objectives, *o.constraints) for o in history]
        in_space = np.array([allows(domain.space.variables, design) for design in designs], dtype=bool)
        return cls(
            domain.space.encode(designs),
            np.array(responses, dtype=float).reshape(len(history), len(missing)),
            in_space & domain.satisfied_by(designs),
            limits,
            objective_count,
            _in_coordinates(history, domain.space, len(missing)) if any(o.derivatives for o in history) else None,
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Mask | Indices | slice) -> "Samples":
        return replace(
            self,
            points=self.points[rows],
            responses=self.responses[rows],
            eligible=self.eligible[rows],
            derivatives=None if self.derivatives is None else self.derivatives[rows],
        )

    @property
    def objective(self) -> Values:
        return self.responses[:, 0]

    @cached_property
    def succeeded(self) -> Mask:
        return ~np.isnan(self.objective)

    @cached_property
    def misses(self) -> Array:
        """(k, j): how far each constraint lies outside its limits."""
        constraints = self.responses[:, 1:]
        lower, upper = [limit.lower for limit in self.limits], [limit.upper for limit in self.limits]
        misses: Array = np.abs(constraints - np.clip(constraints, lower, upper))
        return misses

    @cached_property
    def feasible(self) -> Mask:
        feasible: Mask = self.succeeded & self.eligible & ~self.misses.any(axis=1)
        return feasible

    @cached_property
    def best(self) -> float | None:
        """The least feasible objective."""
        return float(self.objective[self.feasible].min()) if self.feasible.any() else None

    @cached_property
    def front(self) -> Indices:
        """The feasible samples that no other one matches in every objective."""
        rows = np.flatnonzero(self.feasible)
        return rows[non_dominated(self.responses[rows, : self.objective_count].tolist())]

    @cached_property
    def ranking(self) -> Indices:
        """The eligible successes, best first: the feasible by objective, then the rest by how far they miss."""
        rows = np.flatnonzero(self.succeeded & self.eligible)
        if not len(rows):
            return rows
        misses = self.misses[rows]
        relative = misses / np.maximum(misses.mean(axis=0), np.finfo(float).tiny)
        dominated = ~np.isin(rows, self.front if self.objective_count > 1 else ())
        return rows[np.lexsort((self.objective[rows], dominated, relative.sum(axis=1)))]

    def worth(self, modelled: Mask) -> float:
        """How many numbers a success tells of the least known of these responses: its value, and its slopes."""
        if self.derivatives is None or not self.succeeded.any() or not modelled.any():
            return 1.0
        slopes = np.isfinite(self.derivatives[self.succeeded][:, modelled, 0])
        return 1 + float(slopes.sum(axis=2).mean(axis=0).min())

    def with_rows(self, points: Points, responses: Array, eligible: bool) -> "Samples":
        return replace(
            self,
            points=np.vstack([self.points, points]),
            responses=np.vstack([self.responses, responses]),
            eligible=np.append(self.eligible, np.full(len(points), eligible)),
            derivatives=None,
        )


def _in_coordinates(history: Sequence[Observation], space: Space, response_count: int) -> Array:
    derivatives = np.full((len(history), response_count, 2, space.dimension), np.nan)
    unknown = np.full(response_count, np.nan)
    for row, observation in enumerate(history):
        for name, column, (rate, bend) in space.rates(observation.design):
            slopes, curvatures = (np.array(observation.derivatives.get((name, order), unknown)) for order in (1, 2))
            derivatives[row, :, :, column] = np.column_stack([rate * slopes, rate**2 * curvatures + bend * slopes])
    return derivatives
