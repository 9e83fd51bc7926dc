"""Sorts a file's lines into text and runs of rows, and works out which table each run belongs to."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from bbopt.simulator.readers.tables import links, sections, text_lines
from bbopt.simulator.readers.tables.heading import MOST_LINES, Heading
from bbopt.simulator.readers.tables.layout import Layout, is_summary
from bbopt.simulator.readers.tables.links import Gap
from bbopt.simulator.readers.tables.rows import Link, Part, Rows, Table
from bbopt.simulator.readers.tables.runs import Run, separator_if_row
from bbopt.simulator.readers.tables.text_lines import PAGE_BREAK, TextLine
from bbopt.text.numbers import stands_for_number

BATCH_ROWS = 1000
_BATCH_CELLS = 100_000
_LEAST_BATCH_ROWS = 50
_LONGEST_LINE = 1_000_000  # characters
_REMEMBERED_LINES = 40  # of text
_REMEMBERED_TABLES = 200
_LINES_ABOVE_MARKER = 12
_KEYS_PER_END = 30  # of a batch, which show how its first column counts
_TWO_WORDS = re.compile(r"\s*[A-Z][a-z]+ [a-z]+\s*")


Name = TypeVar("Name")


class Listener(Protocol):
    is_done: bool  # it wants nothing more until the next marker

    def begin(self, part: Part) -> None: ...

    def add(self, rows: Rows) -> None: ...

    def end(self, bare_marker: TextLine | None) -> None:
        """The file has ended, perhaps with a marker that has no rows below it."""


class Parser:
    """Tells its listeners of each table in the file or, with a marker, of those from the first marker on."""

    def __init__(self, listeners: Sequence[Listener], marker: str | None, marker_lines: Iterable[int] = ()) -> None:
        """A marker that spans lines cannot be seen in one, so `marker_lines` says where it ends."""
        self._listeners, self._marker, self._marker_lines = listeners, marker, set(marker_lines)
        self._is_idle = marker is not None
        self._skipped: deque[tuple[int, str]] = deque(maxlen=_LINES_ABOVE_MARKER)
        self._section = sections.Section()
        self._texts: deque[TextLine] = deque(maxlen=_REMEMBERED_LINES)  # since the last rows
        self._follows_blank = self._follows_rule = self._follows_stray = False
        self._stray_line = 0
        self._run: Run | None = None
        self._is_run_placed = False
        self._batch_rows = BATCH_ROWS
        self._table: Table | None = None  # that of the last rows
        self._announced: Table | None = None  # that of the last part
        self._by_heading: dict[str, Table] = {}
        self._by_shape: dict[tuple[str, int], Table] = {}
        self._batch: Rows | None = None

    def feed(self, lines: Iterable[tuple[int, str]]) -> None:
        marker = self._marker
        for number, line in lines:
            run = self._run
            if marker is not None and (marker in line or number in self._marker_lines):
                self._note_marker(number, line)
            elif self._is_idle:
                self._skipped.append((number, line))
            elif run and (numbers := run.layout.plain_numbers(line)):
                self._add_row(run, number, line, numbers)
            else:
                self._sort(number, line[:_LONGEST_LINE])

    def finish(self) -> None:
        self._end_run()
        self._hand_over()
        for listener in self._listeners:
            listener.end(self._section.bare_marker)

    def _note_marker(self, number: int, line: str) -> None:
        self._end_run()
        if self._is_idle:  # the lines above a marker may say which load case it is of
            for earlier, text in self._skipped:
                if separator_if_row(text, []):
                    self._texts.clear()
                elif not text_lines.is_rule(text):
                    self._texts.append(TextLine(earlier, text[:_LONGEST_LINE]))
            self._skipped.clear()
            self._is_idle, self._table = False, None
        if line.startswith(PAGE_BREAK):
            self._add_text(number, PAGE_BREAK)
        self._add_text(number, line.lstrip(PAGE_BREAK)[:_LONGEST_LINE], is_marker=True)
        self._section.open(self._texts[-1])

    def _sort(self, number: int, line: str) -> None:
        run = self._run
        if line.startswith(PAGE_BREAK) or self._is_page_control(line):
            self._add_text(number, PAGE_BREAK)
            line, run = line[1:], None
        is_parted = self._follows_blank or self._follows_rule
        if text_lines.is_rule(line) and not (run and not is_parted and _is_overflow(line, run.layout)):
            self._follows_blank = self._follows_blank or not line.strip(" \t,;")
            self._follows_rule = True
        elif run and self._extends(run, line, is_parted):
            self._add_row(run, number, line, None)
        else:
            self._end_run()
            layout = self._layout_if_row(line)
            if layout is None:
                self._add_text(number, line)
            else:
                self._start_run(layout, number, line)

    def _is_page_control(self, line: str) -> bool:
        """A lone `1` in the first place starts a page, in the old printers' manner."""
        return line.rstrip() == "1" and self._run is not None and self._run.layout.model.startswith("  ")

    def _extends(self, run: Run, line: str, is_parted: bool) -> bool:
        layout = run.layout
        if any(line == text.text for text in run.above):
            return False
        is_whole = len(layout.split(line)) == layout.width
        if layout.fits(line):
            return not is_parted or (is_whole and (layout.starts_with_number or layout.is_complete(line)))
        is_named_row = layout.is_delimited and is_whole and not layout.starts_with_number and not is_parted
        return is_named_row and not (text_lines.is_comment(line) or text_lines.is_remark(line) or ": " in line)

    def _layout_if_row(self, line: str) -> Layout | None:
        if len(line) == _LONGEST_LINE:
            return None
        separator = separator_if_row(line, self._texts)
        known = self._table.layout if self._table else None
        if known and known.is_delimited and separator != known.separator and known.separator in line:
            is_whole = len(known.split(line)) == known.width
            separator = known.separator if is_whole and known.fits(line) else separator
        elif known and separator is None and not known.is_delimited and known.plain_numbers(line):
            separator = None if text_lines.is_remark(line) or text_lines.is_comment(line) else known.separator
        return Layout(line, separator) if separator else None

    def _add_text(self, number: int, line: str, is_marker: bool = False) -> None:
        self._end_run()
        text = TextLine(number, line, self._follows_blank, is_marker)
        self._texts.append(text)
        self._follows_blank = self._follows_rule = False
        if self._by_heading and (table := self._by_heading.get(text.squeezed)):
            table.empty_heading = number

    def _start_run(self, layout: Layout, number: int, line: str) -> None:
        self._run = Run(layout, list(self._texts), self._follows_blank or any(t.follows_blank for t in self._texts))
        self._is_run_placed = False
        self._batch_rows = min(BATCH_ROWS, max(_BATCH_CELLS // layout.width, _LEAST_BATCH_ROWS))
        self._add_row(self._run, number, line, layout.plain_numbers(line))

    def _add_row(self, run: Run, number: int, line: str, numbers: list[float] | None) -> None:
        if self._follows_rule:
            run.set_apart.add(number)
            self._follows_blank = self._follows_rule = False
        run.add(number, line, numbers)
        if len(run.lines) >= self._batch_rows:
            self._take_rows(run)

    def _end_run(self) -> None:
        run, self._run = self._run, None
        if run and run.lines:
            self._take_rows(run)

    def _take_rows(self, run: Run) -> None:
        table = self._table if self._is_run_placed else self._place(run)
        self._is_run_placed = True
        assert table is not None
        count = len(run.lines)
        ends = range(count) if count < 2 * _KEYS_PER_END else range(count - _KEYS_PER_END, count)
        keys = [run.key(row, table.key_width) for row in ends]
        table.stride = max(table.stride, links.longest_step([table.last_key if ends.start == 0 else (), *keys]))
        links.advance(table, [run.key(0, table.key_width), *keys], count, run.lines[-1])
        self._batch_up(run)
        run.clear()
        if self._listeners_are_done():
            self._is_idle, self._run = True, None

    def _listeners_are_done(self) -> bool:
        return self._section.is_past and all(listener.is_done for listener in self._listeners)

    def _batch_up(self, run: Run) -> None:
        layout = run.layout
        for number, line, numbers in zip(run.lines, run.texts, run.numbers, strict=True):
            is_total = False
            if numbers is None or not layout.starts_with_number:
                first_cell = layout.quick_split(line)[0].strip()
                is_total = is_summary(first_cell, number in run.set_apart) or is_summary(_name_in(line), False)
            batch = self._batch
            if batch is None or batch.is_summary != is_total or len(batch.lines) >= self._batch_rows:
                self._hand_over()
                batch = self._batch = Rows(layout, is_total)
            batch.lines.append(number)
            batch.texts.append(line)
            batch.numbers.append(numbers or layout.numbers(line))

    def _hand_over(self) -> None:
        batch, self._batch = self._batch, None
        for listener in self._listeners if batch else ():
            assert batch is not None
            listener.add(batch)

    def _place(self, run: Run) -> Table:
        """Finds the run's table, and tells the listeners unless the rows simply go on."""
        table, link, gap = self._under_known_heading(run) or self._under_other_text(run)
        titles = _without_heading(run.above, table)
        is_stray = (
            link == Link.FIRST
            and len(run.lines) == 1
            and not table.heading_lines
            and not (run.layout.starts_with_number)
        )
        continues = self._continues_under_marker(table, run, gap)
        if continues:
            link = Link.CONTINUES
        elif self._section.bare_marker and link in (Link.CONTINUES, Link.UNCERTAIN):
            link = Link.NEXT_BLOCK
        is_clock_running = link == Link.CONTINUES and table.heading.starts_with_clock
        was_past = self._section.is_past
        marker = self._section.meet_rows([] if is_clock_running else titles, table)
        if link != Link.CONTINUES or table is not self._announced or self._section.is_past != was_past:
            part = Part(
                table,
                link,
                run.lines[0],
                key=run.key(0, table.key_width),
                title=text_lines.title_among(titles),
                marker=None if continues else marker,
                may_continue_block=continues is None,
                is_past_marker=self._section.is_past,
                is_under_marker=sections.has_only_column_titles(titles, table),
                is_stray=is_stray,
                follows_stray=self._follows_stray and not any(t.number > self._stray_line for t in titles),
            )
            self._announce(part)
        if link not in (Link.CONTINUES, Link.UNCERTAIN):
            table.above = titles
            table.first_key = table.first_key if link == Link.RESTART else ()
            table.last_key, table.is_rising, table.rows = (), True, 0
        table.empty_heading = None
        for line in table.heading_lines:
            self._by_heading.get(line.squeezed, table).empty_heading = None
        self._follows_stray, self._stray_line = is_stray, run.lines[0]
        self._texts.clear()
        if is_stray:  # so it parts neither a table from its heading, nor one part of a table from the next
            self._texts.extend([*run.above, TextLine(run.lines[0], run.texts[0], run.follows_blank)])
        else:
            self._table = table
            _remember(self._by_shape, (table.layout.separator, table.layout.width), table)
        return table

    def _continues_under_marker(self, table: Table, run: Run, gap: Gap | None) -> bool | None:
        """Whether a marker above the run only repeats the title of a table that goes on. None if that is in doubt."""
        earlier = self._section.table
        if self._section.bare_marker is None or earlier is None:
            return False
        if gap and table is self._table:
            return gap.continues_under_marker()
        as_if_adjacent = Gap(earlier, _without_heading(run.above, table), run.key(0, earlier.key_width), True)
        return None if as_if_adjacent.has_page_break and as_if_adjacent.continues_under_marker() else False

    def _announce(self, part: Part) -> None:
        self._hand_over()
        self._announced = part.table
        for listener in self._listeners:
            listener.begin(part)

    def _under_known_heading(self, run: Run) -> tuple[Table, Link, Gap] | None:
        """The quick way, for a heading that is repeated to the letter right above rows like the earlier ones."""
        texts = _squeezed(run.above[-MOST_LINES:])
        table = next(filter(None, map(self._by_heading.get, reversed(texts))), None)
        if table is None or texts[-len(table.head) :] != table.head:
            return None
        if (table.layout.separator, table.layout.width) != (run.layout.separator, run.layout.width):
            return None
        run.use(table.layout)
        gap = self._gap(table, run)
        return table, gap.under_same_heading(), gap

    def _under_other_text(self, run: Run) -> tuple[Table, Link, Gap | None]:
        heading = _settle(run)
        lines = heading.lines
        table = self._by_heading.get(lines[-1].squeezed) if lines else None
        if table and all(map(str.__eq__, _squeezed(table.heading_lines[::-1]), _squeezed(lines[::-1]))):
            if run.layout.is_delimited and all(map(table.layout.is_whole, run.texts)):
                run.use(table.layout)
            else:
                table.layout, table.heading, self._announced = run.layout, heading, None
            gap = self._gap(table, run)
            return table, gap.under_same_heading(), gap
        if self._table and _may_be_named_rows(self._table, run):
            run.use(self._table.layout)
            return self._table, Link.UNCERTAIN, None
        earlier = self._table_like(run)
        if earlier:
            own_layout = run.layout
            run.use(earlier.layout)
            gap = self._gap(earlier, run)
            link = _link_without_heading(earlier, gap, run, lines)
            if link == Link.LOOKALIKE:
                self._announce(Part(earlier, link, run.lines[0]))
            elif link:
                return earlier, link, gap
            run.use(own_layout)
        lines = lines or [line for line in heading.unsure_lines[-1:] if not line.is_marker]
        table = Table(run.layout, heading, lines, run.key_width())
        if lines:
            table.head = _squeezed([line for line in run.above if line.number >= lines[0].number])
            _remember(self._by_heading, lines[-1].squeezed, table)
        return table, Link.FIRST, None

    def _table_like(self, run: Run) -> Table | None:
        layout, last = run.layout, self._table
        same_shape = self._by_shape.get((layout.separator, layout.width))
        if same_shape and same_shape.layout.starts_with_number == layout.starts_with_number:
            return same_shape
        is_alike = last is not None and last.layout.separator == layout.separator
        return last if is_alike and last and last.layout.fits(run.texts[0]) else None

    def _gap(self, table: Table, run: Run) -> Gap:
        lines = _without_heading(run.above, table)
        return Gap(table, lines, run.key(0, table.key_width), is_adjacent=table is self._table)


def _settle(run: Run) -> Heading:
    """Gives the run the layout that most of its rows have, and finds its heading."""
    run.use(Layout.of(run.texts, run.layout.separator))
    run.settle_start()
    heading = Heading(run.above, run.layout)
    if not heading.lines and run.starts_with_heading():
        run.demote_first_row()
        run.use(Layout.of(run.texts, run.layout.separator))
        heading = Heading(run.above, run.layout)
    if run.layout.is_delimited and heading.lines:
        run.layout.longest = max(heading.width, run.layout.width)
    return heading


def _link_without_heading(table: Table, gap: Gap, run: Run, own_heading: list[TextLine]) -> Link | None:
    """The run has a heading of its own only if that is more than words that happen to be as many as its columns."""
    is_whole = any(map(table.layout.is_whole, run.texts[:3]))
    if not own_heading:
        return gap.under_no_heading(is_whole, run.follows_blank)
    text = own_heading[-1].text
    old_words = {word for line in table.heading_lines for word in text_lines.wording(line.text)}
    if not is_whole or old_words & set(text_lines.wording(text)):
        return None
    is_comment = text_lines.is_comment(text)
    if text_lines.is_page_header(text) or (is_comment and (gap.goes_on or not table.heading_lines)):
        return gap.under_no_heading(is_whole, run.follows_blank)
    return Link.UNCERTAIN if gap.counts_on and table.stride and _TWO_WORDS.fullmatch(text) else None


def _without_heading(above: Sequence[TextLine], table: Table) -> list[TextLine]:
    """A label of a step that stands between the heading and the rows is no part of the heading."""
    head = {text for text in table.head if not re.search(r"[\s=]\d[\d.]*(?!\S)", text)}
    head.update(_squeezed([*table.heading_lines, *table.heading.lines]))
    return [line for line in above if line.is_marker or line.squeezed not in head]


def _may_be_named_rows(table: Table, run: Run) -> bool:
    """Whether rows with names follow numbered ones at once, and are not known to be their footer."""
    layout = table.layout
    if (
        run.lines[0] != table.last_line + 1
        or run.layout.numeric != layout.numeric[1:]
        or run.layout.width != layout.width
    ):
        return False
    is_footer = is_summary(layout.split(run.texts[0])[0], is_set_apart=True) or text_lines.is_remark(run.texts[0])
    return layout.starts_with_number and not is_footer and not table.heading.starts_with_clock


def _is_overflow(line: str, layout: Layout) -> bool:
    """Whether a line of stars is a row whose every number was too wide for its field."""
    cells = layout.split(line)
    is_narrow = len(line.rstrip()) <= max(len(layout.model), 16)
    return len(cells) == layout.width and is_narrow and all(map(stands_for_number, cells))


def _name_in(line: str) -> str:
    return " ".join(line.split(maxsplit=2)[:2])


def _squeezed(lines: Sequence[TextLine]) -> list[str]:
    return [line.squeezed for line in lines]


def _remember(tables: dict[Name, Table], name: Name, table: Table) -> None:
    tables.pop(name, None)
    tables[name] = table
    if len(tables) > _REMEMBERED_TABLES:
        del tables[next(iter(tables))]
