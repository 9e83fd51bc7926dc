"""Walks through a simulator's file in windows, so that a log of any size is read in bounded memory."""

import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from bbopt.text.encoding import open_text
from bbopt.text.numbers import DecimalMark
from bbopt.text.wording import excerpt, without_colours

BLOCK_CHARACTERS = 8_000_000  # a match, or a JSON object, may be this long
_BOX_SIDES = re.compile("[\u2502\u2503\u2551]")  # of tables that are drawn with box characters
_BATCH_CHARACTERS = 200_000  # of lines, which take several times the memory of their text


class Find(NamedTuple):
    """A place where an output's value stands."""

    text: str
    line: int
    decimal_mark: DecimalMark | None = None
    fault: str | None = None  # why there is no text, though there should be


class NotFound(Exception):
    """A reader raises this rather than yield nothing."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Span(NamedTuple):
    start: int
    end: int
    texts: tuple[str, ...]
    lines_down: int = 0  # from its start to its value
    label: str = ""  # which of several it is
    is_json: bool = False
    longer_label: str = ""  # that it is part of, such as `max lift` or `lift (N)`


# Given a window and a place in it, the spans from there on, in order.
Finder = Callable[[str, int], Iterator[Span]]


@dataclass(frozen=True)
class Scan:
    """A file's text, without colour codes, from a place in it onward."""

    path: Path
    skipped: int = 0  # characters
    first_line: int = 1
    markers: int = 0  # how often the text that it starts after occurs
    old_lines: int = 0  # that the file had before the simulation appended to it
    text: str | None = None  # in place of the file's own, as for a workbook

    def after(self, marker: str, first: bool = False) -> "Scan":
        """The text that follows the last occurrence of the marker, or the first."""
        found, markers, seen, line, tail = None, 0, 0, 1, ""
        for block in self.blocks():
            text = tail + block
            start = text.find(marker) if first else text.rfind(marker)
            if start >= 0 and not (first and found):
                end = start + len(marker) - len(tail)
                found = replace(self, skipped=seen + end, first_line=line + block.count("\n", 0, end))
            markers += text.count(marker)
            seen, line, tail = seen + len(block), line + block.count("\n"), text[len(text) - len(marker) + 1 :]
        if found is None:
            raise NotFound(f"there is no `{excerpt(marker)}` in it" if seen else "it is empty")
        return replace(found, markers=markers)

    def blocks(self, size: int | None = None) -> Iterator[str]:
        """Each ends with a line, unless that line is itself as long as a block."""
        to_skip = self.skipped
        with open_text(self.path) if self.text is None else io.StringIO(self.text) as file:
            while block := file.read(size or BLOCK_CHARACTERS):
                block = without_colours(block if block.endswith("\n") else block + file.readline(BLOCK_CHARACTERS))
                if to_skip < len(block):
                    yield block[to_skip:]
                to_skip = max(to_skip - len(block), 0)

    def batches_of_lines(self) -> Iterator[list[tuple[int, str]]]:
        number = self.first_line
        for block in self.blocks(_BATCH_CHARACTERS):
            lines = (block if block.isascii() else _BOX_SIDES.sub("|", block)).removesuffix("\n").split("\n")
            yield list(enumerate(lines, number))
            number += len(lines) - (not block.endswith("\n"))

    def lines(self) -> Iterator[tuple[int, str]]:
        return chain.from_iterable(self.batches_of_lines())

    def last_lines_with(self, texts: Collection[str], most: int) -> dict[str, tuple[int, list[int]]]:
        """For each text, how often it occurs, and the lines of its last few occurrences."""
        counts = dict.fromkeys(texts, 0)
        lines: dict[str, list[int]] = {text: [] for text in texts}
        first = self.first_line
        for block in self.blocks(_BATCH_CHARACTERS) if texts else ():
            for text in texts:
                counts[text] += block.count(text)
                found, end = list[int](), len(block)
                while len(found) < most and (end := block.rfind(text, 0, end)) >= 0:
                    found.insert(0, first + block.count("\n", 0, end))
                lines[text] = (lines[text] + found)[-most:]
            first += block.count("\n")
        return {text: (counts[text], lines[text]) for text in texts}

    def lines_of(self, text: str) -> Iterator[int]:
        """The lines where the occurrences of a text end."""

        def finder(window: str, position: int) -> Iterator[Span]:
            for match in re.compile(re.escape(text)).finditer(window, position):
                yield Span(match.start(), match.end(), ("",), text.rstrip("\n").count("\n"))

        return (find.line for find in self.find(finder))

    def find(self, finder: Finder) -> Iterator[Find]:
        return (Find(text, line) for line, span in self.spans(finder) for text in span.texts)

    def spans(self, finder: Finder) -> Iterator[tuple[int, Span]]:
        """What the finder finds, with its line. It always sees a block beyond a span's start, and a little before."""
        blocks = self.blocks()
        window, position, line = next(blocks, ""), 0, self.first_line
        while window:
            following = next(blocks, "")
            boundary, counted = len(window), 0
            window += following
            for span in finder(window, position):
                if span.start >= boundary and following:
                    break
                line += window.count("\n", counted, span.start)
                counted, position = span.start, max(position, span.end)
                yield line + span.lines_down, span
            if not following:
                return
            cut = max(boundary - 100, counted)
            line += window.count("\n", counted, cut)
            window, position = window[cut:], max(position, boundary) - cut


def only_last(markers: int, marker: str) -> str:
    return f"only below the last of {markers} `{excerpt(marker, 30)}`"
