"""`check`: is the problem valid, does the simulator run, and are its outputs read rightly?"""

import contextlib
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bbopt.cli.exits import Exit, Interruption, fail, say
from bbopt.errors import BboptError, InputError

if TYPE_CHECKING:
    from bbopt.campaign.store.edition import Edition
    from bbopt.problem.source import Source
    from bbopt.problem.variables import Design
    from bbopt.simulator.folder import Folder, Outcome
    from bbopt.simulator.schedulers import Scheduler


@click.command()
@click.argument("problem", type=click.Path(path_type=Path))
@click.option("--no-run", is_flag=True, help="Only validate.")
@click.option("--at", "settings", multiple=True, metavar="NAME=VALUE", help="Try this value. May be repeated.")
@click.option("--derivatives", is_flag=True, help="Also compare them with differences: two runs for each variable.")
def check(problem: Path, no_run: bool, settings: tuple[str, ...], derivatives: bool) -> None:
    """Validate PROBLEM, and run its simulator once.

    Shows the command, and what was read from where. The trial is of the baseline, or else of the middle of the
    ranges. It is kept in ./<name>.check, and the run that follows adopts it. With a batch system it is
    one real job, which also tests each thing that bbopt relies on there.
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
    if derivatives and (no_run or not edition.problem.derivatives):
        cause = "takes runs, so leave out --no-run" if no_run else f"needs an output with a `gradient` in {problem}"
        raise InputError(f"--derivatives {cause}.")
    for warning in warnings:
        say(warning)
    with notices():
        batches = imports.read_changed(edition, {})
    click.echo(f"{problem} is valid: {describe_problem(edition.problem)}.")
    for batch in batches:
        click.echo(imports.describe(batch, edition.problem))
    _warn_if_its_run_would_refuse(edition, source)
    if not no_run:
        outputs = _try(edition, source, design)
        if derivatives:
            _compare_derivatives(edition, source, design, outputs)
        elif edition.problem.derivatives:
            click.echo("With --derivatives, the derivatives are compared with finite differences.")


def _warn_if_its_run_would_refuse(edition: "Edition", source: "Source") -> None:
    from bbopt.campaign.intake.comparison import Comparison
    from bbopt.campaign.session import directory_for
    from bbopt.campaign.store.run import Run

    directory = directory_for(source, None)
    with contextlib.suppress(BboptError):  # there is no such run, or it cannot be read
        state = Run(directory).state
        if state.has_simulated and not Comparison(state, edition).results_hold:
            cure = "so `run` needs a new --dir or, if they still hold, --keep-results"
            say(f"{directory.path} holds results of another simulator or other variables, {cure}.")


def _try(edition: "Edition", source: "Source", design: "Design") -> dict[str, float]:
    from bbopt.campaign import trial
    from bbopt.report.trial import describe_finding, describe_launch, describe_result
    from bbopt.simulator.schedulers import Finding, inspecting_scheduler
    from bbopt.simulator.verdict import judge

    findings: list[Finding] = []

    def show(finding: Finding) -> None:
        click.echo(describe_finding(finding, is_first=not findings))
        findings.append(finding)

    folder = trial.prepare_trial(edition, source, design)
    click.echo(describe_launch(edition.problem, folder, design))
    [outcome] = _await(edition, inspecting_scheduler(edition.problem.scheduler, show), [folder])
    verdict = judge(edition.problem, folder.path, outcome)
    _conclude(*describe_result(edition.problem, folder, design, outcome, verdict))
    if faults := [finding.text for finding in findings if finding.verdict == "fault"]:
        fail(f"\nBut a run cannot rely on the scheduler. {' '.join(faults)}")
    return verdict.outputs


def _compare_derivatives(edition: "Edition", source: "Source", design: "Design", outputs: dict[str, float]) -> None:
    from bbopt.campaign import differences, trial
    from bbopt.report.derivatives import describe_comparisons
    from bbopt.simulator.schedulers import scheduler_for
    from bbopt.simulator.verdict import judge

    problem, pairs = edition.problem, differences.neighbours(edition.problem, design)
    moves = [(name, neighbour) for name, pair in pairs.items() for neighbour in pair]
    folders = [trial.prepare_trial(edition, source, neighbour, "differences") for _, neighbour in moves]
    click.echo(f"\nRunning {len(folders)} designs beside it, in {trial.trials_folder(edition) / 'differences'}")
    beside: dict[str, list[tuple[Design, dict[str, float]]]] = {name: [] for name in pairs}
    outcomes = _await(edition, scheduler_for(problem.scheduler), folders)
    for (name, neighbour), folder, outcome in zip(moves, folders, outcomes, strict=True):
        if (verdict := judge(problem, folder.path, outcome)).reason:
            say(f"The run in {folder.path} failed: {verdict.reason}.")
        else:
            beside[name].append((neighbour, verdict.outputs))
    complete = {name: pair for name, pair in beside.items() if len(pair) == 2}
    _conclude(*describe_comparisons(problem, list(differences.comparisons(problem, design, outputs, complete))))


def _await(edition: "Edition", scheduler: "Scheduler", folders: list["Folder"]) -> list["Outcome"]:
    from bbopt.campaign import trial
    from bbopt.cli.watchers import notices

    with Interruption().caught() as interruption, notices():
        outcomes = trial.await_trials(edition, folders, lambda: interruption.signal is not None, scheduler)
    if outcomes is None:
        is_meant = interruption.signal != signal.SIGHUP
        if is_meant:
            scheduler.cancel(folders)
        say("The trial has been ended." if is_meant else "The trial goes on. `bbopt check` finds it again.")
        sys.exit(Exit.SIGNALLED + (interruption.signal or 0))
    return outcomes


def _conclude(text: str, failure: str | None) -> None:
    click.echo(text)
    if failure:
        fail(failure)
