"""Variants whose simulator misbehaves. The optimizer sees the disturbed values, and is scored on the true ones."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace

from numpy.random import Generator, default_rng

from bbopt.problem.variables import Design
from benchmarks.problems.problem import Outcome, Problem, error_scale

NOISE_LEVEL = 1e-2
JITTER_LEVEL = 1e-3
FAILURE_RATE = 0.2
GARBAGE, GARBAGE_RATE = 1e30, 0.05


def with_repeatable_noise(problem: Problem, rng: Generator) -> Problem:
    """A mesh's jitter: a relative error in every output, the same whenever a design is run again."""

    def disturb(design: Design, outcome: Outcome) -> Outcome:
        factor = 1 + NOISE_LEVEL * jitter([abs(value) for value in design.values() if not isinstance(value, str)])
        return _each_output(outcome, lambda value: value * factor)

    return replace(_disturbed(problem, disturb), noisy=True)


def with_jitter(problem: Problem, rng: Generator) -> Problem:
    """A fine mesh's jitter: each output has a small relative error of its own, which the design decides."""

    def disturb(design: Design, outcome: Outcome) -> Outcome:
        errors = default_rng(zlib.crc32(repr(sorted(design.items())).encode()))
        return _each_output(outcome, lambda value: value * (1 + JITTER_LEVEL * errors.uniform(-1, 1)))

    return replace(_disturbed(problem, disturb), noisy=True)


def jitter(sizes: list[float]) -> float:
    """The test noise of Koullias (2013), in [-1, 1], from the sizes of a point's coordinates."""
    fast = math.sin(100 * sum(sizes)) * math.cos(100 * max(sizes, default=0.0))
    phase = 0.9 * fast + 0.1 * math.cos(math.hypot(*sizes))
    return phase * (4 * phase**2 - 3)


def with_random_noise(problem: Problem, rng: Generator) -> Problem:
    """Gaussian noise in the objective, whose standard deviation is an error of `NOISE_LEVEL`."""
    deviation = NOISE_LEVEL * error_scale(problem.best)

    def disturb(design: Design, outcome: Outcome) -> Outcome:
        assert outcome.objective is not None
        return replace(outcome, objective=rng.normal(outcome.objective, deviation))

    return replace(_disturbed(problem, disturb), noisy=True, randomly_noisy=True)


def with_three_digits(problem: Problem, rng: Generator) -> Problem:
    return _disturbed(problem, lambda _, outcome: _each_output(outcome, lambda value: float(f"{value:.3g}")))


def with_random_failures(problem: Problem, rng: Generator) -> Problem:
    flaky = _disturbed(problem, lambda _, outcome: Outcome() if rng.random() < FAILURE_RATE else outcome)
    return replace(flaky, may_fail=True)


def with_garbage(problem: Problem, rng: Generator) -> Problem:
    """Now and then a huge number stands in for the objective. That evaluation is lost to the score."""

    def disturb(design: Design, outcome: Outcome) -> Outcome:
        return Outcome(GARBAGE, outcome.constraints) if rng.random() < GARBAGE_RATE else outcome

    return _disturbed(problem, disturb)


def _disturbed(problem: Problem, disturb: Callable[[Design, Outcome], Outcome]) -> Problem:
    def evaluate(design: Design) -> Outcome:
        outcome = problem.evaluate(design)
        return outcome if outcome.objective is None else disturb(design, outcome)

    return replace(problem, evaluate=evaluate, task=replace(problem.task, known_objective=None))


def _each_output(outcome: Outcome, change: Callable[[float], float]) -> Outcome:
    assert outcome.objective is not None
    return replace(outcome, objective=change(outcome.objective), constraints=tuple(map(change, outcome.constraints)))
