"""Each kind of problem that `auto` has a part for, solved within a count of evaluations."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Categorical, Listed, Real, Stepped
from bbopt.search.task import Task
from tests.search.driving import AT_LEAST_ZERO, BRANIN, BRANIN_BEST, SEEDS, Drive, branin, cube

pytestmark = pytest.mark.slow


def reaches(task, simulate, target, count, seed):
    return Drive(replace(task, seed=seed), simulate).run(count, until=target).best <= target


def test_six_digits_of_a_smooth_minimum():
    """About one seed in ten takes longer, since the last digit waits for the search of another basin."""
    drives = [Drive(replace(BRANIN, seed=seed), branin) for seed in range(12)]
    errors = np.array([drive.run(32, until=BRANIN_BEST * (1 + 1e-6)).best / BRANIN_BEST - 1 for drive in drives])
    assert (errors < 1e-4).all()
    assert (errors <= 1e-6).sum() >= 9


@SEEDS
def test_an_equality_with_a_tolerance_of_a_millionth(seed):
    """Hock and Schittkowski's problem 71."""

    def simulate(a, b, c, d):
        return a * d * (a + b + c) + c, a * b * c * d - 25, a**2 + b**2 + c**2 + d**2

    task = Task(variables=cube(4, 1, 5), limits=(AT_LEAST_ZERO, Limit(40 - 1e-6, 40 + 1e-6)))
    assert reaches(task, simulate, 17.0140173 * (1 + 1e-4), 40, seed)


def test_a_minimum_on_a_curved_kink():
    """The count scatters widely from seed to seed. With smooth models alone most take 60 or more."""

    def mifflin(a, b):
        return -a + 2 * (a**2 + b**2 - 1) + 1.75 * abs(a**2 + b**2 - 1)

    tasks = (Task(variables=cube(2, -1.5, 2.5), seed=seed) for seed in range(5))
    counts = [len(Drive(task, mifflin).run(60, until=-1 + 1e-4).history) for task in tasks]
    assert np.median(counts) <= 40
    assert max(counts) < 60


@SEEDS
def test_a_sum_of_separate_effects_with_sixteen_basins(seed):
    def styblinski_tang(*x):
        return sum(v**4 - 16 * v**2 + 5 * v for v in x) / 2

    assert reaches(Task(variables=cube(4, -5, 5)), styblinski_tang, -156.6, 90, seed)


@SEEDS
def test_a_feasible_region_of_a_thousandth_of_the_box(seed):
    radius = (3e-3 / (4 * math.pi)) ** (1 / 3)
    task = Task(variables=cube(3), limits=(Limit(upper=radius),))
    best = 1.3 - math.sqrt(3) * radius
    assert reaches(task, lambda *x: (sum(x), math.dist(x, (0.8, 0.2, 0.3))), best * (1 + 1e-3), 40, seed)


@SEEDS
def test_with_no_feasible_region_the_nearest_miss_is_found(seed):
    task = Task(variables=cube(2), limits=(AT_LEAST_ZERO,), seed=seed)
    drive = Drive(task, lambda a, b: (a, -0.1 - (a - 0.7) ** 2 - (b - 0.2) ** 2)).run(25)
    assert max(observation.constraints[0] for observation in drive.history) == pytest.approx(-0.1, abs=1e-3)
    assert len(set(drive.designs)) == 25


@SEEDS
def test_bounds_that_are_far_too_wide(seed):
    task = Task(variables=cube(2, -700, 1300))
    assert reaches(task, lambda a, b: (a - 1) ** 4 + (a - b) ** 2 + math.hypot(1, a + b - 2), 1.001, 60, seed)


@SEEDS
def test_variables_that_do_nothing(seed):
    task = Task(variables=(*BRANIN.variables, *cube(4)))
    assert reaches(task, lambda u, v, *idle: branin(u, v), 1.001 * BRANIN_BEST, 55, seed)


@SEEDS
def test_an_optimum_on_the_edge_of_a_crash_region(seed):
    def simulate(a, b):
        return None if a + b < 0.8 else 1 + a**2 + b**2

    assert reaches(Task(variables=cube(2)), simulate, 1.32 * 1.002, 40, seed)


@SEEDS
def test_nine_tenths_of_the_box_crash(seed):
    def simulate(*x):
        return None if math.dist(x, (0.7, 0.3, 0.7)) > 0.288 else 1 + math.dist(x, (0.8, 0.25, 0.6)) ** 2

    assert reaches(Task(variables=cube(3)), simulate, 1 + 1e-5, 50, seed)


@SEEDS
@pytest.mark.parametrize(("rate", "mishap"), [(0.2, None), (0.1, 1e30)], ids=["failure", "garbage"])
def test_mishaps_at_random(seed, rate, mishap):
    rng = np.random.default_rng(seed)
    assert reaches(BRANIN, lambda u, v: mishap if rng.random() < rate else branin(u, v), 1.001 * BRANIN_BEST, 45, seed)


@SEEDS
def test_outputs_printed_to_three_digits(seed):
    drive = Drive(replace(BRANIN, seed=seed), lambda u, v: float(f"{branin(u, v):.3g}")).run(45)
    assert drive.best == 0.398
    assert len(set(drive.designs)) == 45


@SEEDS
def test_all_four_kinds_of_variable(seed):
    variables = (
        Real(name="damping", lower=1e-4, upper=1, log=True),
        Stepped(name="ribs", lower=4, upper=40, step=1),
        Listed(name="gauge", values=(0.5, 0.8, 1.2, 2.0, 3.2)),
        Categorical(name="alloy", values=("steel", "titanium", "cfrp")),
    )
    density, strength = {"steel": 3, "titanium": 2, "cfrp": 1.6}, {"steel": 1.0, "titanium": 0.9, "cfrp": 0.5}

    def simulate(damping, ribs, gauge, alloy):
        mass = density[alloy] * (gauge + 0.05 * ribs) + (math.log10(damping) + 2) ** 2
        return mass, strength[alloy] * gauge * ribs - 21

    options = [simulate(0.01, r, g, a) for r in range(4, 41) for g in variables[2].values for a in density]
    best = min(mass for mass, margin in options if margin >= 0)
    assert reaches(Task(variables=variables, limits=(AT_LEAST_ZERO,)), simulate, best * 1.001, 60, seed)


@SEEDS
def test_integers_alone_with_no_constraint(seed):
    variables = tuple(Stepped(name=name, lower=0, upper=200, step=1) for name in "abc")
    task = Task(variables=variables, seed=seed)
    drive = Drive(task, lambda a, b, c: math.hypot(30, a - 17, b - 140, c - a - 50) - 30).run(25)
    assert "local" in drive.origins
    assert drive.best == 0


@SEEDS
def test_fifty_variables(seed):
    weights = np.linspace(1, 2, 50)
    drive = Drive(Task(variables=cube(50), seed=seed), lambda *x: float(weights @ (np.array(x) - 0.3) ** 2))
    drive.history = [
        drive.observe({f"x{i}": v for i, v in enumerate(x)})
        for x in np.random.default_rng(seed).random((175, 50)).tolist()
    ]
    assert drive.run(6).best < 1e-3


@SEEDS
def test_a_local_search_gives_up_where_the_limit_is_out_of_reach(seed):
    def simulate(x, y):
        decoy, island = (
            np.exp(-8 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)),
            np.exp(-150 * ((x - 0.1) ** 2 + (y - 0.85) ** 2)),
        )
        return x + y, decoy + 3 * island - 1.5

    drive = Drive(Task(variables=cube(2), limits=(AT_LEAST_ZERO,), seed=seed), simulate).run(30)
    assert sum(math.dist(design, (0.5, 0.5)) < 0.02 for design in drive.designs) < 6
