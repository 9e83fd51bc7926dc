"""The command-line options that the benchmark's commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from benchmarks.problems.catalog import PLAIN, VARIANTS, Selection
from benchmarks.reports.results import Query

Command = Callable[..., None]


def numbers(text: str) -> tuple[int, ...]:
    """`1,4-6` is 1, 4, 5 and 6."""
    found: list[int] = []
    for part in words(text):
        first, _, last = part.partition("-")
        if not (span := range(int(first), int(last or first) + 1)):
            raise click.BadParameter(f"{part} is an empty range")
        found += span
    return tuple(dict.fromkeys(found))


def words(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(",")))


folder_option = click.option(
    "--out",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent / "runs",
    help="The results folder.  [default: benchmarks/runs]",
)
variant_option = click.option("--variant", type=click.Choice(list(VARIANTS)), default=PLAIN, show_default=True)


def selection_options(command: Command) -> Command:
    """Hands the command the chosen `problems`."""

    @click.option("--suite", "suites", type=words, default="", help="Suites, between commas.  [default: the scored]")
    @click.option("--problem", "names", type=words, default="", help="Problems, between commas.")
    @click.option("--dimension", "dimensions", type=numbers, default="", help="Numbers of variables, such as 1-4.")
    @click.option("--subset", type=click.Choice(["all", "tuning", "held-out"]), default="all", show_default=True)
    @functools.wraps(command)
    def with_problems(suites: Any, names: Any, dimensions: Any, subset: Any, **others: Any) -> None:
        selection = Selection(suites=suites, names=names, dimensions=dimensions, subset=subset)
        command(problems=selection.problems(), **others)

    return with_problems


def query_options(command: Command) -> Command:
    """Hands the command a `query` for stored runs."""

    @selection_options
    @variant_option
    @click.option("--seeds", type=numbers, default="", help="Such as 100-104.  [default: all that are stored]")
    @click.option("--coarse", is_flag=True, help="Count the accuracies 1e-1 and 1e-2 only.")
    @folder_option
    @functools.wraps(command)
    def with_query(problems: Any, variant: str, seeds: Any, coarse: bool, folder: Path, **others: Any) -> None:
        query = Query(folder=folder, variant=variant, problems=problems, seeds=seeds, coarse=coarse)
        command(query=query, **others)

    return with_query
