"""When an output is not found: the nearest things that the simulator did write, and the reader that would match."""

import contextlib
import difflib
import json
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bbopt.errors import did_you_mean
from bbopt.problem.simulation import CONTROL_FOLDER, STDERR, STDOUT, Output
from bbopt.simulator.readers import Unread, read_output
from bbopt.simulator.readers.scan import Scan
from bbopt.text.numbers import stands_for_number
from bbopt.text.tables import headings_in, simplified
from bbopt.text.wording import excerpt, listing, shown

_MOST_FILES = 30
_MOST_LINES = 20_000  # of each file, half from either end
_MOST_BYTES = 100_000_000
_LEAST_LIKENESS = 0.72
_LABEL = r"[^\W\d][\w()/.\-]*"
_LABELLED = re.compile(
    rf"({_LABEL}(?: {_LABEL}){{0,5}}(?: \([^)]*\))?)\s*(\[[^\]]*\])?[\"']?(\s*[=:]\s*|[\s.]+)(?=[-+]?\.?\d)"
)


class _Lead(NamedTuple):
    likeness: float
    reader: Output


def line_at(path: Path, number: int) -> str:
    return next((line for index, line in Scan(path).lines() if index == number), "")


def explain_miss(output: Output, folder: Path, miss: Unread) -> str:
    lines = [f"{miss}."]
    files = _text_files(folder, output.file)
    written = [name for name in files if name not in (STDOUT, STDERR)]
    there = f"The simulator wrote {listing(written)}." if written else "The simulator wrote no file."
    if miss.no_file:
        lines.append(f"  {did_you_mean(output.file, written, there)}")
    if miss.line is not None:
        lines.append(quote_line(folder, output.file, miss.line))
    elif output.position:
        lines += _last_words(folder, [STDERR, STDOUT])
    else:
        leads = sorted((lead for name in files for lead in _leads(output, folder, name)), key=lambda x: -x.likeness)
        found = list(_suggestions(output, folder, leads)) or list(islice(_mentions(output, folder, files), 4))
        lines += found or [*_last_words(folder, files), *([f"  {there}"] if written and not miss.no_file else [])]
    return "\n".join(lines)


def _wanted(output: Output) -> set[str]:
    """What the reader looks for or, failing that, the output's name."""
    texts = [text for text in (output.key, output.column, output.after) if isinstance(text, str)]
    return {simplified(text) for text in texts or [output.name]}


def _mentions(output: Output, folder: Path, files: list[str]) -> Iterator[str]:
    wanted = _wanted(output)
    for file in files:
        for number, line in _sample(folder / file):
            if any(len(text) > 2 and text in simplified(line) for text in wanted):
                yield f"  {file}:{number}: {excerpt(line, 120)}"


def _suggestions(output: Output, folder: Path, leads: list[_Lead]) -> Iterator[str]:
    """Only readers that have been tried, and give a number."""
    shown_at: set[tuple[str, int]] = set()
    for reader in list(dict.fromkeys(lead.reader for lead in leads))[:20]:
        try:
            reading = read_output(reader, folder)
        except Unread:
            continue
        if (reader.file, reading.line) not in shown_at and len(shown_at) < 3:
            shown_at.add((reader.file, reading.line))
            yield quote_line(folder, reader.file, reading.line)
            yield f"    gives {shown(reading.value, 10)} with   {output.name}: {_as_yaml(reader)}"


def _last_words(folder: Path, files: list[str]) -> Iterator[str]:
    for name in files:
        if (folder / name).is_file() and (filled := [(n, line) for n, line in _sample(folder / name) if line.strip()]):
            yield f"  {name} ends with:"
            yield from (f"  {name}:{number}: {excerpt(line, 120)}" for number, line in filled[-6:])
            return
    yield "  The simulator printed nothing."


def quote_line(folder: Path, file: str, number: int) -> str:
    return f"  {file}:{number}: {excerpt(line_at(folder / file, number), 120)}"


def _text_files(folder: Path, first: str) -> list[str]:
    """What the simulator wrote, as opposed to what it was given."""
    prepared = (folder / CONTROL_FOLDER / "job.json").stat().st_mtime_ns
    names = []
    for path in sorted(folder.rglob("*")):
        is_plain = path.is_file() and not path.is_symlink() and CONTROL_FOLDER not in path.relative_to(folder).parts
        if is_plain and path.stat().st_mtime_ns >= prepared and 0 < path.stat().st_size < _MOST_BYTES:
            names.append(str(path.relative_to(folder)))
    return sorted(names, key=lambda name: (name != first, name != STDOUT))[:_MOST_FILES]


def _sample(path: Path) -> list[tuple[int, str]]:
    lines = Scan(path).lines()
    return [*islice(lines, _MOST_LINES // 2), *deque(lines, maxlen=_MOST_LINES // 2)]


def _leads(output: Output, folder: Path, file: str) -> Iterator[_Lead]:
    wanted = _wanted(output)
    blank = Output(name=output.name, file=file, take=output.take)
    if file != output.file:
        yield _Lead(1.0, replace(output, file=file))
    likeness: dict[str, float] = {}
    for _, line in _sample(folder / file):
        if output.after and (marker := re.search(re.escape(output.after), line, re.IGNORECASE)):
            yield _Lead(1.0, replace(output, file=file, after=marker[0]))
        for label, reader in _readers_for(line[:2000], blank):
            if label not in likeness:
                likeness[label] = max(_likeness(name, label) for name in wanted)
            if likeness[label] >= _LEAST_LIKENESS:
                yield _Lead(likeness[label], reader)
    for path in _json_paths(folder / file):
        if (score := max(_likeness(name, path.rpartition(".")[2]) for name in wanted)) >= _LEAST_LIKENESS:
            yield _Lead(score + 0.01, replace(blank, key=path))


def _readers_for(line: str, blank: Output) -> Iterator[tuple[str, Output]]:
    for match in _LABELLED.finditer(line):
        label = match[1].rstrip(".")
        if match[3].strip() in ("=", ":"):
            yield label, replace(blank, key=None if label == blank.name else label)
        else:
            unit = r"\s*" + re.escape(match[2]) if match[2] else ""
            gap = r"[\s.]+" if "." in match[0][len(label) :] else r"\s+"
            yield label, replace(blank, regex=re.escape(label).replace("\\ ", " ") + unit + gap + r"([-+]?\.?\d\S*)")
    if not any(map(stands_for_number, line.split())):
        for cell in {cell for heading in headings_in(line) for cell in heading.cells if 0 < len(cell) < 40}:
            yield cell, replace(blank, column=cell)


def _likeness(wanted: str, label: str) -> float:
    whole = difflib.SequenceMatcher(None, wanted, simplified(label)).ratio()
    words = [word for word in re.split(r"[\W_]+", label.casefold()) if word]
    return max([whole, *(0.9 * difflib.SequenceMatcher(None, wanted, word).ratio() for word in words)])


def _json_paths(path: Path) -> list[str]:
    def walk(data: Any, above: str) -> Iterator[str]:
        for key, value in data.items() if isinstance(data, dict) else ():
            yield from walk(value, f"{above}{key}.") if isinstance(value, dict) else [above + key]

    text = next(Scan(path).blocks(), "")
    for start in list(re.finditer(r"(?m)^[^{\n]*\{", text))[:1] + list(re.finditer(r"(?m)^\{", text))[-1:]:
        with contextlib.suppress(ValueError, RecursionError):
            return list(walk(json.JSONDecoder().raw_decode(text, start.end() - 1)[0], ""))[:_MOST_LINES]
    return []


def _as_yaml(reader: Output) -> str:
    default = Output(name=reader.name, unit=reader.unit, optional=reader.optional)
    entries = {key: value for key, value in vars(reader).items() if value != getattr(default, key)}
    return "{" + ", ".join(f"{key}: {_as_scalar(value)}" for key, value in entries.items()) + "}"


def _as_scalar(value: object) -> str:
    if not isinstance(value, str) or re.fullmatch(r"[A-Za-z_][\w./]*", value):
        return str(value)
    return "'" + value.replace("'", "''") + "'"
