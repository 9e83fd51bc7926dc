"""Every problem and variant by name, and the choice of some of them."""

import functools
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from benchmarks.problems import disturbed, examples, informed, reshaped
from benchmarks.problems.classic import classic_problems
from benchmarks.problems.curves import curve_problems
from benchmarks.problems.fronts import front_problems
from benchmarks.problems.large import large_problems
from benchmarks.problems.mixed import mixed_problems
from benchmarks.problems.problem import Problem
from benchmarks.problems.tower import tower_problem
from benchmarks.problems.varied import varied_problems
from benchmarks.runs import RunKey

SCORED_SUITES = ("bound", "constrained", "nonsmooth", "crashing")

# About a fifth of each scored suite. Tuning never looks at these, so they show whether a gain is general.
HELD_OUT = frozenset(
    {"camel6", "gulfrd", "shekel7", "paviani5"} | {"hs019", "hs046", "hesse"} | {"ns2d2", "ns2d6"} | {"hartman3_slab"}
)

PLAIN = "plain"
VARIANTS: dict[str, Callable[[Problem, np.random.Generator], Problem]] = {
    PLAIN: lambda problem, _: problem,
    "transformed": reshaped.transformed,
    "permuted": reshaped.permuted,
    "jitter": disturbed.with_jitter,
    "repeatable-noise": disturbed.with_repeatable_noise,
    "random-noise": disturbed.with_random_noise,
    "three-digits": disturbed.with_three_digits,
    "random-failures": disturbed.with_random_failures,
    "garbage": disturbed.with_garbage,
    "tiny-feasible": reshaped.with_tiny_feasible_region,
    "wide-bounds": reshaped.with_wide_bounds,
    "idle-variables": reshaped.with_idle_variables,
    "values": informed.with_values_alone,
    "gradients": informed.with_derivatives,
    "rough-gradients": informed.with_rough_gradients,
    "hessians": informed.with_hessians,
    "coarse-mesh": informed.with_coarse_mesh,
    "tilted-model": informed.with_tilted_model,
    "misleading-model": informed.with_misleading_model,
}


@functools.cache
def all_problems() -> Mapping[str, Problem]:
    problems = (
        *classic_problems(),
        *mixed_problems(),
        *front_problems(),
        tower_problem(),
        *large_problems(),
        *varied_problems(),
        *curve_problems(),
    )
    return {problem.name: problem for problem in problems}


def problem_for(key: RunKey) -> Problem:
    """A fresh copy. Its random choices depend on the problem and the seed, and are the same for every optimizer."""
    rng = np.random.default_rng([key.seed, zlib.crc32(key.problem.encode())])
    plain = examples.example_problem(key.problem) if key.problem in examples.BEST_KNOWN else all_problems()[key.problem]
    return VARIANTS[key.variant](plain, rng)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Without suites or names, the scored suites."""

    suites: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    dimensions: tuple[int, ...] = ()  # of the plain problem
    subset: Literal["all", "tuning", "held-out"] = "all"

    def problems(self) -> list[Problem]:
        known = {**all_problems(), **{name: examples.example_problem(name) for name in examples.BEST_KNOWN}}
        if unknown := {*self.names} - known.keys() | {*self.suites} - {problem.suite for problem in known.values()}:
            raise ValueError(f"there is no problem or suite named {', '.join(sorted(unknown))}")
        suites = self.suites if self.suites or self.names else SCORED_SUITES
        return [
            problem
            for problem in known.values()
            if (problem.suite in suites or problem.name in self.names)
            and (not self.dimensions or problem.dimension in self.dimensions)
            and self.subset in ("all", "held-out" if problem.name in HELD_OUT else "tuning")
        ]
