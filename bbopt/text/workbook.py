"""The sheets of an `.xlsx` workbook as CSV text, so that they are read by the same rules as any other table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

from bbopt import capacity
from bbopt.text.suggestions import not_among
from bbopt.text.wording import excerpt

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_BYTES = 2 * capacity.TABLE_BYTES
_MOST_PARTS = 10_000
_MOST_CELLS = 5_000_000  # empty ones too
_MOST_ROWS = 1_048_576  # as in Excel
_MOST_COMPRESSION = 100  # real sheets reach about 20
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
UNCALCULATED = "formula with no saved value"


class BadWorkbook(Exception):
    """The message names the cause and the cure, and has no full stop."""


@dataclass
class Sheet:
    name: str
    rows: list[list[str]] = field(default_factory=list)  # from the sheet's first row and column
    percent_columns: set[int] = field(default_factory=set)  # where 0.05 is shown as 5%

    def as_csv(self) -> str:
        """Each row is one line, so that a line's number is its row's."""
        width = max(2, *map(len, self.rows))
        if width * sum(map(bool, self.rows)) > _MOST_CELLS:
            raise _too_large()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(row and row + [""] * (width - len(row)) for row in self.rows)
        return text.getvalue()


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(data: bytes, name: str | None) -> list[Sheet]:
    """The sheet of that name or, without a name, each that is neither hidden nor empty. There is at least one."""
    try:
        has_formulas = _inspect(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl does not know
            sheets = [sheet for sheet in _sheets(data, name, has_formulas) if any(sheet.rows)]
    except BadWorkbook:
        raise
    except Exception:  # openpyxl lets the errors of its parsers through, of any type
        raise BadWorkbook("it is damaged, or no .xlsx workbook. Save its sheet as CSV, or anew as .xlsx") from None
    if not sheets:
        raise BadWorkbook(f"the sheet `{excerpt(name)}` is empty" if name else "the workbook is empty")
    return sheets


def _too_large() -> BadWorkbook:
    limits = f"{_MOST_UNPACKED_BYTES // capacity.MEGABYTE} MB unpacked, and {_MOST_CELLS:,} cells"
    return BadWorkbook(f"a workbook takes at most {limits}. Save the table alone in a new one")


def _inspect(data: bytes) -> bool:
    """Whether the workbook has formulas. Refuses one that would take long to unpack."""
    if len(data) > capacity.TABLE_BYTES:
        raise _too_large()
    if data.startswith(_OLD_OFFICE):
        raise BadWorkbook("it is an .xls workbook, or has a password. Save it as .xlsx with none, or as CSV")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)  # `zipfile` unpacks no more than a part declares
        is_inflated = any(p.file_size > capacity.MEGABYTE + _MOST_COMPRESSION * p.compress_size for p in parts)
        if len(parts) > _MOST_PARTS or unpacked > _MOST_UNPACKED_BYTES or is_inflated:
            raise _too_large()
        return any(_FORMULA.search(archive.read(part)) for part in parts if "worksheets/" in part.filename)


def _sheets(data: bytes, name: str | None, has_formulas: bool) -> Iterator[Sheet]:
    import openpyxl  # slow to import

    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
    titles = [sheet.title for sheet in values.worksheets]
    if name is None:
        chosen = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    else:
        chosen = [title for title in titles if title.strip().casefold() == name.strip().casefold()][:1]
        if not chosen:
            raise BadWorkbook(f"`{excerpt(name)}` {not_among(name, titles, 'one of its sheets')}".removesuffix("."))
    cells = 0
    for title in chosen:
        sheet = Sheet(title)
        written = _rows_of(formulas[title]) if formulas else repeat(())
        for row, row_as_written in zip(_rows_of(values[title]), written, strict=False):
            cells += len(row)
            if cells > _MOST_CELLS or len(sheet.rows) > _MOST_ROWS:
                raise _too_large()
            sheet.rows.append(_texts(row, row_as_written) if row else [])
            if row:
                sheet.percent_columns.update(column for column, cell in enumerate(row) if _is_percent(cell))
        yield sheet


def _rows_of(worksheet: Any) -> Iterator[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # some programs declare too few rows, which would then be dropped
    yield from worksheet.iter_rows()


def _texts(row: tuple[Any, ...], row_as_written: tuple[Any, ...]) -> list[str]:
    texts = ["" if cell.value is None else " ".join(str(cell.value).split()) for cell in row]
    for column, cell in enumerate(row_as_written):
        if cell.data_type == "f" and not texts[column] and row[column].data_type == "n":
            texts[column] = UNCALCULATED
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _is_percent(cell: Any) -> bool:
    return isinstance(cell.value, int | float) and cell.number_format.endswith("0%")
