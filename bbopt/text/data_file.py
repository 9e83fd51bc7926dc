"""A file that is one table, as a spreadsheet or Dakota saves it. No row is dropped or misread in silence."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bbopt import capacity
from bbopt.errors import InputError
from bbopt.text.encoding import decode
from bbopt.text.numbers import DecimalMark, decimal_mark, stands_for_number
from bbopt.text.suggestions import nearest_word
from bbopt.text.tables import Heading, headings_in, is_empty, simplified, unit_in
from bbopt.text.wording import as_sentence, counted, excerpt, printable, quoted, short_path
from bbopt.text.workbook import BadWorkbook, Sheet, is_workbook, read_sheets

_LINES_ABOVE_HEADING = 200
_LONGEST_HEADING = 100_000
_MOST_LINES_IN_A_CELL = 100
_MOST_ERRORS = 20


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


class DataFile:
    """Raises `InputError` if it has no heading. Errors in rows are gathered, for `raise_errors`."""

    def __init__(
        self, path: Path, names: Sequence[str], sheet: str | None = None, aliases: Mapping[str, str] | None = None
    ) -> None:
        """`names` are the columns that it must have. A column may be headed with its name's alias instead."""
        self._aliases = aliases or {}
        self._name = short_path(path)
        self._errors: list[tuple[int, str]] = []
        self._percent_columns: set[int] = set()
        lines = self._read(path, names, sheet).split("\n")
        self.heading_line, self.heading = self._find_heading(list(enumerate(lines[:_LINES_ABOVE_HEADING], 1)), names)
        self._units = (self.heading_line, self.heading.cells)  # where they stand, and the headings with them
        below = islice(enumerate(lines, 1), self.heading_line, None)
        self.rows = list(islice(self._rows(below), capacity.TABLE_ROWS + 1))
        if len(self.rows) > capacity.TABLE_ROWS:
            raise self.error(
                self.rows[-1].line, f"a table takes at most {capacity.TABLE_ROWS:,} rows. Keep the most useful."
            )

    def place_of(self, line: int) -> str:
        return f"{self._name}:{line}"

    def error(self, line: int, message: str) -> InputError:
        return InputError(printable(f"{self.place_of(line)}: {message}"))

    def complain(self, line: int, message: str) -> None:
        self._errors.append((line, message))

    def raise_errors(self) -> None:
        messages = [str(self.error(*error)) for error in sorted(self._errors)[:_MOST_ERRORS]]
        if len(self._errors) > _MOST_ERRORS:
            messages.append(f"... and {counted(len(self._errors) - _MOST_ERRORS, 'more error')}.")
        if messages:
            raise InputError("\n".join(messages))

    def column(self, name: str, unit: str = "") -> int | None:
        columns = self.heading.columns(name)
        if len(columns) > 1:
            raise self.error(self.heading_line, f"{len(columns)} columns are headed `{name}`. Rename all but one.")
        line, cells = self._units
        cell = cells[columns[0]] if columns else ""
        unindexed = cell.replace(name[name.find("[") :], "", 1) if name.endswith("]") else cell  # `[0]` is no unit
        if unit and simplified(unit_in(unindexed)) not in ("", simplified(unit)):
            cure = "Convert the column or, if the units are the same, spell them alike."
            raise self.error(line, f"the column is `{cell}`, but the problem has `{name}` in {unit}. {cure}")
        if columns and unit == "%" and columns[0] in self._percent_columns:
            cause = f"`{name}` is in %, and its cells are formatted as percentages, so that 5% is stored as 0.05"
            raise self.error(self.heading_line, f"{cause}. Enter them as plain numbers.")
        return columns[0] if columns else None

    def decimal_marks(self, columns: Sequence[int]) -> dict[int, DecimalMark | None]:
        """Each column's own or, if its cells do not show one, that of the others. None where both marks are used."""
        own = {column: {decimal_mark([row.cells[column]]) for row in self.rows} - {None} for column in columns}
        evidence = {column: marks or set().union(*own.values()) for column, marks in own.items()}
        return {column: next(iter(marks)) if len(marks) == 1 else None for column, marks in evidence.items()}

    def _read(self, path: Path, names: Sequence[str], sheet: str | None) -> str:
        try:
            with path.open("rb") as file:
                data = file.read(capacity.TABLE_BYTES + 1)
        except OSError as error:
            raise InputError(f"{self._name}: cannot be read: {error.strerror}.") from None
        if len(data) > capacity.TABLE_BYTES:
            raise self.error(
                1, f"a table takes at most {capacity.TABLE_BYTES // capacity.MEGABYTE} MB. Leave out other columns."
            )
        if is_workbook(data):
            try:
                return self._read_sheet(read_sheets(data, sheet), names)
            except BadWorkbook as error:
                raise self.error(1, as_sentence(str(error))) from None
        if sheet is not None:
            raise InputError(f"{self._name}: it is no workbook, so it has no sheet `{excerpt(sheet)}`. Leave that out.")
        return decode(data).removesuffix("\x1a")

    def _read_sheet(self, sheets: list[Sheet], names: Sequence[str]) -> str:
        """Of several sheets, the only one that has the columns."""
        fitting = [sheet for sheet in sheets if _has_columns(sheet, names)] or sheets
        if len(fitting) > 1:
            titles = quoted((sheet.name for sheet in fitting), "or")
            cure = f"Name one, as in `{{file: {self._name}, sheet: {fitting[0].name}}}`, or with --sheet for `predict`"
            raise BadWorkbook(f"the table could be on the sheet {titles}. {cure}")
        self._name += f"[{fitting[0].name}]"
        self._percent_columns = fitting[0].percent_columns
        return fitting[0].as_csv()

    def _find_heading(self, lines: Sequence[tuple[int, str]], names: Sequence[str]) -> tuple[int, Heading]:
        """Of the lines before any row that name the most columns, the last: a title may name them too."""
        best, most = (1, Heading((), ",")), 0
        for number, line in lines:
            if most == len(names) and _is_row(line, best[1], names):
                break
            headings = map(self._with_names, headings_in(line[:_LONGEST_HEADING]))
            count, heading = max(
                ((sum(bool(h.columns(n)) for n in names), h) for h in headings), key=lambda pair: pair[0]
            )
            if count and count >= most and heading != best[1]:
                best, most = (number, heading), count
        if missing := [name for name in names if not best[1].columns(name)]:
            guess = nearest_word(missing[0], best[1].cells)
            found = f"Its headings are {excerpt(quoted(best[1].cells))}. Rename the right one."
            cure = f"Is `{guess}` meant? Rename it." if guess else found if most else "The table needs a heading."
            raise self.error(best[0], f"no column is headed {quoted(missing, 'or')}. {cure}")
        for number, line in lines[: best[0] - 1]:
            if _is_row(line, best[1], names):
                raise self.error(number, f"this row stands above the heading, which is on line {best[0]}. Move it.")
        return best

    def _with_names(self, heading: Heading) -> Heading:
        names = {alias: name for name, alias in self._aliases.items() if name not in heading.cells}
        return Heading(tuple(names.get(cell, cell) for cell in heading.cells), heading.separator)

    def _rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        width, is_first = len(self.heading.cells), True
        for number, line in lines:
            if is_empty(line) or (line.startswith("# ") and not self._is_whole_row(line)):
                continue
            for _ in range(_MOST_LINES_IN_A_CELL):
                if not self._has_open_quote(line):
                    break
                line += " " + next(lines, (0, ""))[1]  # a note with line breaks in it
            if self._has_open_quote(line):
                self.complain(number, "a quote is opened here and never closed. Close it.")
                return
            cells = self.heading.split(line)
            if is_first and len(cells) == width and all(map(_is_unit, cells)):
                with_units = (
                    f"{name} {unit.strip('-')}".strip() for name, unit in zip(self.heading.cells, cells, strict=True)
                )
                self._units = (number, tuple(with_units))
            elif self._with_names(Heading(tuple(cells), self.heading.separator)) == self.heading:
                pass  # where files were joined
            elif len(cells) == width:
                yield Row(number, cells)
            else:
                cure = (
                    "Fill it up, or remove it."
                    if len(cells) < width
                    else "Put quotes around a cell that holds the separator."
                )
                self.complain(
                    number,
                    f"the row `{excerpt(line, 40)}` has {counted(len(cells), 'cell')}, and the heading {width}. {cure}",
                )
            is_first = False

    def _is_whole_row(self, line: str) -> bool:
        cells = self.heading.split(line)
        return (
            self.heading.is_delimited and len(cells) == len(self.heading.cells) and any(map(stands_for_number, cells))
        )

    def _has_open_quote(self, line: str) -> bool:
        """A quote within a cell, as for inches, opens nothing."""
        if '"' not in line:
            return False
        cell_start = rf"(?:^|(?<={re.escape(self.heading.separator[0])})) *"
        without_closed = re.sub(rf'{cell_start}"(?:[^"]|"")*+"', "", line)
        return re.search(f'{cell_start}"', without_closed) is not None


def _has_columns(sheet: Sheet, names: Sequence[str]) -> bool:
    headings = (Heading(tuple(row), ",") for row in sheet.rows[:_LINES_ABOVE_HEADING])
    return any(all(heading.columns(name) for name in names) for heading in headings)


def _is_unit(cell: str) -> bool:
    return re.fullmatch(r"-?|\[[^\]]*\]|\([^\d)][^)]*\)", cell) is not None


def _is_row(line: str, heading: Heading, names: Sequence[str]) -> bool:
    cells = heading.split(line)
    columns = [column for name in names for column in heading.columns(name)]
    return len(cells) == len(heading.cells) and 2 * sum(stands_for_number(cells[column]) for column in columns) > len(
        columns
    )
