"""The history as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.variables import allows
from bbopt.search.domain import Domain
from bbopt.search.task import Observation
from bbopt.surrogates.arrays import Array, Indices, Mask, Points, Values

# Some simulators print 1e30 or the like in place of a result. Such a number is huge, and far from all the others.
GARBAGE_SIZE = 1e9
GARBAGE_GAP = 1e6


@dataclass(frozen=True)
class Samples:
    points: Points
    responses: Array  # (k, 1 + j): the objective, then the simulated constraints; NaN where the run failed
    eligible: Mask  # in today's space and within the known constraints: only these can be the best
    limits: tuple[Limit, ...]

    @classmethod
    def of(cls, history: Sequence[Observation], domain: Domain, limits: tuple[Limit, ...]) -> "Samples":
        designs = [observation.design for observation in history]
        missing = (np.nan,) * (1 + len(limits))
        responses = [missing if o.failed else (o.objectives[0], *o.constraints) for o in history]
        in_space = np.array([allows(domain.space.variables, design) for design in designs], dtype=bool)
        return cls(
            domain.space.encode(designs),
            _without_garbage(np.array(responses, dtype=float).reshape(len(history), len(missing))),
            in_space & domain.satisfied_by(designs),
            limits,
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Mask | Indices | slice) -> "Samples":
        return replace(self, points=self.points[rows], responses=self.responses[rows], eligible=self.eligible[rows])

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
    def ranking(self) -> Indices:
        """The eligible successes, best first: the feasible by objective, then the rest by how far they miss."""
        rows = np.flatnonzero(self.succeeded & self.eligible)
        if not len(rows):
            return rows
        misses = self.misses[rows]
        relative = misses / np.maximum(misses.mean(axis=0), np.finfo(float).tiny)
        return rows[np.lexsort((self.objective[rows], relative.sum(axis=1)))]

    def with_rows(self, points: Points, responses: Array, eligible: bool) -> "Samples":
        return replace(
            self,
            points=np.vstack([self.points, points]),
            responses=np.vstack([self.responses, responses]),
            eligible=np.append(self.eligible, np.full(len(points), eligible)),
        )


def _without_garbage(responses: Array) -> Array:
    """Makes a failure of each run with a garbage response."""
    for sizes in np.abs(responses).T:
        ascending = np.unique(sizes[sizes > 0])
        gaps = np.flatnonzero((ascending[1:] >= GARBAGE_SIZE) & (ascending[1:] > GARBAGE_GAP * ascending[:-1]))
        # Above the gap lie one or two stock numbers, or a few wild ones; not most of the response's own range.
        gaps = gaps[len(ascending) - 1 - gaps <= max(2, len(ascending) // 4)]
        if len(gaps):
            responses[sizes > ascending[gaps[0]]] = np.nan
    return responses
