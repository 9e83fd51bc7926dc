"""Which of the lines that follow a table's first row are rows of it too.

A table goes on for as long as its lines look like the first. After other text it goes on only where its first column
goes on counting, as a solver's log does after a warning. A row that is damaged is still a row.
"""

import re
from dataclasses import dataclass

from bbopt.simulator.readers.scan import Find, NotFound
from bbopt.text.numbers import NotANumber, parse_number, stands_for_number
from bbopt.text.tables import Heading
from bbopt.text.wording import counted

_LONGEST_STRIDE = 3  # times the longest step so far, for a first column that goes on counting
_SENTENCE = re.compile(r"\s*[A-Z][a-z]+(?: [a-z]+){2,}\s*|.*(?::|\w[.!]\s*$).*")


@dataclass(frozen=True)
class Row:
    cells: list[str]
    find: Find


def is_numeric(cells: list[str]) -> bool:
    """Whether half of the cells are numbers, and the line is not of the form `name = 1`."""
    filled = [cell for cell in cells if cell]
    is_labelled = any(cell.endswith(("=", ":")) for cell in filled)
    return bool(filled) and 2 * sum(map(stands_for_number, filled)) >= len(filled) and not is_labelled


class Body:
    """The rows of one table. It is given each line in turn, from its first row on."""

    def __init__(self, heading: Heading, column: int, first_line: str, may_resume: bool) -> None:
        self._heading, self._column, self._may_resume = heading, column, may_resume
        self._first = heading.split(first_line)
        self._is_counted = stands_for_number(self._first[0])
        words = list(re.finditer(r"\S+", first_line))
        self._edge = words[column].end() if len(words) == len(self._first) > column else None
        self._count: float | None = None
        self._stride = 0.0
        self._is_parted = False  # whether an empty line has come since the last row
        self._is_interrupted = False  # whether text has
        self.is_over = False

    def part(self) -> None:
        self._is_parted = True

    def row(self, number: int, line: str) -> Row | None:
        cells = self._heading.split(line)
        if not self._looks_like_a_row(cells, line):
            is_heading = len(cells) == len(self._first) and not any(map(stands_for_number, cells))
            self.is_over = not self._may_resume or (is_heading and not _SENTENCE.fullmatch(line))
            self._is_interrupted = True
            return None
        is_whole = len(cells) == len(self._heading.cells)
        if (self._is_interrupted or (self._is_parted and not is_whole)) and not self._counts_on(cells[0]):
            if is_whole and not self._is_parted:
                raise NotFound("rows follow other text, and may be another table's. Use `after` or a `regex`", number)
            self.is_over = True
            return None
        self._note(cells[0])
        return Row(cells, self._find(number, line, cells))

    def _looks_like_a_row(self, cells: list[str], line: str) -> bool:
        first = self._first
        pairs = zip(cells, first, strict=False)
        numbers = [stands_for_number(cell) for cell, model in pairs if stands_for_number(model)]
        if len(cells) != len(first):  # then only a row that was cut short, or has cells left blank
            return (
                self._is_counted and stands_for_number(cells[0]) and (all(numbers) or self._aligned(line) is not None)
            )
        if any(cell.endswith(("=", ":")) for cell in cells):
            return False
        if self._heading.is_delimited:
            return any(map(stands_for_number, cells)) or not (self._is_counted or self._is_parted)
        return stands_for_number(cells[0]) if self._is_counted else any(numbers)

    def _find(self, number: int, line: str, cells: list[str]) -> Find:
        width = len(self._heading.cells)
        if self._column >= width:
            return Find("", number, fault=f"the table has only {counted(width, 'column')}")
        if len(cells) == width:
            return Find(cells[self._column], number)
        if cell := self._aligned(line):
            return Find(cell, number)
        return Find("", number, fault=f"a row has {counted(len(cells), 'cell')}, and the table {width}")

    def _aligned(self, line: str) -> str | None:
        """In fixed columns, the number that ends where the first row's does, if the line goes on after it."""
        words = [] if self._heading.is_delimited else list(re.finditer(r"\S+", line))[:-1]
        is_fixed = "  " in line.strip()
        return next((w[0] for w in words if is_fixed and w.end() == self._edge and stands_for_number(w[0])), None)

    def _counts_on(self, cell: str) -> bool:
        count = _number(cell)
        if count is None or self._count is None or count < self._count:
            return False
        return count - self._count <= _LONGEST_STRIDE * self._stride if self._stride else count > self._count

    def _note(self, cell: str) -> None:
        count = _number(cell)
        if count is not None and self._count is not None:
            self._stride = max(self._stride, count - self._count)
        self._count, self._is_parted, self._is_interrupted = count, False, False


def _number(cell: str) -> float | None:
    try:
        return parse_number(cell)
    except NotANumber:
        return None
