"""python -m benchmarks.reliability estimates | designs [--problem NAME] [--seeds 100-109]"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median

import click
import numpy as np

from bbopt.models.observation import Observation
from bbopt.problem.tolerance import EXCESS_REJECTS, Yield
from bbopt.search.reliability.estimate import Estimate
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.reliability.rating import rate
from bbopt.search.reliability.refinement import next_part
from bbopt.search.strategy import propose
from bbopt.search.task import Memory, Task
from benchmarks.reliability import references
from benchmarks.reliability.problems import PROBLEMS, PUBLISHED, Problem
from benchmarks.reports.table import markdown

WITHIN = 0.01  # of the optimum


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def _options(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--problem", "names", multiple=True, type=click.Choice(list(PROBLEMS)))(command)
    return click.option("--seeds", type=_seeds, default="100-104", show_default=True)(command)


@click.group()
def main() -> None:
    np.seterr(all="ignore")


@main.command()
@_options
def estimates(names: tuple[str, ...], seeds: range) -> None:
    """The yield of a nominal search's best design, after 3 (n + 1) runs within its tolerances."""
    rows = []
    for name in names or [name for name in PROBLEMS if name != "youn-choi-99.99"]:
        trials = [estimate_after_study(PROBLEMS[name], seed) for seed in seeds]
        errors = [100 * abs(found.value - truth) for found, truth in trials]
        widths = [100 * (found.upper - found.lower) for found, _ in trials]
        held = sum(found.lower <= truth <= found.upper for found, truth in trials)
        figures = (100 * median(truth for _, truth in trials), median(errors), max(errors), median(widths))
        count = len(PROBLEMS[name].task.tolerances)
        rows.append([name, str(count), *(f"{x:.1f}" for x in figures), f"{held} of {len(trials)}"])
    heading = [
        "problem",
        "tolerances",
        "true yield, %",
        "error",
        "largest error",
        "interval's width",
        "holds the truth",
    ]
    click.echo(markdown(heading, rows))


@main.command()
@_options
def designs(names: tuple[str, ...], seeds: range) -> None:
    """The simulations until the reported design is within 1% of the optimum: with the yield, and without."""
    rows = []
    for name in names or PUBLISHED:
        problem = PROBLEMS[name]
        nominal, optimum = references.nominal_optimum(problem), references.reliable_optimum(problem)
        plain = median(runs_to_nominal(problem, seed, nominal) for seed in seeds)
        counts, excesses = zip(*(runs_to_reliable(problem, seed, optimum) for seed in seeds), strict=True)
        runs = f"{median(counts):g} ({min(counts):g} to {max(counts):g})"
        figures = [f"{problem.required:.3%}", f"{optimum:.5g}", runs, f"{plain:g}"]
        rows.append([name, *figures, str(references.first_order(problem)[1]), f"{max(excesses):.2f}"])
    heading = [
        "problem",
        "yield",
        "optimum",
        "runs",
        "nominal runs",
        "SLSQP and FORM",
        "most rejects, over those allowed",
    ]
    click.echo(markdown(heading, rows))


def histories(problem: Problem, task: Task) -> Iterator[list[Observation]]:
    """The search's history after each evaluation."""
    history: list[Observation] = []
    memory: Memory = {}
    while True:
        proposal = propose(task, history, (), memory)
        if proposal.fault:
            raise RuntimeError(f"a step of the search failed: {proposal.fault}")
        memory, history = proposal.memory, [*history, problem.observe(proposal.design)]
        yield history


def estimate_after_study(problem: Problem, seed: int) -> tuple[Yield, float]:
    """The estimate and the truth. The search has 4 (n + 1) runs, or as many more as it needs for a feasible design."""
    task, unit = replace(problem.task, seed=seed), len(problem.bounds) + 1
    history = next(each for each in histories(problem, task) if len(each) >= 4 * unit and _best(each))
    return study(problem, task, history, 3 * (len(task.tolerances) + 1))


def study(problem: Problem, task: Task, history: list[Observation], runs: int) -> tuple[Yield, float]:
    best = _best(history)
    assert best is not None
    for run in range(runs + 1):
        modeller = ScatterModeller(task, history)
        design = modeller.space.encode([best.design])[0]
        states = modeller.near(design)
        estimate = None if states is None else Estimate(states, design, is_rough=run < runs)
        if run < runs and (part := next_part(modeller, design, estimate)):
            history = [*history, problem.observe(part)]
    assert estimate is not None
    return estimate.yield_, 1 - problem.true_rejects(problem.nominal(best.design))


def runs_to_nominal(problem: Problem, seed: int, optimum: float) -> float:
    for history in islice(histories(problem, replace(problem.task, seed=seed)), _budget(problem)):
        if (best := _best(history)) and best.objectives[0] <= optimum + WITHIN * abs(optimum):
            return len(history)
    return np.inf


def runs_to_reliable(problem: Problem, seed: int, optimum: float) -> tuple[float, float]:
    """Also the true rejects of the design that is then reported, over those that are allowed."""
    task, goal = replace(problem.task, seed=seed, required_yield=problem.required), optimum + WITHIN * abs(optimum)
    for history in islice(histories(problem, task), _budget(problem)):
        if not any(_is_feasible(each) and 2 * optimum - goal <= each.objectives[0] <= goal for each in history):
            continue
        rating = rate(ScatterModeller(task, history), problem.required)
        if rating and rating.yield_.meets(problem.required) and history[rating.row].objectives[0] <= goal:
            return len(history), problem.true_rejects(problem.nominal(history[rating.row].design)) / (
                1 - problem.required
            )
    return np.inf, EXCESS_REJECTS * np.nan


def _budget(problem: Problem) -> int:
    return 20 * (len(problem.bounds) + 1)


def _is_feasible(observation: Observation) -> bool:
    return min(observation.constraints) >= 0


def _best(history: list[Observation]) -> Observation | None:
    return min(filter(_is_feasible, history), key=lambda each: each.objectives[0], default=None)


if __name__ == "__main__":
    main()
