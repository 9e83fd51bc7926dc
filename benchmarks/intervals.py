"""Whether a calibration's 95% intervals hold the truth: `python -m benchmarks.intervals`.

Each trial draws fresh normal noise for the measurements, and runs `auto` with a seed of its own until it stalls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bbopt.analysis.calibration import calibrate
from bbopt.models.observation import Observation
from bbopt.search.strategy import propose
from bbopt.search.task import Memory, Task
from bbopt.surrogates.arrays import Array, Mask
from benchmarks.problems.curves import CALIBRATIONS, NOISE, Calibration

FEWEST, MOST = 3, 10  # evaluations, times n + 1
STALLED = 0.05  # of the sum of squares: the most that the last two evaluations may have gained
BY_NAME = {calibration.curve.__name__: calibration for calibration in CALIBRATIONS}


@dataclass(frozen=True)
class Trial:
    evaluations: int
    holds: Mask  # for each parameter
    is_determined: Mask  # or else its interval is its whole range


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BY_NAME)))
@click.option("--trials", default=200, show_default=True, help="How many, with seeds from 100 on.")
def main(names: Sequence[str], trials: int) -> None:
    click.echo("| problem | trials | evaluations | intervals given | that hold the truth | by parameter |")
    click.echo("| --- | ---: | ---: | ---: | ---: | --- |")
    for name in names or ("diode", "spill", "tensile"):
        task = BY_NAME[name].problem().task
        with threadpool_limits(1), np.errstate(all="ignore"):
            found = [trial(BY_NAME[name], replace(task, seed=seed)) for seed in range(100, 100 + trials)]
        click.echo(f"| {name} | {' | '.join(_cells(found))} |")


def trial(calibration: Calibration, task: Task) -> Trial:
    clean = calibration.clean
    measured = clean + NOISE * clean.std() * np.random.default_rng(task.seed).standard_normal(len(clean))
    history = _search(calibration, task, measured)
    best = int(np.argmin([each.objectives[0] for each in history]))
    result = calibrate(task, history, np.array([each.arrays[0] for each in history]), best)
    pairs = zip(result.parameters, calibration.truth, strict=True)
    holds = np.array([parameter.lower <= truth <= parameter.upper for parameter, truth in pairs])
    return Trial(len(history), holds, result.with_verdict("determined"))


def _search(calibration: Calibration, task: Task, measured: Array) -> list[Observation]:
    history: list[Observation] = []
    memory: Memory = {}
    unit = len(task.variables) + 1
    while len(history) < MOST * unit:
        proposal = propose(task, history, (), memory)
        residuals = calibration.curve(np.array(list(proposal.design.values()))) - measured
        history.append(Observation(proposal.design, (float(residuals @ residuals),), arrays=(residuals,)))
        memory = proposal.memory
        if len(history) >= FEWEST * unit and (proposal.origin == "global" or _has_stalled(history)):
            break
    return history


def _has_stalled(history: Sequence[Observation]) -> bool:
    """Whether the last two have come out about as well as the best before them."""
    sums = [each.objectives[0] for each in history]
    return bool(np.allclose(sums[-2:], min(sums[:-2]), rtol=STALLED, atol=0.0))


def _cells(trials: Sequence[Trial]) -> Iterator[str]:
    """A whole range always holds the truth, and so is not counted."""
    given = np.array([each.is_determined for each in trials])
    held = given & [each.holds for each in trials]
    yield from (str(len(trials)), f"{np.median([each.evaluations for each in trials]):.0f}")
    yield from (f"{given.mean():.0%}", f"{held.sum() / given.sum():.1%}")
    counts = zip(held.sum(axis=0), given.sum(axis=0), strict=True)
    yield ", ".join(
        f"{hits / count:.1%}" if 2 * count > len(trials) else "mostly undetermined" for hits, count in counts
    )


if __name__ == "__main__":
    main()
