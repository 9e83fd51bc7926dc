"""Values in a column of a table that stands anywhere in a simulator's output, among other text."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from bbopt.simulator.readers.rows import Body, Row, is_numeric
from bbopt.simulator.readers.scan import Find, NotFound, Scan, at_least_one
from bbopt.text.numbers import decimal_mark, stands_for_number
from bbopt.text.tables import Heading, headings_in, is_empty, separator_of_row, simplified, split_cells
from bbopt.text.wording import listing

_LINES_UNDER_HEADING = 3  # of units or remarks, before the first row
_LINES_UNDER_MARKER = 20
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
_NO_ROWS = "the table has no rows"


def in_column(scan: Scan, column: str | int, with_totals: bool) -> Iterator[Find]:
    def rows() -> Iterator[Row]:
        found = _numbered(scan, column) if isinstance(column, int) else _headed(scan, column)
        return (row for row in found if with_totals or not _TOTAL.fullmatch(row.cells[0]))

    mark = decimal_mark(cell for row in rows() for cell in row.cells)
    return (row.find._replace(decimal_mark=mark) for row in at_least_one(rows(), _NO_ROWS))


def _numbered(scan: Scan, column: int) -> Iterator[Row]:
    """The first block of rows. It ends at the next text."""
    lines = scan.lines()
    if scan.skipped:
        next(lines, None)  # the rest of the marker's line
    body: Body | None = None
    texts: deque[str] = deque(maxlen=_LINES_UNDER_MARKER)
    for number, line in lines:
        if is_empty(line) or _is_comment(line):
            if body:
                body.part()
            continue
        if body is None:
            separator = separator_of_row(line)
            if not is_numeric(cells := split_cells(line, separator)):
                texts.append(line)
                continue
            if scan.skipped and texts and not _are_column_titles(texts, separator, len(cells)):
                return  # the marker's own block is empty, and these rows are the next one's
            body = Body(Heading(tuple(cells), separator), column - 1, line, may_resume=False)
        if (row := body.row(number, line)) is None:
            return
        yield row


def _are_column_titles(texts: deque[str], separator: str, width: int) -> bool:
    is_prose = any(re.search(r"\b(for|of|at|in|on|and|the)\b.*\d", line) for line in texts)
    is_wide_enough = any(len(split_cells(line, separator)) >= max(width - 1, min(width, 2)) for line in texts)
    return is_wide_enough and not is_prose and len(texts) < _LINES_UNDER_MARKER


def _headed(scan: Scan, name: str) -> Iterator[Row]:
    """The rows of every table with that heading, which a solver's log prints again and again."""
    key = simplified(name)
    body: Body | None = None
    proven: _Candidate | None = None
    candidate: _Candidate | None = None
    for number, line in scan.lines():
        if is_empty(line):
            if body:
                body.part()
            continue
        if candidate and (started := candidate.start(line)):
            body, proven, candidate = started, candidate, None
        elif key in simplified(line) and (found := _Candidate.on(line, number, name)):
            candidate = found
        if body and not body.is_over and not _is_comment(line) and (row := body.row(number, line)):
            yield row
    if proven is None and candidate is None:
        raise NotFound(f"no table has the heading `{name}`")
    if candidate and (proven is None or candidate.headings == proven.headings):
        misfit = "no row fits its heading. For a heading of several lines, use `after` and the column's number"
        raise NotFound(misfit if candidate.has_numbers_below else _NO_ROWS, candidate.line)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


@dataclass
class _Candidate:
    """A line that may be the heading, until a first row proves it."""

    headings: list[Heading]  # each way to read it
    line: int
    name: str
    lines_below: int = 0
    has_numbers_below: bool = False

    @classmethod
    def on(cls, line: str, number: int, name: str) -> "_Candidate | None":
        headings = [h for h in headings_in(line) if h.columns(name) and not {"=", ":"} & set(h.cells)]
        return cls(headings, number, name) if headings else None

    def start(self, line: str) -> Body | None:
        if self.lines_below > _LINES_UNDER_HEADING or _is_comment(line):
            return None
        self.lines_below += 1
        readings = [(h, cells) for h in self.headings if any(map(stands_for_number, cells := h.split(line)))]
        self.has_numbers_below |= any(is_numeric(cells) for _, cells in readings)
        fitting = [h for h, cells in readings if len(cells) == len(h.cells) and (h.is_delimited or is_numeric(cells))]
        damaged = [h for h, cells in readings if h.is_delimited and len(cells) > 1]
        if (heading := next(iter(fitting + damaged), None)) is None:
            return None
        if len(columns := heading.columns(self.name)) > 1:
            numbers = listing(column + 1 for column in columns)
            raise NotFound(f"columns {numbers} are all headed `{self.name}`. Use `after` and a number", self.line)
        return Body(heading, columns[0], line, may_resume=True)
