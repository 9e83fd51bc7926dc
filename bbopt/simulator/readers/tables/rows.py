"""What the parser hands to its readers: a table, the start of each part of it, and its rows in batches."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise

from bbopt.simulator.readers.scan import NotFound
from bbopt.simulator.readers.tables.heading import Heading
from bbopt.simulator.readers.tables.layout import Layout, Misfit
from bbopt.simulator.readers.tables.text_lines import TextLine
from bbopt.text.numbers import NotANumber, parse_cell, stands_for_number
from bbopt.text.tables import simplified

Key = tuple[float | str, ...]  # the first one or two cells of a row, by which rows are counted
Conditions = tuple[tuple[int, str | float], ...]  # a column, and the cell that a row must have there


class Link(Enum):
    """How rows that follow some text relate to the earlier rows of their table."""

    FIRST = auto()
    CONTINUES = auto()  # on a new page, or after a remark
    NEXT_BLOCK = auto()  # those of another time step or load case
    RESTART = auto()  # the clock goes back part of the way, so they replace the rows from then on
    STARTS_OVER = auto()  # nothing tells them from the earlier rows, which another run may have left
    OTHER_TITLE = auto()  # the heading is the same, and the title is not
    UNCERTAIN = auto()  # they may or may not belong to the table
    LOOKALIKE = auto()  # they are read as another table, but nothing says that they are
    UNDER_WORDS = auto()  # the same, below a line that is either their heading or a row that failed


@dataclass(eq=False)
class Table:
    layout: Layout
    heading: Heading
    heading_lines: list[TextLine]
    key_columns: range
    head: list[str] = field(default_factory=list)  # the lines from the top of its heading down to its first row
    # Of its latest block, which is all its rows since the last link other than `CONTINUES`:
    above: list[TextLine] = field(default_factory=list)
    first_key: Key = ()
    last_key: Key = ()
    stride: float = 0.0  # the longest step of the key so far
    is_rising: bool = True
    rows: int = 0
    last_line: int = 0
    empty_heading: int | None = None  # the line where its heading stands again, with no rows under it so far


@dataclass(frozen=True)
class Part:
    """The start of a table, or a break in it. The rows that follow are this table's."""

    table: Table
    link: Link
    line: int
    key: Key = ()
    title: TextLine | None = None
    marker: TextLine | None = None  # if this is the first part below it
    may_continue_block: bool = False  # the marker above it may only repeat a title, as on a new page
    is_past_marker: bool = False  # another section has begun since the last marker
    is_under_marker: bool = False  # nothing but its heading stands between that marker and it
    is_stray: bool = False  # one line with words in it and no heading, which may be no table at all
    follows_stray: bool = False


class Rows:
    """Rows of one table. What is worked out from them is kept, since all outputs are given the same batch."""

    def __init__(self, layout: Layout, is_summary: bool = False) -> None:
        self.layout, self.is_summary = layout, is_summary
        self.lines: list[int] = []
        self.texts: list[str] = []
        self.numbers: list[list[float]] = []  # for each row, those in the layout's `numeric` columns
        self._cells: dict[int, list[str]] = {}
        self._matching: dict[Conditions, Rows] = {}

    def column(self, column: int) -> Sequence[float] | None:
        """The column's numbers, with NaN where only the cell's text can tell. None if that is so for all."""
        is_misread = self.layout.mark == "," and not self.layout.has_commas
        return None if is_misread else self._columns.get(column)

    def cells(self, row: int) -> list[str]:
        """Raises `Misfit`."""
        if row not in self._cells:
            self._cells[row] = self.layout.cells(self.texts[row])
        return self._cells[row]

    def shown_cell(self, row: int, column: int) -> str:
        """A cell that is known to be a number, as it is written."""
        cells = self.layout.quick_split(self.texts[row])
        return (cells if len(cells) == self.layout.width else self.cells(row))[column].strip()

    def subset(self, rows: Iterable[int]) -> "Rows":
        chosen = Rows(self.layout, self.is_summary)
        for row in rows:
            chosen.lines.append(self.lines[row])
            chosen.texts.append(self.texts[row])
            chosen.numbers.append(self.numbers[row])
        return chosen

    def matching(self, conditions: Conditions) -> "Rows":
        """Raises `NotFound` if it cannot be told of a row."""
        if conditions not in self._matching:
            rows = range(len(self.lines))
            chosen = (row for row in rows if all(self._has(row, *condition) for condition in conditions))
            self._matching[conditions] = self.subset(chosen)
        return self._matching[conditions]

    @cached_property
    def line_ranges(self) -> list[tuple[int, int]]:
        breaks = [(before, after) for before, after in pairwise(self.lines) if after > before + 1]
        starts = [self.lines[0], *(after for _, after in breaks)]
        return list(zip(starts, [*(before for before, _ in breaks), self.lines[-1]], strict=True))

    @cached_property
    def clock(self) -> Sequence[float]:
        return self._columns.get(0) or [math.nan] * len(self.lines)

    @cached_property
    def clock_moves(self) -> tuple[int | None, int | None]:
        """The line where the first column first rises, and the line where it last falls."""
        steps = list(zip(self.lines[1:], pairwise(self.clock), strict=True))
        rise = next((line for line, (before, after) in steps if after > before), None)
        return rise, next((line for line, (before, after) in reversed(steps) if after < before), None)

    @cached_property
    def repeats_from(self) -> int | None:
        """The line where a rising first column starts over, unless another column tells the passes apart."""
        keys = self.clock
        again = next((row for row in range(1, len(keys)) if not keys[row] > keys[row - 1]), 0)
        if again < 2 or keys[again : again + 2] != keys[:2]:
            return None
        if self.lines[again] > self.lines[again - 1] + 1:  # sets of data that a blank line parts, as for gnuplot
            return None
        cells = [self.layout.split(text) for text in self.texts[: again + 1]]
        is_labelled = any(len(set(column[:-1])) == 1 < len(set(column)) for column in zip(*cells, strict=False))
        return None if is_labelled else self.lines[again]

    @cached_property
    def _columns(self) -> dict[int, Sequence[float]]:
        return dict(zip(self.layout.numeric, zip(*self.numbers, strict=True), strict=False))

    def _has(self, row: int, column: int, wanted: str | float) -> bool:
        numbers = self.column(column)
        if numbers and not isinstance(wanted, str) and not math.isnan(numbers[row]):
            return numbers[row] == wanted
        try:
            cells = self.cells(row)
        except Misfit as misfit:
            if column == 0 and _has_other_name(self.texts[row], wanted):
                return False
            raise NotFound(str(misfit), self.lines[row]) from None
        if not cells[column] and not self.layout.is_delimited and not any(cells[:column]):
            cause = "a row leaves the cell of `where` blank, and may belong to the row above. Use a `regex`"
            raise NotFound(cause, self.lines[row])
        if isinstance(wanted, str):
            words = 1 if self.layout.is_delimited else len(wanted.split())
            if " ".join(wanted.split()) in (cells[column], " ".join(cells[column : column + words])):
                return True
        return self._is_same_number(cells[column], wanted)

    def _is_same_number(self, cell: str, wanted: str | float) -> bool:
        try:
            return parse_cell(cell, self.layout.mark) == (parse_cell(wanted) if isinstance(wanted, str) else wanted)
        except NotANumber:
            return False


def _has_other_name(line: str, wanted: str | float) -> bool:
    """Whether a row that cannot be cut into cells is plainly not the wanted one, even if it was cut short."""
    if not isinstance(wanted, str) or stands_for_number(wanted):
        return False
    name, text = simplified(wanted), simplified(line)
    return name not in text and not name.startswith(text.lstrip('"|'))
