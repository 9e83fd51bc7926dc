"""Linear pin-jointed trusses, to be sized for least weight. Units are inches, kips and pounds."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bbopt.surrogates.arrays import Array

Bar = tuple[int, int]
Ratios = tuple[float, Array]  # the weight, and each limited response as a share of its limit


class Truss:
    """`groups` holds the bars of each design variable, and `loads` is (cases, nodes, axes)."""

    def __init__(
        self,
        nodes: Sequence[Sequence[float]],
        groups: Sequence[Sequence[Bar]],
        supports: Iterable[int],
        loads: Array,
        modulus: float,
        density: float,
    ) -> None:
        places = np.array(nodes, dtype=float)
        bars = np.array([bar for group in groups for bar in group])
        spans = places[bars[:, 1]] - places[bars[:, 0]]
        self._lengths = np.linalg.norm(spans, axis=1)
        stretch = np.zeros((len(bars), *places.shape))
        stretch[np.arange(len(bars)), bars[:, 1]] = spans / self._lengths[:, None]
        stretch[np.arange(len(bars)), bars[:, 0]] = -spans / self._lengths[:, None]
        free = np.setdiff1d(np.arange(len(places)), list(supports))
        self._stretch = stretch[:, free].reshape(len(bars), -1)
        self._loads = loads[:, free].reshape(len(loads), -1)
        self._counts = [len(group) for group in groups]
        self._modulus, self._density, self._axes = modulus, density, places.shape[1]

    def solve(self, sizes: Array) -> tuple[float, Array, Array]:
        """The weight, each group's largest stress, and the displacements' sizes (cases, free nodes, axes)."""
        areas = np.repeat(sizes, self._counts)
        stiffness = self._stretch.T @ (self._stretch * (self._modulus * areas / self._lengths)[:, None])
        moves = np.linalg.solve(stiffness, self._loads.T).T
        stresses = np.abs(self._modulus * moves @ self._stretch.T / self._lengths).max(axis=0)
        peaks = np.maximum.reduceat(stresses, np.cumsum([0, *self._counts[:-1]]))
        weight = self._density * float(areas @ self._lengths)
        return weight, peaks, np.abs(moves).reshape(len(moves), -1, self._axes)


def _ten_bars() -> Truss:
    loads = np.zeros((1, 6, 2))
    loads[0, [1, 3], 1] = -100
    nodes = [(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)]
    bars = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
    return Truss(nodes, [[bar] for bar in bars], [4, 5], loads, 1e4, 0.1)


def _seventy_two_bars() -> Truss:
    corners = [(0, 0), (120, 0), (120, 120), (0, 120)]
    nodes = [(x, y, 60 * level) for level in range(5) for x, y in corners]
    groups: list[list[Bar]] = []
    for low in range(0, 16, 4):
        high = low + 4
        groups.append([(low + k, high + k) for k in range(4)])
        groups.append([(low + k, high + (k + side) % 4) for side in (-1, 1) for k in range(4)])
        groups.append([(high + k, high + (k - 1) % 4) for k in range(4)])
        groups.append([(high, high + 2), (high + 1, high + 3)])
    loads = np.zeros((2, 20, 3))
    loads[0, 16] = (5, 5, -5)
    loads[1, 16:, 2] = -5
    return Truss(nodes, groups, range(4), loads, 1e4, 0.1)


def _two_hundred_bars(mirrored_pairs: bool) -> Truss:
    """Five bays of two storeys on two legs. The bars form 29 groups, or only mirror images share a size."""
    nodes: list[tuple[int, int]] = []
    rows = []
    for row in range(11):
        across = range(0, 961, 120 if row % 2 else 240)
        rows.append(list(range(len(nodes), len(nodes) + len(across))))
        nodes += [(x, 1800 - 144 * row) for x in across]
    nodes += [(240, 0), (720, 0)]
    groups = _groups_of_the_tower(rows)
    if mirrored_pairs:
        pairs: dict[tuple[int, int], list[Bar]] = {}
        for start, end in (bar for group in groups for bar in group):
            place = abs(nodes[start][0] + nodes[end][0] - 960), nodes[start][1] + nodes[end][1]
            pairs.setdefault(place, []).append((start, end))
        groups = [pairs[place] for place in sorted(pairs)]
    loads = np.zeros((3, len(nodes), 2))
    loads[0, [row[0] for row in rows], 0] = 1
    loads[1, [node for k, row in enumerate(rows) for node in row[:: 1 + k % 2]], 1] = -10
    loads[2] = loads[0] + loads[1]
    return Truss(nodes, groups, [75, 76], loads, 3e4, 0.283)


def _groups_of_the_tower(rows: list[list[int]]) -> list[list[Bar]]:
    groups: list[list[Bar]] = [[] for _ in range(29)]
    groups[0] += pairwise(rows[0])
    for bay in range(5):
        top, middle, bottom = rows[2 * bay : 2 * bay + 3]
        upper, inner, lower, braces, chord = (1, 2, 4, 5, 6) if bay == 0 else range(5 * bay + 2, 5 * bay + 7)
        groups[upper] += zip(top, middle[::2], strict=True)
        groups[lower] += zip(middle[::2], bottom, strict=True)
        groups[3] += [(middle[0], middle[1]), (middle[-2], middle[-1])]
        groups[inner] += pairwise(middle[1:-1])
        for ends in (top, bottom):
            groups[braces] += [(middle[2 * k + 1], ends[k + side]) for k in range(4) for side in (0, 1)]
        groups[chord] += pairwise(bottom)
    feet = rows[10]
    groups[27] += [(feet[0], 75), (feet[2], 75), (feet[2], 76), (feet[4], 76)]
    groups[28] += [(feet[1], 75), (feet[3], 76)]
    return groups


_TEN, _SEVENTY_TWO = _ten_bars(), _seventy_two_bars()
_GROUPED, _PAIRED = _two_hundred_bars(mirrored_pairs=False), _two_hundred_bars(mirrored_pairs=True)


def truss10(sizes: Array) -> Ratios:
    weight, stresses, moves = _TEN.solve(sizes)
    return weight, np.append(stresses / 25, moves[0, :, 1] / 2)


def truss72(sizes: Array, diverges_at: float = np.inf) -> Ratios | None:
    weight, stresses, moves = _SEVENTY_TWO.solve(sizes)
    sway = moves[:, -4:].max(axis=1).ravel()
    return None if sway.max() > diverges_at else (weight, np.append(stresses / 25, sway / 0.25))


def truss200(sizes: Array) -> Ratios:
    weight, stresses, _ = _GROUPED.solve(sizes)
    return weight, stresses / 10


def truss105(sizes: Array) -> Ratios:
    weight, stresses, moves = _PAIRED.solve(sizes)
    floors = np.split(moves.max(axis=(0, 2)), np.cumsum([5, 9] * 5))
    return weight, np.append(stresses / 30, [floor.max() / 0.5 for floor in floors])
