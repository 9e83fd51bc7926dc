"""What one proposal costs as the history grows: `python -m benchmarks.cost`.

The histories are of the tower, with 13 variables and 5 constraints. Half of each is spread over the space, and half
closes in on the optimum, as in a long run. Proposals follow one another, so their refits are amortized as in a run.
"""

import resource
import time
from statistics import fmean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bbopt.models.observation import Observation
from bbopt.models.space import Space
from bbopt.problem.variables import Design
from bbopt.search.strategy import propose
from bbopt.search.task import Memory
from benchmarks.problems.problem import Problem
from benchmarks.problems.tower import tower_problem


@click.command()
@click.option("--sizes", default="300,3000", show_default=True, help="Lengths of history.")
@click.option("--proposals", default=30, show_default=True, help="Timed at each length, after one that is not.")
@click.option("--pending", default=0, show_default=True, help="Designs that are still running at each proposal.")
def main(sizes: str, proposals: int, pending: int) -> None:
    problem = tower_problem()
    click.echo(
        "| evaluations | mean CPU | longest | with no memory | peak memory |\n| ---: | ---: | ---: | ---: | ---: |"
    )
    for size in map(int, sizes.split(",")):
        with threadpool_limits(1):
            first, *seconds = _timed_proposals(problem, _designs(problem, size + pending), pending, proposals + 1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        click.echo(f"| {size} | {fmean(seconds):.2f} s | {max(seconds):.2f} s | {first:.2f} s | {megabytes:.0f} MB |")


def _designs(problem: Problem, count: int) -> list[Design]:
    assert problem.optimum is not None
    space, rng = Space(problem.task.variables), np.random.default_rng(0)
    optimum = space.encode([problem.optimum])
    nearness = np.minimum(np.geomspace(30, 1 / 30, count), 1)[:, None]
    return [space.design(point) for point in optimum + nearness * (space.box.sample(count, rng) - optimum)]


def _timed_proposals(problem: Problem, designs: list[Design], pending: int, count: int) -> list[float]:
    history: list[Observation] = []
    memory: Memory = {}
    seconds = []
    for _ in range(count):
        for design in designs[len(history) : len(designs) - pending]:
            outcome = problem.evaluate(design)
            assert outcome.objective is not None
            history.append(Observation(design, (outcome.objective,), outcome.constraints))
        started = time.process_time()
        proposal = propose(problem.task, history, designs[len(history) :], memory)
        seconds.append(time.process_time() - started)
        designs.append(proposal.design)
        memory = proposal.memory
    return seconds


if __name__ == "__main__":
    main()
