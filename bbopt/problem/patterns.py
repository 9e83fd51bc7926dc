"""File names with `*`, `?`, `[ ]` or `**` in them."""

import glob
import os
import re
from decimal import Decimal
from pathlib import Path

_NUMBER = re.compile(r"((?:(?<![^/])-)?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3}(?![0-9]))?)")


def is_pattern(text: str) -> bool:
    return any(symbol in text for symbol in "*?[")


def matching(folder: Path, pattern: str) -> list[Path]:
    """The files and folders that match, in numerical order. One of that very name is the only match."""
    return [folder / name for name in matching_names(folder, pattern)]


def matching_names(folder: Path, pattern: str) -> list[str]:
    """As `matching`, but each as it would be written in place of the pattern."""
    if os.path.lexists(folder / pattern):
        return [pattern]
    if not is_pattern(pattern):
        return []
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207  (`Path.glob` takes hidden files)
    return sorted(names, key=_numerical_order)


def _numerical_order(name: str) -> tuple[list[str | Decimal], str]:
    """`2` comes before `10`, and `1e-05` before `0.25` before `0.5`, as solvers name their time steps."""
    parts = _NUMBER.split(name)
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], name
