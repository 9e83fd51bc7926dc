"""The tables that have been seen so far, and which of them a new run of rows belongs to."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.heading import MOST_LINES, Heading
from bbopt.simulator.readers.tables.layout import Layout, is_summary
from bbopt.simulator.readers.tables.links import Gap
from bbopt.simulator.readers.tables.rows import Link, Table
from bbopt.simulator.readers.tables.runs import Run
from bbopt.simulator.readers.tables.text_lines import TextLine
from bbopt.text.tables import BLANKS

_REMEMBERED_TABLES = 200
_ENDS_WITH_DECIMALS = re.compile(r"\s[-+]?\d*\.\d\S*\s*$")
_TWO_WORDS = re.compile(r"\s*[A-Z][a-z]+ [a-z]+\s*")

Name = TypeVar("Name")


class Placement(NamedTuple):
    table: Table
    link: Link
    gap: Gap | None = None  # between the table's earlier rows and these
    lookalike: Table | None = None  # an earlier table that the rows of this new one might belong to


class Catalog:
    def __init__(self) -> None:
        self.last: Table | None = None  # that of the last rows
        self._by_heading: dict[str, Table] = {}
        self._by_shape: dict[tuple[str, int], Table] = {}

    def place(self, run: Run) -> Placement:
        """Also gives the run its table's layout."""
        placement = self._under_known_heading(run) or self._under_remarks(run) or self._under_other_text(run)
        table = placement.table
        table.empty_heading = None
        for line in table.heading_lines:
            self._by_heading.get(line.squeezed, table).empty_heading = None
        return placement

    def note_rows(self, table: Table) -> None:
        self.last = table
        _remember(self._by_shape, (table.layout.separator, table.layout.width), table)

    def note_text(self, line: TextLine) -> None:
        table = self._by_heading.get(line.squeezed) if self._by_heading else None
        if table:
            table.empty_heading = line.number

    def _under_known_heading(self, run: Run) -> Placement | None:
        """The quick way, for a heading that is repeated to the letter right above rows like the earlier ones."""
        texts = _squeezed(run.above[-MOST_LINES:])
        table = next(filter(None, map(self._by_heading.get, reversed(texts))), None)
        if table is None or texts[-len(table.head) :] != table.head:
            return None
        layout = table.layout
        if layout.separator != run.layout.separator:
            return None
        if layout.width != run.layout.width and not all(map(layout.is_whole, run.texts)):
            return None
        run.use(table.layout)
        gap = self._gap(table, run)
        return Placement(table, gap.under_same_heading(), gap)

    def _under_remarks(self, run: Run) -> Placement | None:
        """The quick way for plain rows that count on below warnings, of which a log may have thousands."""
        table = self.last
        if table is None or not run.above or not all(text_lines.is_warning(line.text) for line in run.above):
            return None
        if table.layout.separator != run.layout.separator or table.layout.plain_numbers(run.texts[0]) is None:
            return None
        run.use(table.layout)
        gap = self._gap(table, run)
        is_plain = gap.counts_on and not any(line.is_marker for line in run.above)
        return Placement(table, Link.CONTINUES, gap) if is_plain else None

    def _under_other_text(self, run: Run) -> Placement:
        heading = _settle(run)
        lines = heading.lines
        table = self._by_heading.get(lines[-1].squeezed) if lines else None
        if table and all(map(str.__eq__, _squeezed(table.heading_lines[::-1]), _squeezed(lines[::-1]))):
            if run.layout.is_delimited and all(map(table.layout.is_whole, run.texts)):
                run.use(table.layout)
            else:
                table.layout, table.heading = run.layout, heading
            gap = self._gap(table, run)
            return Placement(table, gap.under_same_heading(), gap)
        if self.last and _may_be_named_rows(self.last, run):
            run.use(self.last.layout)
            return Placement(self.last, Link.UNCERTAIN)
        earlier, lookalike = self._table_like(run), None
        if earlier:
            own_layout = run.layout
            run.use(earlier.layout)
            gap = self._gap(earlier, run)
            link = _link_without_heading(earlier, gap, run, lines)
            if link == Link.LOOKALIKE:
                lookalike = earlier
            elif link:
                return Placement(earlier, link, gap)
            run.use(own_layout)
        lines = lines or [line for line in heading.unsure_lines if _may_be_heading(line, run.above)][-1:]
        table = Table(run.layout, heading, lines, run.key_columns())
        if lines:
            table.head = _squeezed([line for line in run.above if line.number >= lines[0].number])
            _remember(self._by_heading, lines[-1].squeezed, table)
        return Placement(table, Link.FIRST, lookalike=lookalike)

    def _table_like(self, run: Run) -> Table | None:
        layout, last = run.layout, self.last
        same_shape = self._by_shape.get((layout.separator, layout.width))
        if same_shape and same_shape.layout.starts_with_number == layout.starts_with_number:
            return same_shape
        is_alike = last is not None and last.layout.separator == layout.separator
        return last if is_alike and last and last.layout.fits(run.texts[0]) else None

    def _gap(self, table: Table, run: Run) -> Gap:
        lines = without_heading(run.above, table)
        return Gap(table, lines, run.key(0, table.key_columns), is_adjacent=table is self.last)


def _settle(run: Run) -> Heading:
    """Gives the run the layout that most of its rows have, and finds its heading."""
    run.use(Layout.of(run.texts, BLANKS if run.has_decimal_commas() else run.layout.separator))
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
    if is_whole and own_heading[-1].number == table.last_line + 1 and _ENDS_WITH_DECIMALS.search(text):
        return Link.UNCERTAIN  # more likely a row that does not fit than a heading
    old_words = {word for line in table.heading_lines for word in text_lines.wording(line.text)}
    if not is_whole or old_words & set(text_lines.wording(text)):
        return None
    is_comment = text_lines.is_comment(text)
    was_comment = any(text_lines.is_comment(line.text) for line in table.heading_lines)
    if is_comment and (gap.goes_on or not was_comment):
        return gap.under_no_heading(is_whole, run.follows_blank)
    return Link.UNCERTAIN if gap.counts_on and table.stride and _TWO_WORDS.fullmatch(text) else None


def _may_be_heading(line: TextLine, above: Sequence[TextLine]) -> bool:
    is_above_marker = any(other.is_marker and other.number >= line.number for other in above)
    return not (is_above_marker or text_lines.is_step_label(line.text) or text_lines.is_warning(line.text))


def without_heading(above: Sequence[TextLine], table: Table) -> list[TextLine]:
    """A label of a step that stands between the heading and the rows is no part of the heading."""
    head = {text for text in table.head if not re.search(r"[\s=]\d[\d.]*(?!\S)", text)}
    head.update(_squeezed([*table.heading_lines, *table.heading.lines]))
    return [line for line in above if line.is_marker or line.squeezed not in head]


def _may_be_named_rows(table: Table, run: Run) -> bool:
    """Whether rows with names follow numbered ones at once, and are not known to be their footer."""
    layout = table.layout
    is_alike = run.layout.width == layout.width and run.layout.numeric == layout.numeric[1:]
    if run.lines[0] != table.last_line + 1 or not is_alike:
        return False
    is_footer = is_summary(layout.split(run.texts[0])[0], is_set_apart=True) or text_lines.is_remark(run.texts[0])
    return layout.starts_with_number and not is_footer and not table.heading.starts_with_clock


def _squeezed(lines: Sequence[TextLine]) -> list[str]:
    return [line.squeezed for line in lines]


def _remember(tables: dict[Name, Table], name: Name, table: Table) -> None:
    tables.pop(name, None)
    tables[name] = table
    if len(tables) > _REMEMBERED_TABLES:
        del tables[next(iter(tables))]
