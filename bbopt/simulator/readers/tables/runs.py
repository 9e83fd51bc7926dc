"""A run is lines that follow each other and look like rows of one table."""

import math
import re
from collections.abc import Sequence

from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.heading import MOST_LINES
from bbopt.simulator.readers.tables.layout import (
    Layout,
    Misfit,
    has_wide_gaps,
    is_labelled,
    is_numbered_with_colon,
    is_numeric,
)
from bbopt.simulator.readers.tables.rows import Key, Table
from bbopt.simulator.readers.tables.text_lines import TextLine
from bbopt.text.numbers import stands_for_number
from bbopt.text.tables import BLANKS, headings_in, separator_of_row, split_cells

BATCH_ROWS = 1000
_BATCH_CELLS = 100_000
_LEAST_BATCH_ROWS = 50
_MAY_HAVE_NUMBER = re.compile(r"\d|\*\*|[nN][aA][nN]|[iI][nN][fF]")
_DELIMITERS = ("\t", ";", "|", ",")
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+(?:[eE][-+]?\d+)?\s*")
_COLUMN_OF_NAMES = re.compile("name|quantity|parameter|variable|item|key|output|metric|part|label", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\(*[-+.\d][-+.\deEdD]*\)*[\s;|]+\(*[-+.\d][-+.\deEdD]*(?![^\s);|])")


class Run:
    def __init__(self, layout: Layout, above: list[TextLine], follows_blank: bool) -> None:
        self.layout, self.above, self.follows_blank = layout, above, follows_blank
        self.most_rows = min(BATCH_ROWS, max(_BATCH_CELLS // layout.width, _LEAST_BATCH_ROWS))  # held at a time
        self.table: Table | None = None  # once it is known
        self.is_stray = False
        self.follows_doubtful_row = False  # the line above it is a row of words, or its heading
        self.lines: list[int] = []
        self.texts: list[str] = []
        self.numbers: list[list[float] | None] = []  # None for a row that is not plain
        self.set_apart: set[int] = set()  # the lines below a blank one or a rule

    def add(self, number: int, line: str, numbers: list[float] | None) -> None:
        self.lines.append(number)
        self.texts.append(line)
        self.numbers.append(numbers)

    def clear(self) -> None:
        self.lines, self.texts, self.numbers, self.set_apart = [], [], [], set()

    def use(self, layout: Layout) -> None:
        same = ("separator", "width", "numeric", "has_commas")
        if any(getattr(layout, name) != getattr(self.layout, name) for name in same):
            self.numbers = list(map(layout.plain_numbers, self.texts))
        self.layout = layout

    def settle_start(self) -> None:
        """The first row was chosen with no others to go by, so it may be a heading, or come after a damaged row."""
        while len(self.lines) > 1 and not self.layout.fits(self.texts[0]):
            self.demote_first_row()
        while self.above and self.above[-1].number == self.lines[0] - 1 and self._is_row(self.above[-1]):
            line = self.above.pop()
            self.lines.insert(0, line.number)
            self.texts.insert(0, line.text)
            self.numbers.insert(0, None)

    def starts_with_heading(self) -> bool:
        """Whether the first line is like `time,0.1,0.2`: it alone has a word in the first column."""
        first = self.layout.split(self.texts[0])[0]
        if len(self.texts) < 2 or any(map(str.isdigit, first)) or stands_for_number(first):
            return False
        return all(stands_for_number(self.layout.split(line)[0]) for line in self.texts[1:])

    def demote_first_row(self) -> None:
        self.above.append(TextLine(self.lines.pop(0), self.texts.pop(0), self.follows_blank))
        self.numbers.pop(0)

    def shares_a_name_with(self, line: str) -> bool:
        """Whether the line has a name of the heading above these rows."""
        names = {name for text in self.above[-2:] for name in self.layout.split(text.text) if name}
        return not names.isdisjoint(self.layout.split(line))

    def may_end_with_heading_of(self, line: str) -> bool:
        return self.layout.may_be_heading(self.texts[-1]) and any(map(stands_for_number, self.layout.split(line)))

    def pop_row(self) -> tuple[int, str]:
        self.numbers.pop()
        return self.lines.pop(), self.texts.pop()

    def key_columns(self) -> range:
        """The first, or two if it repeats and the second counts, as elements and their integration points do."""
        if self.layout.model.startswith("0  ") and self._is_below_page_header():
            return range(1, 2)  # after Fortran's carriage control
        keys = [key for row in range(min(len(self.lines), 20)) if len(key := self.key(row, range(2))) == 2]
        repeats = len({first for first, _ in keys}) < len(keys) == len(set(keys))
        texts = (self.layout.quick_split(line) for line in self.texts[:20])
        are_counts = all(cells[1].strip().isdigit() for cells in texts if len(cells) == self.layout.width > 1)
        return range(2 if repeats and are_counts else 1)

    def key(self, row: int, columns: range) -> Key:
        """Empty if the row has none."""
        numbers = self.numbers[row]
        if columns.start:  # only some of the rows have the carriage control, and the layout may lack its column
            return (_as_key(self.texts[row].split()[1]),) if re.match(r"0  +\S", self.texts[row]) else ()
        if numbers and self.layout.numeric[: columns.stop] == list(columns) and math.isfinite(numbers[0]):
            return tuple(numbers[: columns.stop])
        try:
            cells = self.layout.cells(self.texts[row])
        except Misfit:
            cells = self.layout.split(self.texts[row])
        return tuple(map(_as_key, cells[: columns.stop])) if cells[0] else ()

    def _is_below_page_header(self) -> bool:
        texts = [line.text for line in self.above]
        return any(text_lines.is_page_header(text) or text_lines.is_spaced_title(text) for text in texts)

    def _is_row(self, line: TextLine) -> bool:
        cells = self.layout.split(line.text)
        if line.is_marker or len(cells) != self.layout.width:
            return False
        if not any(map(stands_for_number, cells)):
            return self._is_failed_row(line.text, cells)
        is_sure = self.layout.starts_with_number or (self.layout.is_delimited and not text_lines.is_comment(line.text))
        if is_sure and self.layout.plain_numbers(line.text):
            return True  # though a word such as `warning` is in it
        return stands_for_number(cells[0]) == self.layout.starts_with_number and self.layout.fits(line.text)

    def _is_failed_row(self, line: str, cells: list[str]) -> bool:
        """Whether a line such as `wing,failed` is a row with no result, and not a line of the heading."""
        layout = self.layout
        has_heading = len(self.above) > 1 and len(layout.split(self.above[-2].text)) == layout.width
        is_named = not layout.starts_with_number and re.fullmatch(r"(?!units?$)\w.*", cells[0], re.IGNORECASE)
        may_be_heading = not layout.is_delimited and "err" in line.lower()
        return bool(has_heading and is_named and not may_be_heading and layout.is_complete(line))

    def has_decimal_commas(self) -> bool:
        """Whether lines such as `1,5` are one column, as they are below a heading of one word."""
        is_one_name = (
            bool(self.above) and not self.above[-1].is_marker and re.fullmatch(r"\s*\w+\s*", self.above[-1].text)
        )
        return bool(is_one_name) and all(map(_DECIMAL_COMMA.fullmatch, self.texts))


def separator_if_row(line: str, above: Sequence[TextLine]) -> str | None:
    """What sets the cells apart, if the line can be the first row of a table."""
    if not _MAY_HAVE_NUMBER.search(line) or " = " in line or text_lines.is_comment(line):
        return None
    separator = _separator(line, above)
    cells = split_cells(line, separator)
    names = above[-1].text.split() if above and not above[-1].is_marker else []
    if is_numbered_with_colon(cells):  # its first column may have no name
        is_headed = len(cells) - len(names) in (0, 1) and len(names) > 1 and not is_labelled(names)
        return separator if is_headed and not text_lines.is_sentence(above[-1].text) else None
    if is_labelled(cells) or not any(map(stands_for_number, cells)):
        return None
    if text_lines.is_page_header(line) or text_lines.is_warning(line):
        return None
    if text_lines.is_step_label(line) or text_lines.is_aside(line):
        return separator if len(names) == len(cells) and _COLUMN_OF_NAMES.fullmatch(names[0]) else None
    if is_numeric(cells):
        return separator
    return separator if above and _has_heading(line, cells, separator, above) else None


def _separator(line: str, above: Sequence[TextLine]) -> str:
    """A delimiter that a line above has too, or else the one that the row itself suggests."""
    for delimiter in _DELIMITERS:
        if delimiter not in line:
            continue
        cells = split_cells(line, delimiter)
        if any(map(_TWO_NUMBERS.match, cells)) and delimiter in "\t," and '"' not in line:
            continue  # the commas are decimal ones, or the tabs part vectors
        for heading in _nearest(above):
            names = split_cells(heading, delimiter)
            is_padded = delimiter == "\t" and any(not a and not b for a, b in zip(names[:-1], cells[:-1], strict=False))
            if len(names) > 1 and not is_padded and (delimiter != "\t" or len(names) >= len(cells) - 1):
                return delimiter
    return separator_of_row(line)


def _has_heading(line: str, cells: list[str], separator: str, above: Sequence[TextLine]) -> bool:
    """A row with few numbers in it is known as one only by the heading above it."""
    if separator != BLANKS:
        headings = (split_cells(heading, separator) for heading in _nearest(above))
        return any(len(names) >= len(cells) and not any(map(stands_for_number, names)) for names in headings)
    nearest = above[-1].text
    if not (has_wide_gaps(line) and has_wide_gaps(nearest)) or is_labelled(nearest.split()):
        return False
    widths = {len(cells), len(re.split(r"\s{2,}", line.strip()))}
    is_plain = not any(map(stands_for_number, nearest.split()))
    return is_plain and any(len(heading.cells) in widths for heading in headings_in(nearest))


def _nearest(above: Sequence[TextLine]) -> list[str]:
    return [above[-index].text for index in range(1, min(len(above), MOST_LINES) + 1)]


def _as_key(cell: str) -> float | str:
    try:
        number = float(cell.removesuffix(":").replace(",", ".").replace("D", "E"))
    except ValueError:
        return cell
    return number if math.isfinite(number) else cell
