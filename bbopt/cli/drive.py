"""`run`, `resume` and `stop`: the commands that change a run."""

import contextlib
import math
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bbopt import capacity
from bbopt.cli.exits import Exit, Interruption, fail, say
from bbopt.cli.look import json_option, open_run, print_json, print_report, run_directory
from bbopt.errors import BboptError, InputError, not_among
from bbopt.text.duration import parse_duration

if TYPE_CHECKING:
    from bbopt.campaign.driver import Orders
    from bbopt.campaign.run import Run, RunDirectory

_MOST_RETRIES = 1_000_000


def _ids(text: str) -> list[int] | None:
    if text == "failed":
        return None
    spans = [re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part) for part in text.replace(",", " ").split()]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges) or not 0 < sum(map(len, ranges)) < _MOST_RETRIES:
        raise ValueError(f"`{text}` is neither `failed` nor a list of evaluations, such as 3,7,10-12.")
    return sorted({id for ids in ranges for id in ids})


def _method(text: str) -> dict[str, str]:
    from bbopt.problem.methods import METHODS

    if text not in METHODS:
        raise ValueError(f"`{text}` {not_among(text, METHODS, 'a method')}")
    return {"name": text}


def _driving_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option("--budget", type=click.IntRange(1), metavar="N", help="The new total of simulator runs."),
        click.option("--workers", type=click.IntRange(1, capacity.WORKERS), metavar="N", help="Simulations at a time."),
        click.option(
            "--for", "duration", type=parse_duration, metavar="DURATION", help="Pause after 90s, 10m, 2h, ..."
        ),
        click.option("--detach", is_flag=True, help="Collect what has finished, launch what is due, and exit."),
        click.option("--quiet", "-q", is_flag=True, help="Print errors only."),
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--dir", "rundir", type=click.Path(path_type=Path), help="The run directory.  [default: ./<name>.run]")
@click.option("--seed", type=click.IntRange(0, 10**18), metavar="N", help="Another seed needs another --dir.")
@click.option("--method", type=_method, metavar="NAME", help="The search.  [default: auto]")
@_driving_options
def run(problem: Path, rundir: Path | None, **options: Any) -> None:
    """Optimize PROBLEM, or continue its run.

    An edited problem takes over the run, which keeps its evaluations. A flag stays in force until that key changes
    in the file.
    """
    from bbopt.campaign import session
    from bbopt.problem.source import read_source

    source = read_source(problem)
    directory = session.directory_for(source, rundir)
    _drive(directory, lambda orders: session.run(source, directory, _flags(options), orders), options)


@click.command()
@run_directory
@click.option(
    "--retry", is_flag=False, flag_value="failed", metavar="IDS", help="First rerun 3,7,10-12, or all `failed`."
)
@_driving_options
def resume(rundir: Path, retry: str | None, **options: Any) -> None:
    """Continue the run in RUNDIR, without the problem file."""
    from bbopt.campaign import session
    from bbopt.campaign.run import RunDirectory

    try:
        ids = () if retry is None else _ids(retry)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--retry") from None
    directory = RunDirectory(rundir)
    _drive(directory, lambda orders: session.resume(directory, _flags(options), orders, ids), options)


@click.command()
@run_directory
def stop(rundir: Path) -> None:
    """End the driver and its simulations.

    `run` then leaves the run stopped, and so cron does. `resume` goes on, and runs those simulations again.
    """
    from bbopt.campaign import session
    from bbopt.campaign.run import RunDirectory
    from bbopt.report.status import status_lines

    session.stop(RunDirectory(rundir))
    stopped = open_run(rundir)
    say("\n".join(status_lines(stopped)))
    if stopped.state.with_status("running"):
        fail("Not every simulation is known to have ended. Each has been asked to; `bbopt stop` checks again.")


def _flags(options: dict[str, Any]) -> dict[str, Any]:
    return {key: options[key] for key in ("budget", "workers", "seed", "method") if options.get(key) is not None}


def _drive(directory: "RunDirectory", act: Callable[["Orders"], tuple["Run", bool]], options: dict[str, Any]) -> None:
    from bbopt.campaign.driver import Orders
    from bbopt.campaign.lock import Busy
    from bbopt.cli.watchers import watching

    deadline = time.monotonic() + (options["duration"] or math.inf)
    try:
        with Interruption().caught() as interruption, watching(options["quiet"], options["detach"]) as watcher:
            driven, has_worked = act(
                Orders(watcher, lambda: bool(interruption.signal) or time.monotonic() > deadline, options["detach"])
            )
    except (BboptError, OSError) as error:
        if options["as_json"] and not isinstance(error, InputError):
            with contextlib.suppress(BboptError, OSError):
                print_json(open_run(directory.path))
        if not isinstance(error, Busy):
            raise
        if not options["quiet"]:
            say(f"{error} `bbopt status` shows how far it is.")
        sys.exit(Exit.BUSY)
    code = _conclude(driven, has_worked, options["quiet"], options["as_json"])
    sys.exit(Exit.SIGNALLED + interruption.signal if interruption.signal and not driven.state.ending else code)


def _conclude(driven: "Run", has_worked: bool, quiet: bool, as_json: bool) -> Exit:
    from bbopt.report import status

    ending = driven.state.ending
    is_finished = ending is not None and ending.reason.finishes
    with contextlib.suppress(OSError):  # the terminal may be gone
        if as_json:
            print_json(driven)
        elif is_finished and not quiet:
            print_report(driven)
    if has_worked and ending and (fault := status.fault_text(driven)):
        say(fault + f"\n{status.left_running(driven)}" * bool(driven.state.with_status("running")))
        return Exit.FAILURE
    if is_finished and has_worked and driven.state.best is None and (quiet or as_json):
        say(f"No design is feasible. `bbopt report {status.typed_path(driven)}` shows the nearest miss.")
    elif is_finished and not has_worked and not quiet:
        say("This run had already finished. A larger --budget, or an edit of the problem, continues it.")
    elif not is_finished and not quiet:
        say(
            "\n".join(
                status.status_lines(driven) if ending else [status.headline(driven)[1], status.left_running(driven)]
            )
        )
    return Exit.FAILURE if is_finished and driven.state.best is None else Exit.OK
