"""Picks the values of `column` outputs from the tables of a file. No row is dropped or chosen in silence."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from bbopt.problem.simulation import Output
from bbopt.simulator.readers.scan import Find, NotFound, Scan, only_last
from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.heading import MOST_LINES
from bbopt.simulator.readers.tables.layout import Layout, Misfit
from bbopt.simulator.readers.tables.parser import Parser
from bbopt.simulator.readers.tables.rows import Conditions, Link, Part, Rows, Table
from bbopt.simulator.readers.tables.runs import separator_if_row
from bbopt.simulator.readers.tables.text_lines import TextLine
from bbopt.simulator.readers.tally import BadValue, Reading, Tally
from bbopt.text.suggestions import did_you_mean
from bbopt.text.tables import simplified
from bbopt.text.wording import counted, excerpt, listing, shown

_NO_ROWS = "the table has no rows"
_CHOOSE = "Choose with `after`, or count all with `blocks: all`"

Restarts = Sequence[tuple[int, float]]  # the line of each, and the time that it goes back to


class NoTable(NotFound):
    """No table has the heading."""


def read_columns(scan: Scan, outputs: Sequence[Output]) -> dict[str, Reading | NotFound]:
    """One pass serves all the outputs. A second is needed only to leave out the rows that a restart replaced."""
    pickers = [_Picker(output) for output in outputs]
    _parse(scan, pickers)
    again = [_Picker(picker.output, picker.restarts) for picker in pickers if picker.needs_second_pass]
    if again:
        _parse(scan, again)
    results: dict[str, Reading | NotFound] = {}
    for picker in (*pickers, *again):
        try:
            results[picker.output.name] = picker.reading()
        except NoTable:
            results[picker.output.name] = _why_no_table(scan, picker.output)
        except NotFound as error:
            results[picker.output.name] = error
    return results


def _parse(scan: Scan, pickers: Sequence["_Picker"]) -> None:
    parsers = []
    for marker in dict.fromkeys(picker.output.after for picker in pickers):
        listeners = [picker for picker in pickers if picker.output.after == marker]
        if marker is None or "\n" not in marker:
            parsers.append(Parser(listeners, marker))
        else:
            parsers.append(Parser(listeners, marker, scan.lines_of(marker)))
    for lines in scan.batches_of_lines():
        for parser in parsers:
            parser.feed(lines)
    for parser in parsers:
        parser.finish()


@dataclass
class _Selection:
    """What has been read below the last marker or, with `blocks: all`, in all."""

    tally: Tally
    first: Part | None = None
    rows: int = 0  # before `where`
    fault: NotFound | None = None
    earlier_run: int | None = None  # the line where the rows last start over
    lost_page: int | None = None  # the line of a marker that may be only a page's title
    blanks: int = 0
    first_blank: int = 0
    last_blank: int = 0
    last_line: int = 0
    notes: dict[str, str] = field(default_factory=dict)  # the first of each kind
    restarts: list[tuple[int, float]] = field(default_factory=list)


class _Picker:
    """Follows the tables of a file for one output."""

    def __init__(self, output: Output, restarts: Restarts = ()) -> None:
        self.output = output
        self._known_restarts = restarts
        self._takes_all = output.blocks == "all"
        self._is_numbered = isinstance(output.column, int)
        self._selection = _Selection(Tally(output.take))
        self._markers = 0
        self._marker: TextLine | None = None
        self._table: Table | None = None  # the one that it reads, below the present marker
        self._is_taking = False
        self._column = 0
        self._conditions: Conditions = ()
        self._clock = math.nan
        self._has_clock_risen = False
        self.is_done = False

    @property
    def restarts(self) -> Restarts:
        return self._selection.restarts

    @property
    def needs_second_pass(self) -> bool:
        return bool(self.restarts) and (self.output.take != "last" or bool(self.output.where))

    def begin(self, part: Part) -> None:
        self._is_taking = False
        if part.marker:
            self._open_block(part.marker, part.may_continue_block)
        if self.is_done:
            return
        try:
            self._is_taking = self._wants(part)
            if self._is_taking:
                self._follow(part)
        except NotFound as fault:
            self._fail(fault)

    def add(self, rows: Rows) -> None:
        if not self._is_taking:
            return
        selection = self._selection
        selection.rows += len(rows.lines)
        try:
            rows = rows.matching(self._conditions) if self._conditions else rows
        except NotFound as fault:
            self._fail(fault)
            return
        if rows.is_summary and self.output.take != "last" and not self._conditions:
            selection.notes.setdefault("summary", f"without line {rows.lines[0]}, which sums up the others")
            return
        if self._known_restarts:
            rows = rows.subset(row for row in range(len(rows.lines)) if not self._is_replaced(rows, row))
        if rows.lines:
            self._watch_clock(rows)
            self._take(rows)

    def end(self, bare_marker: TextLine | None) -> None:
        if bare_marker:
            self._open_block(bare_marker, may_continue=False)
        if self._marker and self._table is None and (self._is_numbered or self._selection.first):
            self._fail(NotFound(_NO_ROWS, self._marker.number))
        elif self._table and self._table.empty_heading and not self.is_done:
            self._fail(NotFound(_NO_ROWS, self._table.empty_heading))

    def reading(self) -> Reading:
        selection, output = self._selection, self.output
        if output.after is not None and not self._markers:
            raise NotFound(f"there is no `{excerpt(output.after)}` in it")
        if selection.fault:
            raise selection.fault
        if selection.first is None:
            raise NotFound(_NO_ROWS) if self._is_numbered else NoTable("")
        if self._conditions and not selection.tally.count and not selection.blanks:
            cells = listing(f"{column} = {shown(cell, 10)}" for column, cell in output.where)
            raise NotFound(f"no row of the table has {excerpt(cells)}", selection.first.line)
        self._judge_blanks()
        if not selection.tally.count:
            raise NotFound(_NO_ROWS, selection.first.line)
        reading = selection.tally.reading(list(self._notes()))
        self._judge_doubts(reading)
        return reading

    def _open_block(self, marker: TextLine, may_continue: bool) -> None:
        if not self._takes_all:
            had_rows = self._table is not None
            self._selection = _Selection(Tally(self.output.take))
            self._selection.lost_page = marker.number if may_continue and had_rows else None
        self._markers += 1
        self._marker, self._table, self.is_done = marker, None, False

    def _fail(self, fault: NotFound) -> None:
        self._selection.fault = self._selection.fault or fault
        self._is_taking, self.is_done = False, True

    def _stop(self, part: Part) -> bool:
        if part.table is self._table or (not self._is_numbered and self._has_column(part.table)):
            self._selection.notes.setdefault("stop", f"without the rows from line {part.line} on, under another title")
        self.is_done = True
        return False

    def _wants(self, part: Part) -> bool:
        """Whether the rows of this part count. Raises `NotFound` if that is in doubt."""
        if self._table is None:
            return self._wants_first(part)
        if part.is_past_marker:
            return self._stop(part)
        if part.table is self._table:
            return self._wants_more(part)
        if self._is_numbered:
            self._refuse_if_stray(part)
            return False
        return self._has_column(part.table) and self._wants_other_table(part)

    def _wants_first(self, part: Part) -> bool:
        if part.link == Link.LOOKALIKE or not (self._is_numbered or self._has_column(part.table)):
            return False
        is_astray = part.is_past_marker or (self._is_numbered and not part.is_under_marker)
        if self._marker and is_astray:
            cure = "If its rows are those further down, give `after` a text nearer to them"
            raise NotFound(f"{_NO_ROWS} below `{excerpt(self.output.after or '', 40)}`. {cure}", self._marker.number)
        return True

    def _wants_more(self, part: Part) -> bool:
        selection, counts_all = self._selection, self._takes_all and self._marker is None
        if part.link == Link.LOOKALIKE and self._is_numbered:
            selection.notes.setdefault("stop", f"without the rows from line {part.line} on, which follow other text")
            return False
        if part.link == Link.LOOKALIKE or (part.link == Link.UNCERTAIN and not counts_all):
            raise NotFound("rows follow other text, and may be another table's. Use `after` or a `regex`", part.line)
        if part.link == Link.OTHER_TITLE and not counts_all:
            return self._wants_other_table(part)
        if self._takes_all:
            return True
        if part.link == Link.NEXT_BLOCK and self._is_numbered:
            if self.output.take == "first":
                return self._stop(part)
            raise NotFound(f"the table is printed again, for another step or case. {_CHOOSE}", part.line)
        if part.link == Link.RESTART:
            selection.restarts.append((part.line, float(part.key[0])))
        elif part.link == Link.STARTS_OVER:
            selection.earlier_run = part.line
        return True

    def _wants_other_table(self, part: Part) -> bool:
        """For a table that has the column too, but another title or other columns beside it."""
        first, table = self._selection.first, self._table
        assert first is not None
        assert table is not None
        key = part.key[0] if part.key else ""
        goes_on = isinstance(key, float) and key > self._clock
        if goes_on and table.heading.starts_with_clock and part.table.heading.starts_with_clock:
            return True  # as when a restart adds a column
        is_spaced = part.title is not None and text_lines.is_spaced_title(part.title.text)
        is_named = _is_title(first.title) and first.title and first.title.is_marker and _is_title(part.title)
        if (is_named or self._is_numbered) and (is_spaced or not goes_on or part.table is not table):
            return self._stop(part)
        if self._takes_all and self._marker is None:
            return True
        if self.output.take in ("first", "last") and not self.output.where and not is_spaced:
            self._selection.notes.setdefault("other", f"of several tables, with another from line {part.line} on")
            return True
        raise NotFound(f"another table has the column `{self.output.column}` too. {_CHOOSE}", part.line)

    def _refuse_if_stray(self, part: Part) -> None:
        first = self._selection.first
        if first and first.is_stray and first.table is self._table and (part.follows_stray or not self._marker):
            raise NotFound("this line has numbers, and a table follows. Say which is meant with `after`", first.line)

    def _has_column(self, table: Table) -> bool:
        return bool(table.heading.columns(str(self.output.column)))

    def _follow(self, part: Part) -> None:
        selection, table = self._selection, part.table
        assert self.output.column is not None
        selection.first = selection.first or part
        if self._is_numbered and table.layout.longest != selection.first.table.layout.longest:
            raise NotFound("the blocks differ in their number of columns. Give `after` more of the title", part.line)
        self._column = _column_in(table, self.output.column, part.line)
        self._conditions = tuple((_column_in(table, column, part.line), cell) for column, cell in self.output.where)
        if part.link != Link.CONTINUES:
            self._clock, self._has_clock_risen = math.nan, False
        self._table = table

    def _is_replaced(self, rows: Rows, row: int) -> bool:
        return any(rows.lines[row] < line and rows.clock[row] >= time for line, time in self._known_restarts)

    def _watch_clock(self, rows: Rows) -> None:
        """A time that goes back with no text in between is the only sign of a file that was appended to."""
        assert self._table is not None
        if self._table.heading.starts_with_clock and not self._takes_all:
            rise, fall = rows.clock_moves
            if rows.clock[0] < self._clock:
                fall = fall or rows.lines[0]
            self._has_clock_risen |= rows.clock[0] > self._clock
            if fall and (self._has_clock_risen or (rise or fall) < fall):
                self._selection.earlier_run = fall
            self._has_clock_risen |= rise is not None
        self._clock = rows.clock[-1]

    def _take(self, rows: Rows) -> None:
        selection, column = self._selection, self._column
        selection.last_line = rows.lines[-1]
        numbers = rows.column(column)
        if numbers and math.isfinite(sum(numbers)):
            selection.tally.add_numbers(numbers, rows.lines, rows.line_ranges, partial(rows.shown_cell, column=column))
            return
        for row, line in enumerate(rows.lines):
            try:
                cell = rows.cells(row)[column]
            except Misfit as misfit:
                selection.tally.add_text(Find("", line, fault=str(misfit)))
                continue
            if cell:
                selection.tally.add_text(Find(cell, line, rows.layout.mark))
            else:
                selection.blanks += 1
                selection.first_blank, selection.last_blank = selection.first_blank or line, line

    def _judge_blanks(self) -> None:
        """Empty cells are passed over only in a column that is written now and then, as a daily total is."""
        selection = self._selection
        if not selection.blanks:
            return
        assert selection.first is not None
        layout, count = selection.first.table.layout, selection.tally.count
        is_last_blank = selection.last_blank == selection.last_line
        is_ragged = layout.shortest <= self._column
        if count and (is_ragged or (selection.blanks > count and not is_last_blank)):
            selection.notes["blanks"] = f"without {counted(selection.blanks, 'row')} with no cell there"
            return
        take = self.output.take
        is_spared = (take == "last" and not is_last_blank) or (
            take == "first" and count and selection.tally.reading().line < selection.first_blank
        )
        if not is_spared:
            line = selection.last_blank if take == "last" else selection.first_blank
            raise BadValue("is missing", line)

    def _judge_doubts(self, reading: Reading) -> None:
        """A doubt about earlier rows does not matter if the reading is the same with and without them."""
        selection, take = self._selection, self.output.take
        line = selection.earlier_run
        if line and (take in ("first", "sum", "mean") or reading.line < line):
            cure = "Read the last run with `after` and a text above its rows, or count all with `blocks: all`"
            raise NotFound(f"the rows start over, so those above may be left from an earlier run. {cure}", line)
        if selection.lost_page and take != "last":
            cure = "Use `blocks: all` if so, or else give `after` a text that only the last block has"
            raise NotFound(
                f"the rows below the last `after` may go on from those above it. {cure}", selection.lost_page
            )

    def _notes(self) -> Iterator[str]:
        selection, marker = self._selection, excerpt(self.output.after or "", 30)
        if self._conditions:
            yield f"chosen by `where` from {counted(selection.rows, 'row')}"
        if self._markers > 1:
            yield f"below all {self._markers} `{marker}`" if self._takes_all else only_last(self._markers, marker)
        if self._known_restarts:
            yield f"without the rows that the restart at line {self._known_restarts[-1][0]} replaced"
        elif selection.earlier_run:
            yield f"though the rows start over at line {selection.earlier_run}"
        yield from selection.notes.values()


def _is_title(line: TextLine | None) -> bool:
    return line is not None and not text_lines.is_remark(line.text) and not line.text.rstrip().endswith((".", "!"))


def _column_in(table: Table, column: str | int, line: int) -> int:
    """The index of a column that is given by its heading or its number."""
    layout, heading = table.layout, table.heading
    if isinstance(column, int):
        if column > layout.longest:
            raise NotFound(f"the table has only {counted(layout.longest, 'column')}", line)
        return column - 1
    line = table.heading_lines[-1].number if table.heading_lines else line
    columns = heading.columns(column)
    if not columns:
        known = filter(None, map(heading.full_name, range(heading.width)))
        cure = did_you_mean(column, known, "Give `where` the column's number.").removesuffix(".")
        raise NotFound(f"the table has no column `{excerpt(column, 40)}`. {cure}", line)
    if len(columns) > 1:
        names = list(dict.fromkeys(map(heading.full_name, columns)))
        spelled = f"one of {listing((f'`{name}`' for name in names), 'or', 6)}, or " if len(names) > 1 else ""
        numbers = listing(index + 1 for index in columns)
        raise NotFound(f"columns {numbers} are all headed `{column}`. Use {spelled}`after` and a number", line)
    if layout.is_delimited and not _is_heading_as_wide(table):
        raise NotFound(str(Layout.misfit(layout.width, heading.width)), line + 1)
    return columns[0]


def _is_heading_as_wide(table: Table) -> bool:
    """More names than any row has cells may mean that a name has the delimiter in it."""
    layout, names = table.layout, table.heading.width
    has_unnamed_cells = any(layout.split(layout.model)[names:])
    return not has_unnamed_cells and (names <= layout.width or layout.may_be_ragged)


def _why_no_table(scan: Scan, output: Output) -> NotFound:
    """Looks for a line that has the heading, to say what is wrong below it."""
    name = simplified(str(output.column))
    word = re.compile(rf"(?<!\w){re.escape(str(output.column))}(?!\w)", re.IGNORECASE)
    scan = scan if output.after is None else scan.after(output.after)
    heading_line, rows_below = None, False
    for number, line in scan.lines():
        if name in simplified(line) and word.search(line) and not {"=", ":"} & set(line.split()):
            heading_line, rows_below = number, False
        elif heading_line and number <= heading_line + MOST_LINES and not rows_below:
            rows_below = separator_if_row(line, []) is not None
    if heading_line is None:
        return NotFound(f"no table has the heading `{output.column}`")
    misfit = "no row fits its heading. For a heading of several lines, use `after` and the column's number"
    return NotFound(misfit if rows_below else _NO_ROWS, heading_line)
