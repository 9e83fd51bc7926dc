from dataclasses import replace
from itertools import combinations, permutations, product
from typing import get_args

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from bbopt.problem.limit import Limit
from bbopt.problem.methods import Cors, DesignKind, Direct, InitialDesign
from bbopt.problem.variables import Categorical, Real, Stepped
from bbopt.search.plans.lattices import corner_strategy, factorial, fractional_corners, sobol
from bbopt.search.plans.morris_mitchell import morris_mitchell, pairs_by_distance
from bbopt.search.plans.subsets import exchanged, greedy_subset
from bbopt.search.task import KnownConstraint, Task
from tests.search.driving import Drive, cube


def first_designs(task, simulate=lambda *x: sum(x) ** 2):
    drive = Drive(task, simulate)
    while drive.run(1).origins[-1] == "design":
        pass
    return drive.designs[:-1]


def crowding(points):
    return (pdist(points, "cityblock") ** -5.0).sum()


@pytest.mark.parametrize(
    ("kind", "size", "count"),
    [("corners", None, 9)]
    + [
        (kind + corners, size, (size or 6) + 4 * bool(corners))
        for kind, corners, size in product(("lhs", "direct"), ("", "+corners"), (None, 21))
    ],
)
def test_the_nine_designs_of_koullias_in_two_variables(kind, size, count):
    designs = first_designs(Task(variables=cube(2), method=Cors(), design=InitialDesign(kind=kind, size=size)))
    assert len(set(designs)) == count
    assert (set(product((0, 1), repeat=2)) <= set(designs)) == ("corners" in kind)
    if "direct" in kind:
        divided = Drive(Task(variables=cube(2), method=Direct()), lambda a, b: (a + b) ** 2).run(size or 6)
        assert designs[: size or 6] == divided.designs


@pytest.mark.parametrize("n", range(1, 7))
def test_the_numbers_of_corners(n):
    assert len(fractional_corners(n)) == min(2**n, 2 * (n + 1))
    assert set(fractional_corners(n).sum(axis=1)) == {0, 1, n - 1, n}
    assert len(corner_strategy(n)) == (2 ** (n + 1) + 1 if n <= 3 else 2 * (n + 1))


def test_the_maximin_order_looks_at_the_least_distance_and_then_at_its_count():
    close, two_near, one_near = ([[0], [1], [9]], [[0], [2], [4]], [[0], [2], [5]])
    assert sorted([two_near, close, one_near], key=pairs_by_distance) == [one_near, two_near, close]


def test_morris_mitchell_finds_the_best_of_all_small_hypercubes():
    best = min(pairs_by_distance(np.column_stack([range(6), order])) for order in permutations(range(6)))
    assert pairs_by_distance((morris_mitchell(6, 2, 0) * 6 - 0.5).round()) == best


@pytest.mark.parametrize(("size", "dimension"), [(1, 2), (2, 3), (5, 1), (30, 4)])
def test_morris_mitchell_is_latin_and_more_spread_than_any_of_many_random_ones(size, dimension):
    points = morris_mitchell(size, dimension, 0)
    assert pytest.approx(np.tile((np.arange(size) + 0.5) / size, (dimension, 1))) == np.sort(points, axis=0).T
    sampler = qmc.LatinHypercube(dimension, scramble=False, rng=0)
    assert crowding(points) <= min(crowding(sampler.random(size)) for _ in range(100)) * (1 + 1e-9)


def test_sobol_is_balanced_and_grows_by_adding_points():
    assert len({tuple(cell) for cell in (4 * sobol(16, 2, 0)).astype(int)}) == 16
    assert (sobol(11, 2, 0) == sobol(40, 2, 0)[:11]).all()


def test_a_full_factorial_takes_each_kind_of_variable():
    variables = (
        Real(name="x", lower=0.01, upper=1, log=True),
        Stepped(name="n", lower=2, upper=4, step=1),
        Categorical(name="kind", values=("a", "b", "c")),
        Real(name="held", lower=0, upper=1, fixed=0.5),
    )
    task = Task(variables=variables, design=InitialDesign(kind="factorial", size=27))
    assert set(first_designs(task, lambda x, *_: x)) == set(product((0.01, 0.1, 1), (2, 3, 4), "abc", [0.5]))


def test_a_smaller_size_takes_a_spread_subset():
    assert set(map(tuple, factorial(5, 2, 0))) == {(0, 0), (0, 1), (1, 0), (1, 1), (0.5, 0.5)}
    assert set(pdist(factorial(8, 4, 0), "cityblock")) == {2, 4}  # the half fraction
    assert pdist(factorial(20, 40, 0), "cityblock").min() > 15


def test_exchanges_improve_a_subset_and_come_near_the_best_of_all():
    points = np.random.default_rng(0).random((14, 2))
    every = sorted(crowding(points[list(subset)]) for subset in combinations(range(14), 5))
    greedy = greedy_subset(points, 5)
    assert crowding(points[exchanged(points, greedy)]) <= min(crowding(points[greedy]), every[len(every) // 100])
    assert crowding(points[exchanged(points, [0, 1, 2, 3, 4])]) <= every[len(every) // 20] < crowding(points[:5])


@pytest.mark.parametrize("kind", get_args(DesignKind))
def test_every_kind_keeps_known_constraints_counts_earlier_designs_and_serves_several_workers(kind):
    known = KnownConstraint(lambda columns: columns["x0"] + columns["x1"], Limit(upper=1.2))
    task = Task(variables=cube(2), known_constraints=(known,), design=InitialDesign(kind=kind, size=9))
    drive, count = Drive(replace(task, method=Cors()), lambda a, b: a * b), 9 + 4 * ("+" in kind)
    drive.history, pending = [drive.observe({"x0": 0.1, "x1": 0.2})], []
    for _ in range(count):
        pending.append(drive.ask(pending))
    assert drive.origins == ["design"] * (count - 1) + ["fill"]
    assert len({tuple(design.values()) for design in pending}) == count
    assert max(sum(design.values()) for design in pending) <= 1.2
