"""Finds an output in what a simulator wrote: by its label, in JSON, by a regular expression, or in a table."""

import contextlib
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from bbopt.problem.simulation import NOMAD_POINT, STDOUT, Output
from bbopt.simulator.readers.columns import in_column
from bbopt.simulator.readers.labels import by_label, by_regex
from bbopt.simulator.readers.positions import DriverFailed, by_position
from bbopt.simulator.readers.scan import Find, NotFound, Scan
from bbopt.text.numbers import NotANumber, parse_number
from bbopt.text.wording import excerpt

_NOMAD_ANSWER = f"{NOMAD_POINT}.output"  # of a driver that was written for `BB_REDIRECTION false`


class Unread(Exception):
    """The output has no value. The message is the whole reason, and is alike for all designs that fail alike."""

    def __init__(self, reason: str, *, line: int | None = None, no_file: bool = False) -> None:
        super().__init__(reason)
        self.line = line
        self.no_file = no_file


@dataclass(frozen=True)
class Reading:
    value: float
    line: int  # where it stands, or the last of the values that it was made of
    text: str = ""  # as it is written there; empty for a sum or a mean


def read_outputs(outputs: Iterable[Output], folder: Path) -> dict[str, Reading | Unread]:
    """Each output's value, or why it has none."""
    results: dict[str, Reading | Unread] = {}
    for output in outputs:
        try:
            results[output.name] = read_output(output, folder)
        except Unread as error:
            results[output.name] = error
    return results


def read_output(output: Output, folder: Path) -> Reading:
    if output.position and output.position.protocol == "nomad" and (folder / _NOMAD_ANSWER).exists():
        output = replace(output, file=_NOMAD_ANSWER)
    path, where = folder / output.file, "stdout" if output.file == STDOUT else output.file
    if not path.is_file():
        raise Unread(f"`{output.name}` is missing: the simulator wrote no {output.file}", no_file=True)
    try:
        return _take(output, _finds(output, Scan.after(path, output.after)), where)
    except NotFound as error:
        raise Unread(f"`{output.name}` was not found in {where}: {error}", line=error.line) from None
    except DriverFailed as failure:
        raise Unread(str(failure), line=1) from None
    except PermissionError:
        raise Unread(f"`{output.name}` is missing: {output.file} cannot be read") from None


def _finds(output: Output, scan: Scan) -> Iterator[Find]:
    if output.position is not None:
        return by_position(scan, output, output.position)
    if output.column is not None:
        return in_column(scan, output.column, with_totals=output.take == "last")
    if output.regex is not None:
        return by_regex(scan, output.regex)
    return by_label(scan, output.key or output.name)


def _take(output: Output, finds: Iterator[Find], where: str) -> Reading:
    """Only the values that count are parsed: a NaN early in a solver's log does not spoil its last value."""

    def reading(find: Find) -> Reading:
        if find.fault:
            raise NotFound(find.fault, find.line)
        try:
            return Reading(parse_number(find.text, find.decimal_mark), find.line, find.text)
        except NotANumber as error:
            raise Unread(f"`{output.name}` in {where} {error}", line=find.line) from None

    if output.take in ("first", "last"):
        return reading(next(finds) if output.take == "first" else deque(finds, maxlen=1)[0])
    readings = map(reading, finds)
    if output.take in ("min", "max"):
        return (min if output.take == "min" else max)(readings, key=lambda candidate: candidate.value)
    if output.take == "absmax":
        largest = max(readings, key=lambda candidate: abs(candidate.value))
        return replace(largest, value=abs(largest.value))
    total, count, line = 0.0, 0, 0
    for part in readings:
        total, count, line = total + part.value, count + 1, part.line
    if not math.isfinite(total):
        raise Unread(f"`{output.name}` in {where} is too large")
    return Reading(total / count if output.take == "mean" else total, line)


def describe_choice(output: Output, folder: Path) -> str:
    """What else the reader of an output that was read could have taken, so that a wrong choice shows."""
    if output.position:
        return ""
    scan, count = Scan.after(folder / output.file, output.after), 0
    with contextlib.suppress(NotFound):
        for _ in _finds(output, scan):
            count += 1
    choices = [f"the {output.take} of {count} values"] if count > 1 else []
    if scan.markers > 1:
        choices.append(f"only below the last of {scan.markers} `{excerpt(output.after or '', 30)}`")
    return ", ".join(choices)
