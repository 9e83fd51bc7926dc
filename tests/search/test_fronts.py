"""Hypervolumes against inclusion and exclusion, criteria against sampling and the book, and whole searches."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbopt.problem.front import ends, knee, non_dominated
from bbopt.problem.methods import Auto
from bbopt.search.boxes import hypervolume
from bbopt.search.front_criteria import centroid, centroid_improvement, hypervolume_improvement
from bbopt.search.task import KnownConstraint, Task
from tests.search.driving import AT_LEAST_ZERO, SEEDS, Drive, cube

pytestmark = pytest.mark.slow

ROWS = st.integers(2, 4).flatmap(lambda m: st.lists(st.tuples(*[st.integers(0, 5)] * m), min_size=1, max_size=7))


def _by_inclusion_and_exclusion(rows, reference):
    subsets = (subset for size in range(1, len(rows) + 1) for subset in combinations(rows, size))
    return sum((-1) ** (len(s) + 1) * np.maximum(reference - np.max(s, axis=0), 0).prod() for s in subsets)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(ROWS)
def test_the_hypervolume_with_ties_and_dominated_rows(rows):
    reference = np.full(len(rows[0]), 4.5)
    assert hypervolume(np.array(rows, float), reference) == pytest.approx(_by_inclusion_and_exclusion(rows, reference))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(ROWS)
def test_the_front_is_what_nothing_else_matches(rows):
    unbeaten = {a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows)}
    assert [rows[index] for index in non_dominated(rows)] == sorted(unbeaten)


def test_the_knee_and_the_ends_whatever_the_units():
    bulging, hollow = [(0, 9e6), (1, 2e6), (4, 1e6), (10, 0)], [(0, 1), (0.4, 0.9), (0.7, 0.7), (0.95, 0.3), (1, 0)]
    assert (knee(bulging), knee(hollow), knee([(1, 1)]), ends(bulging)) == (1, 2, 0, [0, 3])


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_expected_hypervolume_improvement_is_the_mean_over_draws(count):
    rng = np.random.default_rng(count)
    front, reference = rng.dirichlet(np.ones(count), 5), np.full(count, 1.1)
    mean, std = rng.uniform(0.2, 0.5, count), rng.uniform(0.05, 0.3, count)
    # A place counts by the chance that the design dominates it, unless the front does already.
    places = rng.uniform(mean - 4 * std, reference, (400_000, count))
    gained = (rng.normal(mean, std, places.shape) < places).all(axis=1)
    gained &= ~(front < places[:, None]).all(axis=2).any(axis=1)
    sampled = gained.mean() * np.prod(reference - mean + 4 * std)
    assert hypervolume_improvement(front, reference)(mean[None], std[None]) == pytest.approx(sampled, rel=0.03)


def test_the_centroid_figures():
    front, mean, std = np.array([(1.0, 3), (2, 2), (3, 1)]), np.array([[2.0, 2]]), np.ones((1, 2))
    probability, centre = centroid(front, mean, std)
    assert (*probability, *centre[0]) == pytest.approx((0.408655, 1.370711, 1.370711), abs=1e-6)
    assert centroid_improvement(front, front.max(axis=0))(mean, std) == pytest.approx(0.363682, abs=1e-6)


def two_bowls(x, y):
    """The front is (t^2, (1 - t)^2), along y = 0.3."""
    return x**2 + (y - 0.3) ** 2, (x - 1) ** 2 + (y - 0.3) ** 2


BOWLS = Task(variables=cube(2, -1, 2), further_objectives=(None,))
WHOLE = 1.21 - 1 / 6


def _share(drive, scale=1.0):
    rows = [o.objectives for o in drive.history if drive.is_feasible(o)]
    return hypervolume(np.array(rows) / [1, scale], np.full(2, 1.1)) / WHOLE


@pytest.mark.parametrize(("criterion", "share"), [("hypervolume", 0.96), ("centroid", 0.8), ("pi", 0.6)])
def test_each_criterion_grows_the_front(criterion, share):
    tasks = [replace(BOWLS, method=Auto(criterion=criterion), seed=seed) for seed in range(3)]
    assert np.mean([_share(Drive(task, two_bowls).run(24)) for task in tasks]) > share


def test_units_crashes_a_known_objective_and_running_designs():
    def simulate(x, y):
        return None if y > 1 else (two_bowls(x, y)[0], 1e9 * two_bowls(x, y)[1], 0.31 - y)

    known = KnownConstraint(lambda columns: 1.5 - columns["x0"], AT_LEAST_ZERO)
    second = (lambda columns: 1e9 * two_bowls(columns["x0"], columns["x1"])[1],)
    drive = Drive(
        replace(BOWLS, limits=(AT_LEAST_ZERO,), known_constraints=(known,), further_objectives=second), simulate
    )
    for _ in range(10):
        batch = []
        for _ in range(3):
            batch.append(drive.ask(batch))
        drive.history += map(drive.observe, batch)
    assert _share(drive, 1e9) > 0.94
    assert len(set(drive.designs)) == 30


@SEEDS
def test_four_objectives(seed):
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    task = replace(BOWLS, further_objectives=(None,) * 3, seed=seed)
    drive = Drive(task, lambda *point: ((corners - point) ** 2).sum(axis=1)).run(20)
    assert (np.abs(np.array(drive.designs[8:]) - 0.5) < 0.52).all()  # the square between the corners is the front
