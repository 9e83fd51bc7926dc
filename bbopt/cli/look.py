"""`status` and `report`: the commands that only read, and so work during a run."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from bbopt.campaign.store.run import Run

run_directory = click.argument("rundir", type=click.Path(path_type=Path))
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def open_run(path: Path) -> "Run":
    from bbopt.campaign.store.run import Run, RunDirectory

    return Run(RunDirectory(path))


def print_json(run: "Run", with_evaluations: bool = True) -> None:
    import json

    from bbopt.report.as_json import summarize

    click.echo(json.dumps(summarize(run, with_evaluations), allow_nan=False))


def print_report(run: "Run") -> None:
    from bbopt.report.terminal import report_text

    paragraphs = (paragraph.partition("\n") for paragraph in report_text(run).split("\n\n"))
    click.echo("\n\n".join(click.style(title, bold=bool(body)) + gap + body for title, gap, body in paragraphs))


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
@json_option
def report(rundir: Path, as_json: bool) -> None:
    """Show the best design, its margins, and the failures."""
    (print_json if as_json else print_report)(open_run(rundir))
