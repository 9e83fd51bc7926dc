"""The answer of a driver for Dakota or NOMAD, in which outputs are known by their position."""

import json
import re
from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import getitem

from bbopt.problem.simulation import Entry, Output, Position
from bbopt.simulator.readers.scan import Find, NotFound, Scan
from bbopt.text.numbers import stands_for_number
from bbopt.text.wording import counted, excerpt

_KINDS = {1: "gradients", 2: "hessians"}
_BLOCK = re.compile(r"(?<![^\W\d])(?P<opening>\[(?:\s*\[)?)(?P<numbers>[^\[\]]*)\]")


class DriverFailed(Exception):
    """The driver itself says so."""


def by_position(scan: Scan, output: Output, position: Position) -> Iterator[Find]:
    if position.entry:
        yield _dakota_derivative(scan, position, position.entry)
        return
    if position.protocol == "nomad":
        number, line = next(scan.lines(), (1, ""))
        finds = [Find(word, number) for word in line.split()]
        where = "its first line"
    else:
        finds, where = list(islice(_dakota_values(scan, output, position), position.of + 1000)), "it"
    if len(finds) != position.of:
        raise NotFound(f"{where} holds {counted(len(finds), 'value')}, and `outputs` lists {position.of}", 1)
    yield finds[position.index]


def _dakota_values(scan: Scan, output: Output, position: Position) -> Iterator[Find]:
    """Values, each perhaps with a label, which Dakota ignores. Derivatives follow them, in brackets."""
    start = next(scan.blocks(), "").lstrip()
    if start[:4].lower() == "fail":
        raise DriverFailed(f"the driver reports `{excerpt(start.splitlines()[0], 60)}`")
    if start.startswith("{"):
        yield from [_in_json(start, "functions", output.name)] * position.of
        return
    may_be_label = False
    for number, line in scan.lines():
        for word in re.findall(r"\[|[^\s\[]+(?:\[[^\s\d.+-][^\s]*)?", line):
            if word == "[":
                return
            # A word where no label can stand is kept, so that it is reported as what it is: not a number.
            may_be_label = not may_be_label or _is_value(word)
            if may_be_label:
                yield Find(word, number)


def _is_value(word: str) -> bool:
    return stands_for_number(word) and not re.fullmatch(r"\d+[^\W\d]", word)


def _dakota_derivative(scan: Scan, position: Position, entry: Entry) -> Find:
    """Gradients follow the values in `[ ]`, and whole Hessians follow those in `[[ ]]`."""
    text, kind = next(scan.blocks(), ""), _KINDS[entry.order]
    if text.lstrip().startswith("{"):
        return _in_json(text, kind, entry.function, *[entry.variable] * entry.order)
    blocks = [block for block in _BLOCK.finditer(text) if block["opening"].count("[") == entry.order]
    if len(blocks) not in (entry.blocks, position.of):  # many a driver gives all, whatever it is asked for
        raise NotFound(f"it holds {len(blocks)} {kind} in brackets, and the ASV asks for {entry.blocks}", 1)
    block = blocks[entry.block if len(blocks) == entry.blocks else position.index]
    words, line = block["numbers"].split(), text.count("\n", 0, block.start()) + 1
    if len(words) != (size := entry.variables**entry.order):
        raise NotFound(f"its brackets hold {counted(len(words), 'number')}, not {size}", line)
    return Find(words[entry.variable * (1 if entry.order == 1 else entry.variables + 1)], line)


def _in_json(text: str, section: str, name: str, *indices: int) -> Find:
    try:
        results = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        if results.get("fail") in (True, "true"):
            raise DriverFailed("the driver reports a failure")
        return Find(str(reduce(getitem, indices, results[section][name])), 1)
    except (ValueError, LookupError, TypeError, RecursionError):
        raise NotFound(f"it is not JSON with that key in `{section}`", 1) from None
