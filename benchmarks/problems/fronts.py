"""Problems with several objectives. The error of a run is the share of the true hypervolume that it misses."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from bbopt.problem.front import non_dominated
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real
from bbopt.search.boxes import hypervolume
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array
from benchmarks.problems.problem import Outcome, Problem, is_feasible

BUDGET = 50
MARGIN = 0.1  # the hypervolume is measured from the true front's worst corner plus this share of its range
CELLS = {2: 2000, 3: 70}  # along each objective: the true front is known to one point in each
GENERATIONS, BROOD = 30, 4096

# Each takes an array for each variable, and gives the objectives, and demands over capacities, which must not exceed 1.
Model = Callable[..., tuple[list[Array], list[Array]]]


def nowacki_beam(breadth: Array, height: Array) -> tuple[list[Array], list[Array]]:
    """A cantilever's section and its stress (Nowacki 1980), as Forrester, Sóbester and Keane (2008) pose it."""
    length, load, young, shear, strength, poisson = 1.5, 5000, 216.62e9, 86.65e9, 240e6, 0.27
    stress = 6 * load * length / (breadth * height**2)
    torsion, weak_bending = (breadth**3 * height + breadth * height**3) / 12, breadth**3 * height / 12
    tipping = 4 / length**2 * np.sqrt(shear * torsion * young * weak_bending / (1 - poisson**2))
    deflection = 4 * load * length**3 / (young * breadth * height**3)
    shearing = 3 * load / (breadth * height * strength)
    ratios = [deflection / 0.005, stress / strength, shearing, height / breadth / 10, 2 * load / tipping]
    return [breadth * height, stress], ratios


def helical_spring(wire: Array, index: Array, gap: Array) -> tuple[list[Array], list[Array]]:
    """Its mass and its negated fatigue life (Tudose and Jucan 2007). Over 29% of the box the life has no value."""
    young, shear, rate = 2.06e5, 0.78e5, 9.2
    stroke, coil, active = 500 / rate, index * wire, shear * wire / (8 * rate * index**3)
    turns, pitch = active + np.where(active <= 7, 1.5, 2), wire + stroke / active + gap * wire
    mass = 7.87e-6 * np.pi * wire**2 / 4 * turns * np.hypot(np.pi * coil, pitch)
    stress = 8 * ((4 * index - 1) / (4 * index + 4) + 0.615 / index) * index / (np.pi * wire**2)
    strength = 4.448 / 25.4**2 * (wire / 25.4) ** -0.19
    life = (1.152 / 3.72 * 230 * stress / (1.152e5 * strength / 1.1 - 270 * stress)) ** (-1 / 0.1845)
    height = turns * wire + active * (pitch - wire)
    slimness = 2 * np.pi**2 * (young - shear) / ((young + 2 * shear) * (height / 2 / coil) ** 2)
    buckling = np.where(slimness < 1, height * young * (1 - np.sqrt(1 - slimness)) / (2 * (young - shear)), height)
    return [mass, -life], [1.05 * 500 * stress / (0.625e5 * strength), stroke / buckling]


def two_bar_truss(left: Array, right: Array, depth: Array) -> tuple[list[Array], list[Array]]:
    """Its volume and its greater stress, which has a kink along the front (Deb 2001)."""
    lengths = np.hypot(4, depth), np.hypot(1, depth)
    stress = np.maximum(20 * lengths[0] / (depth * left), 80 * lengths[1] / (depth * right))
    return [left * lengths[0] + right * lengths[1], stress], [stress / 1e5]


def tanaka(x: Array, y: Array) -> tuple[list[Array], list[Array]]:
    """A front in three pieces, along a rippled limit (Tanaka et al. 1995)."""
    return [x, y], [2 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2, 2 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)]


def branin_currin(x: Array, y: Array) -> tuple[list[Array], list[Array]]:
    u, v = 15 * x - 5, 15 * y
    branin = (v - 5.1 / (4 * np.pi**2) * u**2 + 5 / np.pi * u - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(u) + 10
    ratio = (2300 * x**3 + 1900 * x**2 + 2092 * x + 60) / (100 * x**3 + 500 * x**2 + 4 * x + 20)
    return [branin, (1 - np.exp(-1 / (2 * y))) * ratio], []


def zdt3(first: Array, *others: Array) -> tuple[list[Array], list[Array]]:
    """A front in five pieces, on the bounds (Zitzler, Deb and Thiele 2000)."""
    distance = 1 + 9 * np.mean(others, axis=0)
    return [first, distance - np.sqrt(first * distance) - first * np.sin(10 * np.pi * first)], []


def dtlz2(latitude: Array, longitude: Array, *others: Array) -> tuple[list[Array], list[Array]]:
    """Three objectives, whose front is an eighth of a sphere (Deb et al. 2002). It is moved off the box's middle."""
    radius, up, around = 1 + ((np.array(others) - 0.3) ** 2).sum(axis=0), latitude * np.pi / 2, longitude * np.pi / 2
    return [radius * np.cos(up) * np.cos(around), radius * np.cos(up) * np.sin(around), radius * np.sin(up)], []


@dataclass(frozen=True)
class TradeOff:
    model: Model
    bounds: tuple[tuple[float, float], ...]
    may_fail: bool = False

    def responses(self, points: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            objectives, ratios = self.model(*points.T)
        return np.column_stack(objectives), np.reshape(ratios, (-1, len(points))).T

    def evaluate(self, design: Design) -> Outcome:
        [objectives], [ratios] = (part.tolist() for part in self.responses(np.array([list(design.values())])))
        if not np.isfinite([*objectives, *ratios]).all():
            return Outcome()
        return Outcome(objectives[0], tuple(ratios), further=tuple(objectives[1:]))

    def missed(self, outcomes: Sequence[Outcome]) -> float:
        feasible = [
            (o.objective, *o.further)
            for o in outcomes
            if o.objective is not None and is_feasible(o.constraints, self.task.limits, frozenset())
        ]
        reference, whole = self._truth
        return 1 - hypervolume(np.reshape(feasible, (-1, len(reference))), reference) / whole

    @functools.cached_property
    def task(self) -> Task:
        variables = tuple(Real(name=f"x{i}", lower=lower, upper=upper) for i, (lower, upper) in enumerate(self.bounds))
        objectives, ratios = self.responses(np.mean(self.bounds, axis=1)[None])
        further = (None,) * (objectives.size - 1)
        return Task(variables=variables, limits=(Limit(upper=1.0),) * ratios.size, further_objectives=further)

    @functools.cached_property
    def true_front(self) -> Array:
        """By brute force: a Sobol sample, and then ever finer mutations of the designs on its front."""
        rng, (lower, upper) = np.random.default_rng(0), np.array(self.bounds).T
        points = qmc.scale(qmc.Sobol(len(lower), seed=0).random(4 * BROOD), lower, upper)
        for reach in np.geomspace(0.1, 1e-3, GENERATIONS):
            points = self._on_front(points)
            steps = reach * 10 ** rng.uniform(-2, 0, (BROOD, 1)) * rng.standard_normal((BROOD, len(lower)))
            points = np.vstack([points, np.clip(rng.choice(points, BROOD) + steps * (upper - lower), lower, upper)])
        front = self.responses(self._on_front(points))[0]
        return front[non_dominated(front.tolist())]

    @functools.cached_property
    def _truth(self) -> tuple[Array, float]:
        reference = self.true_front.max(axis=0) + MARGIN * np.ptp(self.true_front, axis=0)
        return reference, hypervolume(self.true_front, reference)

    def _on_front(self, points: Array) -> Array:
        """In each cell of the other objectives, the best in the last one, unless a cell below holds a better."""
        objectives, ratios = self.responses(points)
        rows = np.flatnonzero(np.isfinite(objectives).all(axis=1) & (ratios <= 1).all(axis=1))
        rows = rows[np.argsort(objectives[rows, -1], kind="stable")]
        others, count = objectives[rows, :-1], CELLS[objectives.shape[1]]
        cells = ((others - others.min(axis=0)) / np.ptp(others, axis=0) * count).astype(int)
        cells, first = np.unique(cells, axis=0, return_index=True)
        beaten = ((cells[:, None] >= cells).all(axis=2) & (first[:, None] > first)).any(axis=1)
        return points[np.union1d(rows[first[~beaten]], rows[others.argmin(axis=0)])]


TRADE_OFFS = {
    trade_off.model.__name__: trade_off
    for trade_off in (
        TradeOff(nowacki_beam, ((0.01, 0.05), (0.02, 0.25))),
        TradeOff(helical_spring, ((0.5, 7.0), (4.0, 16.0), (0.1, 1.1)), may_fail=True),
        TradeOff(two_bar_truss, ((1e-4, 0.01), (1e-4, 0.01), (1.0, 3.0))),
        TradeOff(tanaka, ((0.0, 3.14), (0.0, 3.14))),
        TradeOff(branin_currin, ((0.0, 1.0),) * 2),
        TradeOff(zdt3, ((0.0, 1.0),) * 3),
        TradeOff(dtlz2, ((0.0, 1.0),) * 4),
    )
}


def front_problems() -> list[Problem]:
    return [
        Problem(
            name=name,
            suite="fronts",
            task=trade_off.task,
            evaluate=trade_off.evaluate,
            missed=trade_off.missed,
            best=0.0,
            budget=BUDGET,
            may_fail=trade_off.may_fail,
        )
        for name, trade_off in TRADE_OFFS.items()
    ]
