"""The designs that may still be proposed: in the space, within the known constraints, and not yet tried."""

import math
from collections.abc import Sequence

import numpy as np

from bbopt.models.observation import Columns
from bbopt.models.space import Box, Space
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Value
from bbopt.search.projection import Region
from bbopt.search.task import KnownConstraint, NoAdmissibleDesign, SpaceExhausted
from bbopt.surrogates.arrays import Array, Mask, Points

LARGEST_LISTING = 200_000  # designs; a discrete space up to this size is proved to be used up, not presumed to be
LAST_RESORT_ROUNDS = 12
LAST_RESORT_SAMPLE = 500
MOST_JACOBIAN_ENTRIES = 400_000  # of all the points that are projected at a time
FEWEST_PROJECTED = 40
EQUALITY_WIDTH = 2.1e-6  # relative: a band this narrow is an equality, whose tolerance only allows for rounding
EXACT_WIDTH = 1e-13  # relative: below the twelve digits of a design


class Domain:
    def __init__(self, space: Space, constraints: Sequence[KnownConstraint], tried: Sequence[Design]) -> None:
        self.space = space
        self.constraints = tuple(constraints)
        self.region = Region.of(lambda points: self._computed(space.columns(points)), [c.limit for c in constraints])
        self._aim = Region.of(self.region.functions, [_exact(c.limit) for c in constraints])
        self._tried = tried
        self._taken = {self._key(design) for design in tried}

    def satisfied_by(self, designs: Sequence[Design]) -> Mask:
        """Which designs meet the known constraints, judged on their exact values."""
        if not self.constraints or not designs:
            return np.ones(len(designs), dtype=bool)
        columns = {v.name: np.array([design[v.name] for design in designs]) for v in self.space.variables}
        satisfied: Mask = ~np.any(self.region.violated(self._computed(columns)), axis=1)
        return satisfied

    def admit(self, points: Points, box: Box | None = None) -> Points:
        """Admissible points near the given ones. Those for which none is found are dropped."""
        box = box or self.space.box
        if not self.constraints:
            return self.space.snap(box.clip(points))
        points = self._repaired(points, box)
        return points[self.region.contains(points)]

    def sample(self, count: int, rng: np.random.Generator) -> Points:
        """Up to `count` admissible points: uniform ones where chance finds enough, else projected ones too."""
        if not self.constraints:
            return self.admit(self.space.box.sample(count, rng))
        drawn = self.space.snap(self.space.box.sample(10 * count, rng))
        found = drawn[self.region.contains(drawn)][:count]
        if len(found) > count // 10:
            return found
        found = np.vstack([found, self.admit(drawn[: count // 2])])
        # Projected points lie on the region's rim. Those between two of them reach its inside.
        return np.vstack([found, self.admit((found + rng.permutation(found)) / 2)])

    def first_new(self, points: Points, repeat: bool = False) -> Design | None:
        """The first of the points that, as it would be run, is admissible and (unless `repeat`) untried."""
        for point in points:
            design = self.space.design(point)
            if (repeat or self._key(design) not in self._taken) and self.satisfied_by([design])[0]:
                return design
        return None

    @property
    def middle(self) -> Points:
        """The admissible point nearest the middle of the space, or none."""
        return self.admit((self.space.box.lower + self.space.box.upper)[None] / 2)

    def any_new(self, rng: np.random.Generator) -> Design:
        """The last resort: any design that is left, or the reason why there is none."""
        listable = self.space.size <= LARGEST_LISTING
        for _ in range(1 if listable else LAST_RESORT_ROUNDS):
            if listable:
                points = rng.permutation(self.space.every_point())
            else:
                points = self._repaired(self._starts(rng), self.space.box)
            if (design := self.first_new(self._plausible(points, listable))) is not None:
                return design
        if self.first_new(self.space.box.clip(self.space.encode(self._tried)), repeat=True) is not None:
            raise SpaceExhausted
        raise NoAdmissibleDesign(self._violated_by_nearest_miss(points))

    def _starts(self, rng: np.random.Generator) -> Points:
        """Uniform points, and points ever closer to tried designs, which may be all that is known of the region."""
        starts = self.space.box.sample(LAST_RESORT_SAMPLE, rng)
        if self._tried:
            tried = rng.choice(self.space.encode(self._tried), len(starts))
            starts = np.vstack([starts, tried + (starts - tried) * 10 ** rng.uniform(-6, 0, (len(starts), 1))])
        return starts

    def _plausible(self, points: Points, listed: bool) -> Points:
        """Those worth an exact check. A listed design may meet a limit exactly, which decoding would blur."""
        if not self.constraints:
            return points
        if listed:
            return points[self.satisfied_by([self.space.design(point) for point in points])]
        return points[self.region.contains(points)]

    def _repaired(self, points: Points, box: Box) -> Points:
        points = self.space.snap(box.clip(points))
        if not self.constraints:
            return points
        points = self._affordable(points)
        if self.space.ordered.any():
            points = self.space.snap(self.region.project(points, box, self.space.real | self.space.ordered))
        projected = self._aim.project(points, box, self.space.real)
        return np.where(self.space.unused(points), points, projected)

    def _affordable(self, points: Points) -> Points:
        """Without the last of the inadmissible points, if there are too many to project: each takes a Jacobian."""
        most = max(MOST_JACOBIAN_ENTRIES // max(self.space.dimension * len(self.constraints), 1), FEWEST_PROJECTED)
        if len(points) <= most:
            return points
        inside = self.region.contains(points)
        affordable: Points = points[inside | (np.cumsum(~inside) <= most)]
        return affordable

    def _violated_by_nearest_miss(self, points: Points) -> tuple[int, ...]:
        if not self.constraints:
            return ()
        values = self.region.functions(points)
        misses = np.nan_to_num(np.abs(values - np.clip(values, self.region.lower, self.region.upper)), nan=1e300)
        relative = misses / np.maximum(misses.mean(axis=0), np.finfo(float).tiny)
        nearest = values[relative.sum(axis=1).argmin()]
        return tuple(np.flatnonzero(self.region.violated(nearest)).tolist())

    def _computed(self, columns: Columns) -> Array:
        count = len(next(iter(columns.values())))
        return np.column_stack([np.broadcast_to(c.compute(columns), count) for c in self.constraints])

    def _key(self, design: Design) -> tuple[Value, ...]:
        return tuple(design[v.name] for v in self.space.variables if not v.when or v.is_used_in(design))


def _exact(limit: Limit) -> Limit:
    """An equality without its tolerance, since a simulator may insist that fractions add up to one."""
    width, middle = limit.upper - limit.lower, (limit.lower + limit.upper) / 2
    size = max(abs(middle), 1.0)
    if math.isinf(width) or width > EQUALITY_WIDTH * size:
        return limit
    reach = min(EXACT_WIDTH * size, width / 2)
    return Limit(middle - reach, middle + reach)
