"""Values in a column of a table that stands anywhere in a simulator's output, among other text."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from bbopt.simulator.readers.scan import Find, NotFound, Scan, at_least_one
from bbopt.text.numbers import decimal_mark, stands_for_number
from bbopt.text.tables import (
    BLANKS,
    WIDE_BLANKS,
    Heading,
    headings_in,
    is_empty,
    separator_of_row,
    simplified,
    split_cells,
)
from bbopt.text.wording import counted

_LINES_UNDER_HEADING = 3  # of units or remarks, before the first row
_LINES_UNDER_MARKER = 20
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]
    column: int
    width: int  # how many cells it should have


def in_column(scan: Scan, column: str | int, with_totals: bool) -> Iterator[Find]:
    def rows() -> Iterator[_Row]:
        found = _numbered(scan, column) if isinstance(column, int) else _headed(scan, column)
        return (row for row in found if with_totals or not _TOTAL.fullmatch(row.cells[0]))

    mark = decimal_mark(cell for row in rows() for cell in row.cells)
    for row in at_least_one(rows(), "the table has no rows"):
        if len(row.cells) != row.width or row.column >= row.width:
            wanted = max(row.width, row.column + 1)
            raise NotFound(f"a row has {counted(len(row.cells), 'cell')} where {wanted} are needed", row.line)
        yield Find(row.cells[row.column], row.line, mark)


def _numbered(scan: Scan, column: int) -> Iterator[_Row]:
    """The first block of rows. It ends at the next text."""
    lines = scan.lines()
    if scan.skipped:
        next(lines, None)  # the rest of the marker's line
    first: list[str] = []
    separator, is_parted = BLANKS, False
    texts: deque[str] = deque(maxlen=_LINES_UNDER_MARKER)
    for number, line in lines:
        if is_empty(line) or line.lstrip().startswith("#"):
            is_parted = True
            continue
        separator = separator if first else separator_of_row(line)
        cells = split_cells(line, separator)
        if not first and not _is_numeric(cells):
            texts.append(line)
            continue
        if not first and scan.skipped and texts and not _are_column_titles(texts, separator, len(cells)):
            return  # the marker's own block is empty, and these rows are the next one's
        if first and not (_continues(first, cells) and (len(cells) == len(first) or not is_parted)):
            return
        first, is_parted = first or cells, False
        yield _Row(number, cells, column - 1, len(first))


def _are_column_titles(texts: deque[str], separator: str, width: int) -> bool:
    is_prose = any(re.search(r"\b(for|of|at|in|on|and|the)\b.*\d", line) for line in texts)
    is_wide_enough = any(len(split_cells(line, separator)) >= max(width - 1, min(width, 2)) for line in texts)
    return is_wide_enough and not is_prose and len(texts) < _LINES_UNDER_MARKER


def _headed(scan: Scan, name: str) -> Iterator[_Row]:
    """The rows of every table with that heading. A solver's log repeats its heading, and breaks in with warnings."""
    key = simplified(name)
    table: _Table | None = None
    fresh: _Table | None = None  # a line that may be a heading, until its first row proves it
    for number, line in scan.lines():
        if is_empty(line):
            if table:
                table.is_parted = True
        elif fresh and (row := fresh.first_row(number, line)):
            table, fresh = fresh, None
            yield row
        elif key in simplified(line) and (candidate := _Table.headed_by(line, name, number)):
            fresh = candidate
        elif table and not (fresh and fresh.headings == table.headings) and (row := table.next_row(number, line)):
            yield row
    if table is None and fresh is None:
        raise NotFound(f"no table has the heading `{name}`")
    if fresh and (table is None or fresh.headings == table.headings):
        raise NotFound("the table has no rows", fresh.line)


class _Table:
    def __init__(self, headings: list[Heading], name: str, line: int) -> None:
        self.headings, self._name, self.line = headings, name, line
        self.is_parted = False  # whether an empty line follows the last row
        self._texts = 0  # lines since the heading or the last row
        self._is_over = False
        self._first: list[str] = []
        self._heading, self._column = headings[0], 0

    @classmethod
    def headed_by(cls, line: str, name: str, number: int) -> "_Table | None":
        headings = [h for h in headings_in(line) if h.columns(name) and not {"=", ":"} & set(h.cells)]
        return cls(headings, name, number) if headings else None

    def first_row(self, number: int, line: str) -> _Row | None:
        if self._texts > _LINES_UNDER_HEADING or line.lstrip().startswith("#"):
            return None
        readings = [(h, cells) for h in self.headings if any(map(stands_for_number, cells := h.split(line)))]
        fitting = [(h, cells) for h, cells in readings if len(cells) == len(h.cells) and _may_be_row(cells, h)]
        delimited = [(h, cells) for h, cells in readings if h.separator.strip() and len(cells) > 1]
        if not fitting + delimited:
            self._texts += 1
            return None
        self._heading, self._first = (fitting + delimited)[0]
        columns = self._heading.columns(self._name)
        if len(columns) > 1:
            raise NotFound(f"{len(columns)} columns are headed `{self._name}`, so give the column's number", self.line)
        self._column, self._texts = columns[0], 0
        return _Row(number, self._first, self._column, len(self._heading.cells))

    def next_row(self, number: int, line: str) -> _Row | None:
        if self._is_over or line.lstrip().startswith("#"):
            return None
        width = len(self._heading.cells)
        cells = self._heading.split(line)
        if not _continues(self._first, cells):
            is_other_heading = len(cells) == width and not any(map(stands_for_number, cells)) and ":" not in line
            self._is_over = self.is_parted or is_other_heading
            self._texts += 1
        elif len(cells) != width and (self._texts or self.is_parted):
            self._is_over = True
        else:
            self._texts, self.is_parted = 0, False
            return _Row(number, cells, self._column, width)
        return None


def _may_be_row(cells: list[str], heading: Heading) -> bool:
    return heading.separator not in (BLANKS, WIDE_BLANKS) or _is_numeric(cells)


def _is_numeric(cells: list[str]) -> bool:
    """Whether half of the cells are numbers, and the line is not of the form `name = 1`."""
    filled = [cell for cell in cells if cell]
    is_labelled = any(cell.endswith(("=", ":")) for cell in filled)
    return bool(filled) and 2 * sum(map(stands_for_number, filled)) >= len(filled) and not is_labelled


def _continues(first: list[str], cells: list[str]) -> bool:
    """Whether the cells look like the first row's, though perhaps damaged or cut short."""
    numeric = [stands_for_number(cell) for cell, model in zip(cells, first, strict=False) if stands_for_number(model)]
    if not numeric or (stands_for_number(first[0]) and not numeric[0]):
        return False
    if len(cells) == len(first):
        return not any(cell.endswith(("=", ":")) for cell in cells) and (stands_for_number(first[0]) or any(numeric))
    return all(numeric) and stands_for_number(first[0])
