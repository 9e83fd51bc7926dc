"""Walks through a simulator's file in windows, so that a log of any size is read in bounded memory."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from bbopt.text.encoding import open_text
from bbopt.text.numbers import DecimalMark
from bbopt.text.wording import excerpt, without_colours

BLOCK_CHARACTERS = 8_000_000  # a match, or a JSON object, may be this long

Found = TypeVar("Found")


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


# Given a window and a place in it, the spans from there on, in order.
Finder = Callable[[str, int], Iterator[Span]]


@dataclass(frozen=True)
class Scan:
    """A file's text, without colour codes, from a place in it onward."""

    path: Path
    skipped: int = 0  # characters
    first_line: int = 1
    markers: int = 0  # how often the text that it starts after occurs

    @classmethod
    def after(cls, path: Path, marker: str | None) -> "Scan":
        """The text that follows the last occurrence of the marker."""
        whole = cls(path)
        if marker is None:
            return whole
        found, seen, line, tail = whole, 0, 1, ""
        for block in whole.blocks():
            text = tail + block
            if (start := text.rfind(marker)) >= 0:
                end = start + len(marker) - len(tail)
                found = cls(path, seen + end, line + block.count("\n", 0, end), found.markers + text.count(marker))
            seen, line, tail = seen + len(block), line + block.count("\n"), text[len(text) - len(marker) + 1 :]
        if found is whole:
            raise NotFound(f"there is no `{excerpt(marker)}` in it" if seen else "it is empty")
        return found

    def blocks(self) -> Iterator[str]:
        """Each ends with a line, unless that line is itself as long as a block."""
        to_skip = self.skipped
        with open_text(self.path) as file:
            while block := file.read(BLOCK_CHARACTERS):
                block = without_colours(block if block.endswith("\n") else block + file.readline(BLOCK_CHARACTERS))
                if to_skip < len(block):
                    yield block[to_skip:]
                to_skip = max(to_skip - len(block), 0)

    def lines(self) -> Iterator[tuple[int, str]]:
        number = self.first_line
        for block in self.blocks():
            lines = block.removesuffix("\n").split("\n")
            yield from enumerate(lines, number)
            number += len(lines) - (not block.endswith("\n"))

    def find(self, finder: Finder) -> Iterator[Find]:
        """What the finder finds. It always sees a block beyond the place where a span starts, and a little before."""
        blocks = self.blocks()
        window, position, line = next(blocks, ""), 0, self.first_line
        while window:
            following = next(blocks, "")
            boundary, counted = len(window), 0
            window += following
            for span in finder(window, position):
                if span.start >= boundary and following:
                    break
                line, counted, position = line + window.count("\n", counted, span.start), span.start, span.end
                yield from (Find(text, line + span.lines_down) for text in span.texts)
            if not following:
                return
            cut = max(boundary - 100, counted)
            line += window.count("\n", counted, cut)
            window, position = window[cut:], max(position, boundary) - cut


def matches(pattern: re.Pattern[str], group: int) -> Finder:
    def finder(window: str, position: int) -> Iterator[Span]:
        for match in pattern.finditer(window, position):
            yield Span(
                match.start(),
                match.end(),
                (match[group] or "",),
                window.count("\n", match.start(), max(match.start(group), 0)),
            )

    return finder


def at_least_one(finds: Iterator[Found], cause: str) -> Iterator[Found]:
    is_empty = True
    for find in finds:
        is_empty = False
        yield find
    if is_empty:
        raise NotFound(cause)
