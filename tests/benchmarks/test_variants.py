import math
import statistics
from itertools import product

import pytest

from bbopt.problem.variables import allows
from benchmarks.problems.catalog import VARIANTS, all_problems, problem_for
from benchmarks.problems.disturbed import jitter
from benchmarks.problems.problem import is_feasible
from benchmarks.runs import RunKey
from tests.benchmarks.stand_ins import random_designs

BRANIN = all_problems()["branin"]
FOR_ANY_VARIABLES = list(VARIANTS)[: list(VARIANTS).index("values") + 1]


def variant_of(name, variant, seed=0):
    return problem_for(RunKey("", variant, name, seed))


def outcomes(problem, count):
    return [problem.evaluate(design) for design in random_designs(problem, count)]


@pytest.mark.parametrize(
    ("name", "variant"),
    [*product(["hs032", "mystery_edge", "nshart3"], VARIANTS), *product(["welded_beam"], FOR_ANY_VARIABLES)],
)
def test_a_variant_keeps_the_optimum_and_lets_no_better_one_in(name, variant):
    problem = variant_of(name, variant)
    assert allows(problem.task.variables, problem.optimum)
    assert min(problem.evaluate(problem.optimum).error for _ in range(10)) == pytest.approx(0, abs=1e-6)
    assert min(outcome.error for outcome in outcomes(problem, 100)) > -1e-6


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_seed_gives_the_same_variant_again(variant):
    assert outcomes(variant_of("hs012", variant), 30) == outcomes(variant_of("hs012", variant), 30)


def test_a_transformed_problem_looks_different_and_agrees_on_what_is_feasible():
    plain, problem = all_problems()["hs083"], variant_of("hs083", "transformed")
    assert [v.name for v in problem.task.variables] != [v.name for v in plain.task.variables]
    assert {math.copysign(1, variable.upper) for variable in problem.task.variables} == {-1, 1}
    assert not set(problem.task.variables) & set(variant_of("hs083", "transformed", seed=1).task.variables)
    assert problem.evaluate(problem.optimum).objective == pytest.approx(problem.best) != plain.best
    for outcome in outcomes(problem, 100):
        assert is_feasible(outcome.constraints, problem.task.limits, problem.equalities) == (outcome.error < math.inf)


def test_repeatable_noise_repeats_and_leaves_the_error_true():
    problem = variant_of("branin", "repeatable-noise")
    pairs = list(zip(outcomes(problem, 200), outcomes(BRANIN, 200), strict=True))
    assert outcomes(problem, 200) == [noisy for noisy, _ in pairs]
    assert all(noisy.error == true.error for noisy, true in pairs)
    assert 0.009 < max(abs(noisy.objective / true.objective - 1) for noisy, true in pairs) <= 0.01
    assert jitter([0.0]) == pytest.approx(0.1 * (0.04 - 3))


def test_random_noise_has_its_level():
    problem = variant_of("branin", "random-noise")
    draws = [problem.evaluate(problem.optimum).objective for _ in range(1000)]
    assert statistics.stdev(draws) == pytest.approx(0.01 * BRANIN.best, rel=0.1)


def test_three_digits_are_printed():
    assert variant_of("branin", "three-digits").evaluate(BRANIN.optimum).objective == 0.398


@pytest.mark.parametrize(("variant", "lost", "rate"), [("random-failures", None, 0.2), ("garbage", 1e30, 0.05)])
def test_lost_evaluations_come_at_their_rate_and_score_nothing(variant, lost, rate):
    errors = [outcome.error for outcome in outcomes(variant_of("branin", variant), 2000) if outcome.objective == lost]
    assert errors == [math.inf] * len(errors)
    assert len(errors) == pytest.approx(2000 * rate, rel=0.25)


def test_the_tiny_region_is_a_thousandth_of_the_box():
    feasible = sum(outcome.error < math.inf for outcome in outcomes(variant_of("schubert", "tiny-feasible"), 15_000))
    assert 5 <= feasible <= 30


def test_wide_bounds_are_ten_times_as_wide():
    assert [v.upper - v.lower for v in variant_of("branin", "wide-bounds").task.variables] == pytest.approx([150, 150])


def test_idle_variables_do_nothing():
    problem = variant_of("branin", "idle-variables")
    assert (problem.dimension, problem.budget) == (5, 120)
    assert problem.evaluate({**problem.optimum, "idle2": 0.9}) == BRANIN.evaluate(BRANIN.optimum)
