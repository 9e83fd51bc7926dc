"""`run`, `screen`, `sweep`, `resume` and `stop`: the commands that change a run."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bbopt import capacity
from bbopt.campaign.store.kinds import OPTIMIZATION, SCREENING, SWEEP, Kind
from bbopt.cli.exits import fail, say
from bbopt.cli.look import json_option, open_run, run_directory
from bbopt.text.duration import parse_duration
from bbopt.text.suggestions import not_among

_MOST_IDS = 1_000_000


def _evaluation_ids(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    """None stands for all that failed."""
    if text is None or text == "failed":
        return None if text else []
    spans = [re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part) for part in text.replace(",", " ").split()]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges) or not 0 < sum(map(len, ranges)) < _MOST_IDS:
        raise click.BadParameter(f"`{text}` is neither `failed` nor a list of evaluations, such as 3,7,10-12.")
    return sorted({id for ids in ranges for id in ids})


def _method(text: str) -> dict[str, str]:
    from bbopt.problem.methods import METHODS

    if text not in METHODS:
        raise click.BadParameter(f"`{text}` {not_among(text, METHODS, 'a method')}")
    return {"name": text}


def _duration(text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as error:  # an older click would drop its message
        raise click.BadParameter(str(error)) from None


def _driving_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option("--budget", type=click.IntRange(1), metavar="N", help="The new total of simulator runs."),
        click.option("--workers", type=click.IntRange(1, capacity.WORKERS), metavar="N", help="Simulations at a time."),
        click.option("--for", "duration", type=_duration, metavar="DURATION", help="Pause after 90s, 2h, ..."),
        click.option("--detach", is_flag=True, help="Collect what has finished, launch what is due, and exit."),
        click.option("--quiet", "-q", is_flag=True, help="Print errors only."),
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


_seed_option = click.option(
    "--seed", type=click.IntRange(0, 10**18), metavar="N", help="Another seed needs another --dir."
)
_keep_results_option = click.option(
    "--keep-results", is_flag=True, help="Accept an edit of the simulator: its earlier results still hold."
)


def _given(**flags: Any) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value is not None}


def _start_or_continue(
    kind: Kind, problem: Path, rundir: Path | None, keep_results: bool, options: dict[str, Any]
) -> None:
    from bbopt.campaign import session
    from bbopt.cli.sitting import Sitting
    from bbopt.problem.source import read_source

    flags = _given(**{key: options.pop(key, None) for key in ("budget", "workers", "seed", "method")})
    source = read_source(problem)
    directory = session.directory_for(source, rundir, kind.command)
    Sitting(directory, **options).attend(
        lambda orders: session.run(source, directory, flags, orders, kind, keep_results)
    )


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--dir", "rundir", type=click.Path(path_type=Path), help="The run directory.  [default: ./<name>.run]")
@_seed_option
@click.option("--method", type=_method, metavar="NAME", help="The search.  [default: auto]")
@_keep_results_option
@_driving_options
def run(problem: Path, rundir: Path | None, keep_results: bool, **options: Any) -> None:
    """Optimize PROBLEM, or continue its run.

    An edited problem takes over the run, which keeps its evaluations. A flag stays in force until that key changes
    in the file.
    """
    _start_or_continue(OPTIMIZATION, problem, rundir, keep_results, options)


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--dir", "rundir", type=click.Path(path_type=Path), help="Its directory.  [default: ./<name>.screen]")
@_keep_results_option
@_driving_options
def screen(problem: Path, rundir: Path | None, keep_results: bool, **options: Any) -> None:
    """Find which variables of PROBLEM matter.

    It changes one at a time, in five times as many runs as there are variables plus one, unless --budget says
    otherwise. It resumes as `run` does, and a later run can import its evaluations.
    """
    _start_or_continue(SCREENING, problem, rundir, keep_results, options)


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--dir", "rundir", type=click.Path(path_type=Path), help="Its directory.  [default: ./<name>.sweep]")
@_seed_option
@_keep_results_option
@_driving_options
def sweep(problem: Path, rundir: Path | None, keep_results: bool, **options: Any) -> None:
    """Run designs that cover the space of PROBLEM, and show what drives each output.

    It needs no objective. With `design: {kind: factorial, size: 27}` it runs a grid, and with `design: {import:
    rows.csv}` the rows of a table. It resumes as `run` does, a larger --budget extends it, and a later run can
    import it.
    """
    _start_or_continue(SWEEP, problem, rundir, keep_results, options)


@click.command()
@run_directory
@click.option(
    "--retry",
    is_flag=False,
    flag_value="failed",
    callback=_evaluation_ids,
    metavar="IDS",
    help="First run these again: 3,7,10-12, or all `failed`.",
)
@_driving_options
def resume(rundir: Path, retry: list[int] | None, budget: int | None, workers: int | None, **options: Any) -> None:
    """Continue the run in RUNDIR, without the problem file."""
    from bbopt.campaign import session
    from bbopt.campaign.store.run import RunDirectory
    from bbopt.cli.sitting import Sitting

    directory, flags = RunDirectory(rundir), _given(budget=budget, workers=workers)
    Sitting(directory, **options).attend(lambda orders: session.resume(directory, flags, orders, retry))


@click.command()
@run_directory
def stop(rundir: Path) -> None:
    """End the driver and its simulations.

    `run` then leaves the run stopped, and so cron does. `resume` goes on, and runs those simulations again.
    """
    from bbopt.campaign import session
    from bbopt.campaign.store.run import RunDirectory
    from bbopt.report.status import status_lines

    session.stop(RunDirectory(rundir))
    stopped = open_run(rundir)
    say("\n".join(status_lines(stopped)))
    if stopped.state.with_status("running"):
        fail("Not every simulation is known to have ended. Each has been asked to; `bbopt stop` checks again.")
