"""Hand-made runs, and optimizers whose behaviour is known. Worker processes import this module."""

import os
import time
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from bbopt.problem.variables import Design
from bbopt.search.task import Proposal, SpaceExhausted
from benchmarks.optimizers.box import Box
from benchmarks.problems.problem import Problem
from benchmarks.recorder import Recorder
from benchmarks.runs import Evaluation, Run, RunKey


def run_with_errors(errors: Sequence[float], label="hand", problem="schubert", seed=0, cpu_seconds=1.0, **more) -> Run:
    """A run on one variable, so that its checkpoints come after 10, 20 and 40 evaluations."""
    evaluations = tuple(
        Evaluation({"x1": 0.0}, 0.0, (), error, best, 0.0)
        for error, best in zip(errors, accumulate(errors, min), strict=True)
    )
    key = RunKey(label, "plain", problem, seed)
    return Run(key=key, optimizer=label, dimension=1, evaluations=evaluations, cpu_seconds=cpu_seconds, **more)


def random_designs(problem: Problem, count: int) -> list[Design]:
    box, rng = Box(Recorder(problem)), np.random.default_rng(0)
    return [box.design_at(rng.random(len(box.upper)) * box.upper) for _ in range(count)]


def unreliable(recorder: Recorder, seed: int) -> None:
    """After three evaluations, the seed chooses what goes wrong. Seed 0 finishes."""
    for number, design in enumerate(random_designs(recorder.problem, recorder.remaining)):
        if number == 3 and seed == 1:
            raise ArithmeticError("singular")
        if number == 3 and seed == 2:
            os._exit(9)
        while number == 3 and seed == 3:
            pass
        if number == 3 and seed == 4:
            time.sleep(600)
        recorder.evaluate(design)


def count_to_five(task, history, pending, memory) -> Proposal:
    """A stand-in for `propose`, on one variable."""
    if len(history) == 5:
        raise SpaceExhausted
    count = memory.get("count", 0) + 1
    return Proposal({"x1": float(count)}, task.method.name, f"seed {task.seed}", {"count": count})
