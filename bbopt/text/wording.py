"""Small helpers for sentences that people read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

LONG_LIST = 12  # elements: of more, not all are shown

_ESCAPE_SEQUENCE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-9A-Z])")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def without_colours(text: str) -> str:
    return _ESCAPE_SEQUENCE.sub("", text) if "\x1b" in text else text


def printable(text: str) -> str:
    """The text without anything that a terminal would obey."""
    return _CONTROL.sub("?", without_colours(text))


def excerpt(text: str, width: int = 100) -> str:
    """Someone else's text, made fit to stand inside one line of ours."""
    line = " ".join(printable(text[: 20 * width]).split())
    return line if len(line) <= width else line[: width - 3] + "..."


def as_sentence(clause: str) -> str:
    return clause if clause.endswith((".", "?")) else f"{clause}."


def listing(words: Iterable[object], conjunction: str = "and", most: int = 30) -> str:
    """`a, b and c`."""
    items = [str(word) for word in words]
    if len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(words: Iterable[object], conjunction: str = "and") -> str:
    return listing((f"`{word}`" for word in words), conjunction)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def numbered(noun: str, numbers: Sequence[int], most: int = 30) -> str:
    """`evaluation 3`, or `evaluations 3 and 5`."""
    return f"{noun if len(numbers) == 1 else noun + 's'} {listing(numbers, most=most)}"


def shown(value: object, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def assignments(values: Mapping[str, object]) -> str:
    """The elements of an array, from its first on, are given as one list."""
    merged: dict[str, object] = {}
    for name, value in values.items():
        array = name.partition("[")[0]
        items = merged.setdefault(array, []) if name == f"{array}[0]" else merged.get(array)
        if isinstance(items, list) and name == f"{array}[{len(items)}]":
            items.append(value)
        else:
            merged[name] = value
    return ", ".join(f"{name} = {shown_list(x) if isinstance(x, list) else shown(x)}" for name, x in merged.items())


def shown_list(values: Sequence[object], digits: int = 6) -> str:
    """A long one by its ends."""
    texts = [shown(value, digits) for value in values]
    if len(texts) > LONG_LIST:
        return f"[{', '.join(texts[:3])}, ..., {texts[-1]}] ({len(texts):,} values)"
    return f"[{', '.join(texts)}]"


def short_path(path: Path) -> str:
    """The path from the working directory, if it lies below that."""
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """A table whose first row is its heading. A column with nothing under its heading is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return [(indent + "   ".join(row)).rstrip() for row in zip(*padded, strict=True)]
