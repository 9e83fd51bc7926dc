"""Morris's (1991) screening: walks that change one variable at a time, and the effect of each such step.

Starts and steps are drawn freely, not from a grid: a grid's steps can match a response's period, and its points would
be poor company for the search that imports them. No NumPy here, so that a screening's tick starts at once.
"""

import math
import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bbopt.problem.variables import Categorical, Design, Value, Variable, design_at, ends_of, free_variables

WALKS = 5  # by default; and each such block of walks starts from a Latin hypercube
SHORTEST_STEP, LONGEST_STEP = 0.25, 0.5  # of a variable's range
HALVINGS = 4  # of a step that a constraint blocks both ways
START_TRIES = 2000
NEGLIGIBLE = 0.1  # of the largest effect on a response, and so about a hundredth of its variance

Admits = Callable[[Design], bool]
Shares = dict[str, float]  # how far through its range each free variable is


@dataclass(frozen=True)
class Effects:
    """One variable's effects on one response, each scaled to the variable's whole range."""

    variable: str
    values: tuple[float, ...]

    @property
    def mean_abs(self) -> float | None:
        """The measure of influence (Campolongo, Cariboni and Saltelli 2007)."""
        return statistics.mean(map(abs, self.values)) if self.values else None

    @property
    def mean(self) -> float | None:
        return statistics.mean(self.values) if self.values else None

    @property
    def std(self) -> float | None:
        """Large where the variable acts nonlinearly, or together with others."""
        return statistics.stdev(self.values) if len(self.values) > 1 else None


def walks(variables: tuple[Variable, ...], admits: Admits, seed: int) -> Iterator[list[Design]]:
    """Without end. A walk is short of a step that the constraints block, and empty if they leave it no start."""
    rng, names = random.Random(seed), [variable.name for variable in free_variables(variables)]
    while True:
        slices = {name: _shuffled(range(WALKS), rng) for name in names}
        for index in range(WALKS):
            start = {name: (slices[name][index] + rng.random()) / WALKS for name in names}
            yield _walk(variables, start, admits, rng)


def _walk(variables: tuple[Variable, ...], shares: Shares, admits: Admits, rng: random.Random) -> list[Design]:
    for _ in range(START_TRIES):
        if admits(start := _design(variables, shares)):
            break
        shares = {name: rng.random() for name in shares}
    else:
        return []
    designs, free = [start], free_variables(variables)
    for index in _shuffled(range(len(free)), rng):
        variable, last = free[index], designs[-1]
        moves = ({**last, **design_at((variable,), share)} for share in _destinations(shares[variable.name], rng))
        if moved := next((design for design in moves if design != last and admits(design)), None):
            designs.append(moved)
    return designs


def _destinations(share: float, rng: random.Random) -> list[float]:
    """In order of preference. The ends are for a variable with so few values that no step reaches another."""
    step = (SHORTEST_STEP + (LONGEST_STEP - SHORTEST_STEP) * rng.random()) * (1 if rng.random() < 0.5 else -1)
    nearby = [share + sign * step / 2**halvings for halvings in range(HALVINGS + 1) for sign in (1, -1)]
    return [*(place for place in nearby if 0 <= place <= 1), 0.0, 1.0]


def _shuffled(items: range, rng: random.Random) -> list[int]:
    return sorted(items, key=lambda _: rng.random())  # only `random()` is promised to be the same in every Python


def _design(variables: tuple[Variable, ...], shares: Shares) -> Design:
    return {v.name: design_at((v,), shares.get(v.name, 0.0))[v.name] for v in variables}


def effects(variables: Sequence[Variable], results: Sequence[tuple[Design, float]]) -> list[Effects]:
    """The most influential variable first, from each pair of results whose designs differ in it alone.

    So a failed run costs only the two effects that it would have been part of.
    """
    found = [
        Effects(variable.name, tuple(_steps(variable, variables, results))) for variable in free_variables(variables)
    ]
    return sorted(found, key=lambda each: math.inf if each.mean_abs is None else -each.mean_abs)


def _steps(
    variable: Variable, variables: Sequence[Variable], results: Sequence[tuple[Design, float]]
) -> Iterator[float]:
    # A step also changes the variables that it switches on or off.
    own = {variable.name, *(each.name for each in variables if variable.name in dict(each.when))}
    latest: dict[frozenset[tuple[str, Value]], tuple[float, float]] = {}
    for design, value in results:
        others = frozenset(item for item in design.items() if item[0] not in own)
        share = share_of(variable, design[variable.name])
        if others in latest and (step := share - latest[others][0]):
            step = math.copysign(1, step) if isinstance(variable, Categorical) else step  # no two texts are closer
            if abs(effect := (value - latest[others][1]) / step) < 1e300:
                yield effect
        latest[others] = share, value


def share_of(variable: Variable, value: Value) -> float:
    """How far through the variable's range a value on offer lies."""
    if isinstance(variable, Categorical):
        return variable.values.index(str(value)) / (len(variable.values) - 1)
    lower, upper, place = (math.log(float(x)) if variable.log else float(x) for x in (*ends_of(variable), value))
    return (place - lower) / (upper - lower)


def negligible(rankings: Sequence[Sequence[Effects]]) -> list[str]:
    """The variables that have been seen, twice at least, to do little to each of the responses."""
    verdicts: dict[str, bool] = {}
    for ranking in rankings:
        for each in ranking:
            is_small = len(each.values) > 1 and (each.mean_abs or 0) <= NEGLIGIBLE * (ranking[0].mean_abs or 0)
            verdicts[each.variable] = verdicts.get(each.variable, True) and is_small
    return [name for name, is_small in verdicts.items() if is_small]
