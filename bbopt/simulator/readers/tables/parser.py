"""Sorts a file's lines into text and runs of rows."""

from collections import deque
from collections.abc import Iterable, Sequence

from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.assembler import Assembler, Listener
from bbopt.simulator.readers.tables.layout import Layout
from bbopt.simulator.readers.tables.runs import Run, separator_if_row
from bbopt.simulator.readers.tables.text_lines import PAGE_BREAK, TextLine
from bbopt.text.numbers import stands_for_number
from bbopt.text.tables import BLANKS

_LONGEST_LINE = 1_000_000  # characters, of a heading or a row
_LONG_LINE = "(a line too long for a table)"
_REMEMBERED_LINES = 40  # of text
_LINES_ABOVE_MARKER = 12


class Parser:
    """Tells its listeners of each table in the file or, with a marker, of those from the first marker on."""

    def __init__(self, listeners: Sequence[Listener], marker: str | None, marker_lines: Iterable[int] = ()) -> None:
        """`marker_lines`, if given, are those of the markers that count, and the text is not looked for."""
        self._assembler = Assembler(listeners)
        self._marker_lines = set(marker_lines)
        self._marker = None if self._marker_lines else marker
        self._is_idle = marker is not None
        self._skipped: deque[tuple[int, str]] = deque(maxlen=_LINES_ABOVE_MARKER)
        self._texts: deque[TextLine] = deque(maxlen=_REMEMBERED_LINES)  # since the last rows
        self._follows_blank = False
        self._follows_rule = False  # or a blank line
        self._run: Run | None = None

    def feed(self, lines: Sequence[tuple[int, str]]) -> None:
        marker, marker_lines = self._marker, self._marker_lines
        if self._is_idle and marker_lines and not any(lines[0][0] <= n <= lines[-1][0] for n in marker_lines):
            lines = lines[-_LINES_ABOVE_MARKER:]
        for number, whole_line in lines:
            run = self._run
            line = whole_line if len(whole_line) <= _LONGEST_LINE else _LONG_LINE
            if number in marker_lines or (marker is not None and marker in whole_line):
                self._note_marker(number, line)
            elif self._is_idle:
                self._skipped.append((number, line))
            elif run and (numbers := run.layout.plain_numbers(line)):
                self._add_row(run, number, line, numbers)
            else:
                self._sort(number, line)

    def finish(self) -> None:
        self._end_run()
        if self._assembler.catalog.last is None:
            self._take_labels_for_rows()
        self._assembler.finish()

    def _take_labels_for_rows(self) -> None:
        """Lines such as `load 3` at the end of a file without rows label nothing, so they are its rows."""
        rows = text_lines.named_values(self._texts)
        if not rows:
            return
        first = rows[0]
        self._texts = deque(text for text in self._texts if text.number < first.number)
        run = self._start_run(Layout(first.text, BLANKS), first.number, first.text)
        for row in rows[1:]:
            self._add_row(run, row.number, row.text, None)
        self._end_run()

    def _note_marker(self, number: int, line: str) -> None:
        self._end_run()
        if self._is_idle:  # the lines above a marker may say which load case it is of
            for earlier, text in self._skipped:
                if separator_if_row(text, []):
                    self._texts.clear()
                elif not text_lines.is_rule(text):
                    self._texts.append(TextLine(earlier, text))
            self._skipped.clear()
            self._is_idle, self._assembler.catalog.last = False, None
        if line.startswith(PAGE_BREAK):
            self._add_text(number, PAGE_BREAK)
        self._add_text(number, line.lstrip(PAGE_BREAK), is_marker=True)
        self._assembler.section.open(self._texts[-1])

    def _sort(self, number: int, line: str) -> None:
        run = self._run
        if line.startswith(PAGE_BREAK) or self._is_page_control(line):
            self._add_text(number, PAGE_BREAK)
            line, run = line[1:], None
        elif self._is_spacing_control(line):
            line = ""
        is_parted = self._follows_rule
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

    def _is_spacing_control(self, line: str) -> bool:
        """In the same manner, a lone `0` is an empty line."""
        if line.rstrip() != "0":
            return False
        if self._run:
            return self._run.layout.width > 1 and self._run.layout.model.startswith(("  ", "0  "))
        return any(text_lines.is_page_header(text.text) for text in self._texts)

    def _extends(self, run: Run, line: str, is_parted: bool) -> bool:
        layout = run.layout
        if any(line == text.text for text in run.above):
            return False
        is_whole = len(layout.split(line)) == layout.width
        if layout.fits(line):
            return not is_parted or (is_whole and (layout.starts_with_number or layout.is_complete(line)))
        is_named_row = layout.is_delimited and is_whole and not layout.starts_with_number and not is_parted
        if is_named_row and layout.may_be_heading(line) and run.shares_a_name_with(line):
            return False
        return is_named_row and not (text_lines.is_comment(line) or text_lines.is_remark(line) or ": " in line)

    def _layout_if_row(self, line: str) -> Layout | None:
        separator = separator_if_row(line, self._texts)
        last = self._assembler.catalog.last
        if last and separator != last.layout.separator and _is_like(line, last.layout, is_row=separator is not None):
            separator = last.layout.separator
        return Layout(line, separator) if separator else None

    def _add_text(self, number: int, line: str, is_marker: bool = False) -> None:
        self._end_run()
        text = TextLine(number, line, self._follows_blank, is_marker)
        self._texts.append(text)
        self._follows_blank = self._follows_rule = False
        self._assembler.catalog.note_text(text)

    def _start_run(self, layout: Layout, number: int, line: str) -> Run:
        follows_blank = self._follows_blank or any(text.follows_blank for text in self._texts)
        run = self._run = Run(layout, list(self._texts), follows_blank)
        self._texts.clear()
        self._add_row(run, number, line, layout.plain_numbers(line))
        return run

    def _add_row(self, run: Run, number: int, line: str, numbers: list[float] | None) -> None:
        if run.lines and run.numbers[-1] is None and run.may_end_with_heading_of(line):
            self._start_run_under_words(run, number, line)
            return
        if len(run.lines) >= run.most_rows:
            self._pass_on(run)
        if self._follows_rule:
            run.set_apart.add(number)
            self._follows_blank = self._follows_rule = False
        run.add(number, line, numbers)

    def _start_run_under_words(self, run: Run, number: int, line: str) -> None:
        """The run's last row has only words, and rows follow, so it may be the heading of another table."""
        self._add_text(*run.pop_row())
        self._start_run(Layout(line, run.layout.separator), number, line).follows_doubtful_row = True

    def _end_run(self) -> None:
        run, self._run = self._run, None
        if run and run.lines:
            self._pass_on(run)

    def _pass_on(self, run: Run) -> None:
        last_row = TextLine(run.lines[-1], run.texts[-1], run.follows_blank)
        self._assembler.take(run)
        if run.is_stray:  # it parts neither a table from its heading, nor one part of a table from the next
            self._texts.extend([*run.above, last_row])
        if self._assembler.wants_nothing:
            self._is_idle, self._run = True, None


def _is_like(line: str, layout: Layout, is_row: bool) -> bool:
    """Whether a line is a row of the last table, though with no heading above it it would pass for something else."""
    if layout.is_delimited:
        return layout.separator in line and layout.is_whole(line) and layout.fits(line)
    is_plain = not is_row and layout.plain_numbers(line) is not None
    return is_plain and not (text_lines.is_remark(line) or text_lines.is_comment(line))


def _is_overflow(line: str, layout: Layout) -> bool:
    """Whether a line of stars is a row whose every number was too wide for its field."""
    cells = layout.split(line)
    is_narrow = len(line.rstrip()) <= max(len(layout.model), 16)
    return len(cells) == layout.width and is_narrow and all(map(stands_for_number, cells))
