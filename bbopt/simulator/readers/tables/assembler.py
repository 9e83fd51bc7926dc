"""Joins runs of rows into tables, and hands them to the listeners in batches."""

from collections.abc import Sequence
from typing import Protocol

from bbopt.simulator.readers.tables import links, text_lines
from bbopt.simulator.readers.tables.catalog import Catalog, Placement, without_heading
from bbopt.simulator.readers.tables.layout import Layout
from bbopt.simulator.readers.tables.links import Gap
from bbopt.simulator.readers.tables.rows import Link, Part, Rows, Table
from bbopt.simulator.readers.tables.runs import Run
from bbopt.simulator.readers.tables.sections import Section, has_only_column_titles
from bbopt.simulator.readers.tables.text_lines import TextLine

_KEYS_PER_BATCH = 60  # at its end, which show how its first column counts


class Listener(Protocol):
    is_done: bool  # it wants nothing more until the next marker

    def begin(self, part: Part) -> None: ...

    def add(self, rows: Rows) -> None: ...

    def end(self, bare_marker: TextLine | None) -> None:
        """The file has ended, perhaps with a marker that has no rows below it."""


class Assembler:
    def __init__(self, listeners: Sequence[Listener]) -> None:
        self._listeners = listeners
        self.catalog, self.section = Catalog(), Section()
        self._announced: tuple[Table, Layout] | None = None  # those of the last part
        self._stray_line: int | None = None  # if the last run was a stray line
        self._batch: Rows | None = None

    @property
    def wants_nothing(self) -> bool:
        """Whether the lines up to the next marker can be skipped."""
        return self.section.is_past and all(listener.is_done for listener in self._listeners)

    def take(self, run: Run) -> None:
        """Takes the rows that the run has gathered. It may go on to gather more."""
        table = run.table = run.table or self._begin(run)
        count = len(run.lines)
        first = max(count - _KEYS_PER_BATCH, 0)
        keys = [run.key(row, table.key_columns) for row in range(first, count)]
        table.stride = max(table.stride, links.longest_step([() if first else table.last_key, *keys]))
        links.advance(table, [run.key(0, table.key_columns), *keys], count, run.lines[-1])
        self._add_to_batch(run)
        run.clear()

    def finish(self) -> None:
        self._hand_over()
        for listener in self._listeners:
            listener.end(self.section.bare_marker)

    def _begin(self, run: Run) -> Table:
        """Finds the run's table, and tells the listeners unless its rows simply go on."""
        if run.follows_doubtful_row and self.catalog.last:
            self._announce(Part(self.catalog.last, Link.UNDER_WORDS, run.above[-1].number))
        placement = self.catalog.place(run)
        table = placement.table
        if placement.lookalike:
            self._announce(Part(placement.lookalike, Link.LOOKALIKE, run.lines[0]))
        titles = without_heading(run.above, table)
        was_past = self.section.is_past
        part = self._part(run, placement, titles)
        is_news = self._announced != (table, table.layout) or part.is_past_marker != was_past
        if is_news or part.link != Link.CONTINUES:
            self._announce(part)
        if part.link not in (Link.CONTINUES, Link.UNCERTAIN):
            links.start_block(table, titles, is_restart=part.link == Link.RESTART)
        run.is_stray = part.is_stray
        self._stray_line = part.line if part.is_stray else None
        if not part.is_stray:
            self.catalog.note_rows(table)
        return table

    def _part(self, run: Run, placement: Placement, titles: list[TextLine]) -> Part:
        table, link = placement.table, placement.link
        continues = self._continues_under_marker(run, placement, titles)
        if continues:
            link = Link.CONTINUES
        elif self.section.bare_marker and link in (Link.CONTINUES, Link.UNCERTAIN):
            link = Link.NEXT_BLOCK
        is_clock_running = link == Link.CONTINUES and table.heading.starts_with_clock
        marker = self.section.meet_rows([] if is_clock_running else titles, table)
        is_lone_line = link == Link.FIRST and len(run.lines) == 1 and not table.heading_lines
        return Part(
            table,
            link,
            run.lines[0],
            key=run.key(0, table.key_columns),
            title=text_lines.title_among(titles),
            marker=None if continues else marker,
            may_continue_block=continues is None,
            is_past_marker=self.section.is_past,
            is_under_marker=has_only_column_titles(titles, table),
            is_stray=is_lone_line and not run.layout.starts_with_number,
            follows_stray=self._stray_line is not None and all(title.number <= self._stray_line for title in titles),
        )

    def _continues_under_marker(self, run: Run, placement: Placement, titles: list[TextLine]) -> bool | None:
        """Whether a marker above the run only repeats the title of a table that goes on. None if that is in doubt."""
        earlier = self.section.table
        if self.section.bare_marker is None or earlier is None:
            return False
        if placement.gap and placement.table is self.catalog.last:
            return placement.gap.continues_under_marker()
        as_if_adjacent = Gap(earlier, titles, run.key(0, earlier.key_columns), is_adjacent=True)
        return None if as_if_adjacent.has_page_break and as_if_adjacent.continues_under_marker() is not False else False

    def _announce(self, part: Part) -> None:
        self._hand_over()
        self._announced = (part.table, part.table.layout)
        for listener in self._listeners:
            listener.begin(part)

    def _add_to_batch(self, run: Run) -> None:
        layout = run.layout
        for number, line, numbers in zip(run.lines, run.texts, run.numbers, strict=True):
            has_name = numbers is None or not layout.starts_with_number
            is_summary = has_name and layout.sums_up(line, is_set_apart=number in run.set_apart)
            batch = self._batch
            if batch is None or batch.is_summary != is_summary or len(batch.lines) >= run.most_rows:
                self._hand_over()
                batch = self._batch = Rows(layout, is_summary)
            batch.lines.append(number)
            batch.texts.append(line)
            batch.numbers.append(numbers or layout.numbers(line))

    def _hand_over(self) -> None:
        batch, self._batch = self._batch, None
        if batch:
            for listener in self._listeners:
                listener.add(batch)
