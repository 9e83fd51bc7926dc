"""`status`, `report` and `predict`: the commands that only read, and so work during a run."""

import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from bbopt.campaign.store.kinds import SWEEP
from bbopt.cli.exits import Exit, Interruption, say
from bbopt.errors import BboptError
from bbopt.problem.methods import SurrogateName
from bbopt.text.wording import counted, short_path

if TYPE_CHECKING:
    from bbopt.campaign.store.run import Run

_LOOK_SECONDS = 0.5  # between two looks at a run that is watched

run_directory = click.argument("rundir", type=click.Path(path_type=Path))
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def open_run(path: Path) -> "Run":
    from bbopt.campaign.store.run import Run, RunDirectory

    return Run(RunDirectory(path))


def print_json(run: "Run", with_evaluations: bool = True, with_models: bool = False) -> None:
    import json

    from bbopt.report.as_json import summarize

    summary = summarize(run, with_evaluations)
    if with_models:  # it needs NumPy
        from bbopt.report import parameters
        from bbopt.report.insight import influence_in

        summary = parameters.added_to(summary, run.state)
        if run.state.edition.kind is SWEEP:
            summary["influence"] = influence_in(run.state)
    click.echo(json.dumps(summary, allow_nan=False))


def print_report(run: "Run") -> None:
    from bbopt.report.terminal import report_paragraphs

    print_paragraphs(report_paragraphs(run))


def print_paragraphs(paragraphs: list[list[str]]) -> None:
    texts = ("\n".join([click.style(title, bold=bool(body)), *body]) for title, *body in filter(None, paragraphs))
    click.echo("\n\n".join(texts))


def _warn_of_a_saved_copy(run: "Run") -> None:
    from bbopt.campaign.store.results_csv import has_been_replaced
    from bbopt.campaign.store.run import RESULTS

    with contextlib.suppress(OSError):  # a spreadsheet may have locked it
        if not run.directory.driver and has_been_replaced(run):
            path = short_path(run.directory.path / RESULTS)
            say(f"{path} has been saved by another program. Rename it, and `bbopt resume` writes bbopt's own again.")


def write_page(run: "Run", is_quiet: bool, figures: Path | None = None) -> None:
    """Unless `is_quiet`, it also prints what the models say, and where the page is."""
    from bbopt.campaign.loop.adviser import computing
    from bbopt.campaign.store.permissions import as_private_as_its_problem
    from bbopt.report import conclusions
    from bbopt.report.page.document import Page, insight_for
    from bbopt.report.tolerance import Tolerances

    with computing():
        insight = insight_for(run)
        tolerances = Tolerances.of_chosen(run) if run.state.edition.kind.is_search else None
        if insight and not is_quiet:
            click.echo()
            print_paragraphs([*(tolerances.paragraphs() if tolerances else ()), *conclusions.paragraphs(insight)])
        page = Page.of(run, insight, tolerances)
    places = [f"Figures: {counted(len(page.write_figures(figures)), 'file')} in {figures}"] if figures else []
    try:
        with as_private_as_its_problem(run):
            places.append(f"The full report: {short_path(page.write())}")
    except BboptError as error:
        if run.state.edition.kind.is_search:
            raise
        say(str(error))  # the others write their page unasked, and have succeeded without it
    if not is_quiet:
        click.echo("\n" + "\n".join(places))


def _watch(rundir: Path) -> None:
    """Returns when the run has ended."""
    from bbopt.campaign.store.run import REPORT
    from bbopt.report.page.live import LivePage

    page = LivePage(open_run(rundir))
    if page.has_ended:
        return
    with Interruption().caught() as interruption:
        try:
            page.update()
            say(f"{short_path(rundir / REPORT)} follows the run until it ends. Ctrl-C ends only the watching.")
            if page.is_paused:
                say("The run is paused, so the page waits for it to go on.")
            while interruption.signal is None and not page.has_ended:
                time.sleep(_LOOK_SECONDS)
                page.update()
        finally:
            if interruption.signal or not page.has_ended:  # or else the last page is about to be written
                page.freeze()
    if interruption.signal is not None:
        sys.exit(Exit.SIGNALLED + interruption.signal)


@click.command()
@run_directory
@json_option
def status(rundir: Path, as_json: bool) -> None:
    """Show progress, what is running, and the best design."""
    from bbopt.report.status import status_lines

    if as_json:
        print_json(open_run(rundir), with_evaluations=False)
    else:
        click.echo("\n".join(status_lines(open_run(rundir))))


@click.command()
@run_directory
@click.option(
    "--figures", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Also save each figure as SVG."
)
@click.option("--watch", is_flag=True, help="First keep the page up to date, until the run ends.")
@json_option
def report(rundir: Path, figures: Path | None, watch: bool, as_json: bool) -> None:
    """Show the result, and write RUNDIR/report.html.

    The page says what drives the result, what each limit costs, whether more runs would pay, and how far to trust
    all that. It is one file, and works offline.
    """
    if watch:
        _watch(rundir)
    run = open_run(rundir)
    if as_json:
        print_json(run, with_models=True)
    else:
        print_report(run)
    _warn_of_a_saved_copy(run)
    write_page(run, as_json, figures)


@click.command()
@run_directory
@click.argument("points", metavar="POINTS", type=click.Path(path_type=Path))
@click.option("--surrogate", type=click.Choice(get_args(SurrogateName)), help="In place of the report's own models.")
@click.option("--sheet", metavar="NAME", help="The sheet, if the table is in a workbook with several.")
@click.option("--curve", metavar="NAME", help="Print only this curve or array, with a row for each of its points.")
def predict(rundir: Path, points: Path, surrogate: str | None, sheet: str | None, curve: str | None) -> None:
    """Predict the outputs at the designs in a table.

    The table has a column for each variable. Prints it as CSV, with each output's mean and 95% interval, and the
    probabilities that the design is feasible and that the simulator runs.
    """
    from bbopt.report import predictions

    result = predictions.predict(open_run(rundir).state, points, surrogate, sheet, curve)
    click.echo(result.csv, nl=False)
    for warning in result.warnings:
        say(warning)
