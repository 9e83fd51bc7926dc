"""What ten times the limits cost: `python -m benchmarks.many_limits`.

The stepped beam of 20 variables has its stress checked at more and more stations. The optimum stays the same.
"""

import time
from functools import partial

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bbopt.surrogates.arrays import Array
from benchmarks.optimizers.search import Search
from benchmarks.problems.large import sized_problem, stepped
from benchmarks.problems.trusses import Ratios
from benchmarks.recorder import Recorder

SEGMENTS = 10
BOUNDS, BEST = [(1, 5)] * SEGMENTS + [(5, 80)] * SEGMENTS, 64244.83


@click.command()
@click.option("--seeds", default=3, show_default=True, help="So many, from 100 on.")
def main(seeds: int) -> None:
    click.echo("| limits | CPU a run | median error |\n| ---: | ---: | ---: |")
    for stations in (0, 19):
        problem = sized_problem("large", "stepped20", BOUNDS, partial(_with_stations, stations), BEST)
        recorders = [Recorder(problem) for _ in range(seeds)]
        started = time.process_time()
        with threadpool_limits(1):
            for seed, recorder in enumerate(recorders, 100):
                Search()(recorder, seed)
        seconds = (time.process_time() - started) / seeds
        error = np.median([recorder.evaluations[-1].best_error for recorder in recorders])
        click.echo(f"| {len(problem.task.limits)} | {seconds:.1f} s | {error:.1e} |")


def _with_stations(stations: int, x: Array) -> Ratios:
    """So many more stresses along each segment, as shares of the one at its root."""
    volume, ratios = stepped(x)
    arms = np.arange(SEGMENTS, 0, -1)[:, None]
    shares = 1 - np.arange(1, stations + 1) / (stations + 1) / arms
    return volume, np.append(ratios, ratios[:SEGMENTS, None] * shares)


if __name__ == "__main__":
    main()
