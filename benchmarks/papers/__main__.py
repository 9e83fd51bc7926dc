from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from benchmarks import options
from benchmarks.papers import bounding, ji, koullias, mayer, parr
from benchmarks.reports.table import seconds

STUDIES = {study.name: study for study in (*koullias.STUDIES, parr.STUDY, ji.STUDY, mayer.STUDY, bounding.STUDY)}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(STUDIES)), metavar="[STUDY]...")
@click.option("--repeats", type=click.IntRange(0), help="Of each run; 0 only reports.  [default: the paper's]")
@click.option("--label", "labels", type=options.words, default="", help="Run only these columns, between commas.")
@options.folder_option
def main(names: tuple[str, ...], repeats: int | None, labels: tuple[str, ...], folder: Path) -> None:
    """Do the runs that are not yet stored, and print our figures beside the published ones.

    The studies are koullias-19, koullias-22, parr, ji, mayer and bounding; by default, all.
    """
    studies = [STUDIES[name] for name in names or STUDIES]
    if unknown := set(labels).difference(*(study.labels for study in studies)):
        raise click.UsageError(f"these studies have no column {', '.join(sorted(unknown))}")
    for study in studies:
        due = [trial for trial in study.missing(folder, repeats) if trial.label in (labels or study.labels)]
        with threadpool_limits(1):
            for number, trial in enumerate(due, 1):
                took = seconds(study.perform(trial, folder))
                click.echo(f"{study.name} {number}/{len(due)} {' '.join(map(str, trial))}: {took}", err=True)
        click.echo(f"## {study.name}\n\n{study.report(folder)}\n")


if __name__ == "__main__":
    main()
