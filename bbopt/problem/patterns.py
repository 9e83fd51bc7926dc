"""File names with `*`, `?`, `[ ]` or `**` in them."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from bbopt.problem.simulation import destination_of

_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3}(?![0-9]))?)")


def is_pattern(text: str) -> bool:
    return any(symbol in text for symbol in "*?[")


def matching(folder: Path, pattern: str) -> list[Path]:
    """The files and folders that match, in numerical order. One of that very name is the only match."""
    return [folder / name for name in sorted(matching_names(folder, pattern), key=numerical_order)]


def matching_names(folder: Path, pattern: str) -> Iterator[str]:
    """Each match as it would be written in place of the pattern, in no order."""
    if os.path.lexists(folder / pattern):
        yield pattern
    elif is_pattern(pattern):
        yield from glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207  (`Path.glob` takes hidden files)


def expanded(
    files: Sequence[str], links: Sequence[str], matches: Mapping[str, Sequence[str]], written: Iterable[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The files and the links, with its matches in place of each pattern.

    A match gives way to an entry that is named outright, and to a file that is `written` in any case: with `case/*`,
    one of those files may be a template, and another a link. What both keys match is linked.
    """
    taken = {*written, *(destination_of(path) for path in (*files, *links) if path not in matches)}

    def expand(entries: Sequence[str]) -> Iterator[str]:
        for entry in entries:
            if entry in matches:
                yield from (match for match in matches[entry] if destination_of(match) not in taken)
            else:
                yield entry

    linked = dict.fromkeys(expand(links))
    return tuple(path for path in dict.fromkeys(expand(files)) if path not in linked), tuple(linked)


def numerical_order(name: str) -> tuple[list[list[str | Decimal]], str]:
    """`2` comes before `10`, and `1e-05` before `0.25` before `0.5`, as solvers name their time steps."""
    return [_texts_and_numbers(part) for part in name.split("/")], name


def _texts_and_numbers(name: str) -> list[str | Decimal]:
    return [Decimal(piece) if index % 2 else piece for index, piece in enumerate(_NUMBER.split(name))]
