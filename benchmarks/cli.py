"""The commands of `python -m benchmarks`."""

import re
from pathlib import Path
from typing import Any

import click

from benchmarks import options
from benchmarks.optimizers.spec import parse_optimizer
from benchmarks.problems.catalog import problem_for
from benchmarks.problems.informed import ENOUGH
from benchmarks.problems.problem import Problem
from benchmarks.reports import tables
from benchmarks.reports.results import Query, Results
from benchmarks.reports.table import seconds
from benchmarks.reports.trace import trace as format_trace
from benchmarks.runner import missing, run_jobs
from benchmarks.runs import Ending, Run, RunKey, load
from benchmarks.score import score
from benchmarks.worker import Job


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (ValueError, FileNotFoundError) as error:
            raise click.UsageError(str(error)) from error


@click.group(cls=_Commands)
def main() -> None:
    """Run bbopt and its peers on the test problems, and compare them."""


@main.command()
@click.argument("optimizers", nargs=-1, required=True)
@click.option("--label", help="The name to store one optimizer's runs under.  [default: its own]")
@options.selection_options
@options.variant_option
@click.option("--seeds", type=options.numbers, default="0-2", show_default=True, help="100-104 are for reporting.")
@click.option("--jobs", "processes", type=click.IntRange(1), default=1, show_default=True, help="Runs at a time.")
@click.option("--cpu-cap", type=click.FloatRange(0.01), default=Job.cpu_cap, show_default=True, help="Seconds a run.")
@click.option("--enough", type=float, default=Job.enough, help="End a run at this error. It saves time, not score.")
@click.option("--again", is_flag=True, help="Repeat the runs that are already stored.")
@options.folder_option
def run(
    optimizers: tuple[str, ...],
    label: str | None,
    problems: list[Problem],
    variant: str,
    seeds: tuple[int, ...],
    processes: int,
    cpu_cap: float,
    enough: float,
    again: bool,
    folder: Path,
) -> None:
    """Run OPTIMIZERS, skipping the runs that are stored.

    Each is a peer (cobyla, cobyqa, dfols, egobox, gauss_newton, mma, nomad, optuna, slsqp), the first release
    (f444d24), or a method with its options, as in `fbcego,kernel=matern1`. Every method also takes `noise`, `workers`,
    `design.kind`, `design.size` and `propose=MODULE:FUNCTION`, which replaces the search.
    """
    if label and (len(optimizers) > 1 or not re.fullmatch(r"\w[\w.,=+-]*", label)):
        raise click.UsageError("--label names one optimizer, in letters, digits and . , = + - _")
    labelled = {label or spec: parse_optimizer(spec) for spec in optimizers}
    jobs = [
        Job(RunKey(name, variant, problem.name, seed), optimizer, cpu_cap, enough=enough)
        for seed in seeds
        for name, optimizer in labelled.items()
        for problem in problems
    ]
    for job in jobs[: len(problems)]:
        problem_for(job.key)  # a variant that does not fit a problem is refused before anything runs
    due = jobs if again else missing(jobs, folder)
    click.echo(f"{len(due)} to run, {len(jobs) - len(due)} already stored", err=True)
    for number, finished in enumerate(run_jobs(due, folder, processes), 1):
        click.echo(f"{number}/{len(due)} {_summary(finished)}", err=True)


@main.command()
@click.argument("labels", nargs=-1)
@options.query_options
def scores(labels: tuple[str, ...], query: Query) -> None:
    """Each suite's score for the peers and LABELS, with the margins and the CPU time."""
    results = query.results(labels)
    _show(tables.suite_table(results), results)


@main.command()
@click.argument("labels", nargs=-1, required=True)
@options.query_options
def deficits(labels: tuple[str, ...], query: Query) -> None:
    """Each problem's scores, sorted by how far the first of LABELS is behind the best peer."""
    results = query.results(labels)
    _show(tables.deficit_table(results), results)


@main.command()
@click.argument("before")
@click.argument("after")
@options.query_options
def compare(before: str, after: str, query: Query) -> None:
    """What changed from one label to another. Either may be LABEL@VARIANT."""
    results = query.results([before, after], with_peers=False)
    _show(tables.comparison_table(results, before, after), results)


@main.command()
@click.argument("labels", nargs=-1)
@options.query_options
def errors(labels: tuple[str, ...], query: Query) -> None:
    """Each problem's median final error, CPU time and peak memory, for the peers and LABELS."""
    results = query.results(labels)
    _show(tables.error_table(results), results)


@main.command()
@click.argument("labels", nargs=-1, required=True)
@options.query_options
def costs(labels: tuple[str, ...], query: Query) -> None:
    """What it costs each of LABELS to come within 1%, against the first. Each may be LABEL@VARIANT."""
    results = query.results(labels, with_peers=False)
    _show(tables.cost_table(results, ENOUGH), results)


@main.command()
@click.argument("labels", nargs=-1)
@options.query_options
def variants(labels: tuple[str, ...], query: Query) -> None:
    """The mean score of the peers and LABELS on each variant that LABELS have run."""
    click.echo(tables.variant_table(query, labels))


@main.command()
@click.argument("labels", nargs=-1)
@click.option("--to", "path", type=click.Path(dir_okay=False, path_type=Path), required=True, help="A .png or .svg.")
@options.query_options
def profile(labels: tuple[str, ...], path: Path, query: Query) -> None:
    """Draw the data profiles of the peers and LABELS."""
    from benchmarks.reports.profile import draw_profiles  # only this command needs Matplotlib

    results = query.results(labels)
    draw_profiles(results, path)
    _show(f"Drew {path}.", results)


@main.command()
@click.argument("label")
@click.argument("problem")
@click.argument("seed", type=int)
@click.option("--why", is_flag=True, help="Add the search's reason for each design.")
@options.variant_option
@options.folder_option
def trace(label: str, problem: str, seed: int, why: bool, variant: str, folder: Path) -> None:
    """One run, evaluation by evaluation."""
    click.echo(format_trace(load(RunKey(label, variant, problem, seed), folder), with_reasons=why))


def _show(text: str, results: Results) -> None:
    click.echo("\n\n".join([text, *results.caveats()]))


def _summary(run: Run) -> str:
    key = run.key
    share = score(run, problem_for(key).targets)
    line = f"{key.label} {key.problem} seed {key.seed}: score {share:.2f}, error {run.final_error:.1e}"
    trouble = "" if run.ending is Ending.FINISHED else f", {run.ending}: {run.note.strip().splitlines()[-1]}"
    return f"{line}, {seconds(run.cpu_seconds)}{trouble}"
