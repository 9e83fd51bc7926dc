"""`check`: is the problem valid, does the simulator run, and are its outputs read rightly?"""

import contextlib
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bbopt.cli.exits import Exit, Interruption, fail, say
from bbopt.errors import BboptError

if TYPE_CHECKING:
    from bbopt.campaign.store.edition import Edition
    from bbopt.problem.source import Source
    from bbopt.problem.variables import Design


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--no-run", is_flag=True, help="Only validate.")
@click.option("--at", "settings", multiple=True, metavar="NAME=VALUE", help="Try this value. May be repeated.")
def check(problem: Path, no_run: bool, settings: tuple[str, ...]) -> None:
    """Validate PROBLEM, and run its simulator once.

    Shows the command, and what was read from where. The trial is of the baseline, or else of the middle of the
    ranges. It is kept in ./<name>.check, and the run that follows adopts it.
    """
    from bbopt.campaign.intake import imports
    from bbopt.campaign.store.edition import edition_of
    from bbopt.campaign.trial_design import trial_design
    from bbopt.cli.watchers import notices
    from bbopt.problem.source import read_source
    from bbopt.report.trial import describe_problem

    source = read_source(problem)
    edition, warnings = edition_of(source, source.problem_dir / problem.name, Path())
    design = trial_design(edition, settings)
    for warning in warnings:
        say(warning)
    with notices():
        batches = imports.read_changed(edition, {})
    click.echo(f"{problem} is valid: {describe_problem(edition.problem)}.")
    for batch in batches:
        click.echo(imports.describe(batch, edition.problem))
    _warn_if_its_run_would_refuse(edition, source)
    if not no_run:
        _try(edition, source, design)


def _warn_if_its_run_would_refuse(edition: "Edition", source: "Source") -> None:
    from bbopt.campaign.session import directory_for
    from bbopt.campaign.store.run import Run

    directory = directory_for(source, None)
    with contextlib.suppress(BboptError):  # there is no such run, or it cannot be read
        state = Run(directory).state
        if state.has_simulated and state.edition.meaning != edition.meaning:
            say(f"{directory.path} holds results of another simulator or other variables, so `run` needs a new --dir.")


def _try(edition: "Edition", source: "Source", design: "Design") -> None:
    from bbopt.campaign import trial
    from bbopt.cli.watchers import notices
    from bbopt.report.trial import describe_launch, describe_result
    from bbopt.simulator.verdict import judge

    folder = trial.prepare_trial(edition, source, design)
    click.echo(describe_launch(edition.problem, folder, design))
    with Interruption().caught() as interruption, notices():
        outcome = trial.await_trial(edition, folder, lambda: interruption.signal is not None)
    if outcome is None:
        is_meant = interruption.signal != signal.SIGHUP
        if is_meant:
            trial.cancel_trial(edition, folder)
        say("The trial has been ended." if is_meant else "The trial goes on. `bbopt check` finds it again.")
        sys.exit(Exit.SIGNALLED + (interruption.signal or 0))
    text, failure = describe_result(
        edition.problem, folder, design, outcome, judge(edition.problem, folder.path, outcome)
    )
    click.echo(text)
    if failure:
        fail(failure)
