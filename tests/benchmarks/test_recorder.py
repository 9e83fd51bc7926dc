import math
import time
from dataclasses import replace

import pytest

from benchmarks.problems.catalog import all_problems
from benchmarks.problems.problem import Outcome
from benchmarks.recorder import BudgetSpent, Recorder

OUTCOMES = [
    Outcome(),
    Outcome(5.0, (1.0,), error=0.3),
    Outcome(1.0, (-1.0,)),
    Outcome(6.0, (1.0,), error=0.1),
    Outcome(4.0, (1.0,), error=0.2),
]


def best_errors(randomly_noisy, believed_best=None):
    script = iter(OUTCOMES)
    recorder = Recorder(
        replace(all_problems()["hs012"], evaluate=lambda _: next(script), randomly_noisy=randomly_noisy)
    )
    for _ in OUTCOMES:
        recorder.evaluate({}, believed_best=believed_best)
    return [evaluation.best_error for evaluation in recorder.evaluations]


def test_the_best_error_is_the_least_so_far():
    assert best_errors(randomly_noisy=False) == [math.inf, 0.3, 0.3, 0.1, 0.1]


def test_under_random_noise_it_is_that_of_the_design_which_looks_best():
    assert best_errors(randomly_noisy=True) == [math.inf, 0.3, 0.3, 0.3, 0.2]


def test_an_optimizer_may_believe_in_another_design():
    assert best_errors(True, lambda _, outcome: 3 if outcome is OUTCOMES[-1] else None)[-1] == 0.1


def test_the_budget_is_enforced_and_the_simulator_is_not_timed():
    def burn(seconds):
        end = time.process_time() + seconds
        while time.process_time() < end:
            pass
        return Outcome()

    recorder = Recorder(replace(all_problems()["branin"], evaluate=lambda _: burn(0.2), budget=1))
    burn(0.02)
    recorder.evaluate({})
    assert 0.02 <= recorder.cpu_seconds < 0.15
    with pytest.raises(BudgetSpent):
        recorder.evaluate({})
