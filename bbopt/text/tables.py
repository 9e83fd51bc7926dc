"""The cells and the heading of a table: CSV in any dialect, or columns set apart by blanks."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bbopt.text.numbers import stands_for_number

# Ways to set cells apart, the least ambiguous first. The last two mean any run of at least that many blanks.
WIDE_BLANKS, BLANKS = "  ", " "
SEPARATORS = ("\t", ";", "|", ",", BLANKS, WIDE_BLANKS)

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_UNUSUAL = re.compile(r'["()*]|[\d.][-+N]|\w-[\d.]+[ED]')  # a quote, a vector, or fields that touch
_UNIT = re.compile(r"\s*(?:\[[^\]]*\]|\([^)]*\))$")
_RULE = re.compile(r"[\s\-=_+|:#,;~\"]*")
_FIXED_FIELD = r"\d*\.\d+(?:[eEdD][+-]\d\d\d?)?"
_RUN_TOGETHER = re.compile(rf"[+-]?(?:{_FIXED_FIELD}|\d+)(?:-{_FIXED_FIELD})+")  # Fortran leaves no room for a sign
_NAME_TOUCHING = re.compile(r"([A-Za-z]\w*)((?:-\d*\.\d+[ED][+-]\d\d)+)")
_OVERFLOW_TOUCHING = re.compile(r"([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)?(\*{2,}|[-+]Infinity|[-+]Inf|NaN)(-[\d.eEdD+-]+)?")


def is_empty(line: str) -> bool:
    """Whether the line is blank, a ruling, or a spreadsheet's row with nothing in it."""
    return _RULE.fullmatch(line) is not None


def split_cells(line: str, separator: str) -> list[str]:
    if separator == WIDE_BLANKS:
        return re.split(r"\s{2,}", line.strip())
    if separator == BLANKS and not _UNUSUAL.search(line):
        return line.split()
    if separator == BLANKS:
        return [
            cell for in_quotes, word in _WORD.findall(line) for cell in (_numbers_in(word) if word else [in_quotes])
        ]
    if separator == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:  # a cell longer than any table's
        return [line]


def _numbers_in(word: str) -> list[str]:
    if _RUN_TOGETHER.fullmatch(word):
        return re.split(r"(?<=\d)(?=-)", word)
    if named := _NAME_TOUCHING.fullmatch(word):
        return [named[1], *_numbers_in(named[2])]
    if touching := _OVERFLOW_TOUCHING.fullmatch(word):
        return [part for part in touching.groups() if part]
    if word[0] == "(" or word[-1] == ")":  # OpenFOAM's vectors: (1 2 3)
        bare = word.strip("()")
        return [bare] if stands_for_number(bare) else [word]
    return [word]


def separator_of_row(line: str) -> str:
    """The separator of a table that has no heading, judged from one row."""
    for separator in (";", "|"):
        if separator in line:
            return separator
    words = line.split()
    has_decimal_commas = len(words) > 1 and all(re.fullmatch(r"[^,]+(?:,\d[^,.]*)?", word) for word in words)
    return "," if "," in line and not has_decimal_commas else BLANKS


def simplified(heading: str) -> str:
    """The heading without what differs between two people's spellings of it."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", heading).casefold()


def unit_in(heading: str) -> str:
    """`mm`, of `width [mm]` or `width (mm)`."""
    return unit[0].strip()[1:-1].strip() if (unit := _UNIT.search(heading)) else ""


def without_unit(heading: str) -> str:
    return _UNIT.sub("", heading)


@dataclass(frozen=True)
class Heading:
    cells: tuple[str, ...]
    separator: str

    @property
    def is_delimited(self) -> bool:
        return self.separator not in (BLANKS, WIDE_BLANKS)

    def split(self, line: str) -> list[str]:
        """A row's cells. Under a heading set apart by tabs or wide gaps, a row may make do with single blanks."""
        width = len(self.cells)
        has_blanks = self.separator == WIDE_BLANKS or (self.separator == "\t" and "\t" not in line)
        readings = [split_cells(line, separator) for separator in (self.separator, *([BLANKS] if has_blanks else []))]
        for cells in readings:
            while len(cells) > width and not cells[-1]:
                cells.pop()
        return next((cells for cells in readings if len(cells) == width), readings[-1])

    def columns(self, name: str) -> list[int]:
        """Where the name stands: as it is spelled, or else in another letter case or spacing, or before a unit."""
        for spelling in (str, simplified, lambda cell: simplified(without_unit(cell))):
            wanted = name if spelling is str else simplified(name)
            if found := [index for index, cell in enumerate(self.cells) if spelling(cell) == wanted]:
                return found
        return []


def headings_in(line: str) -> Iterator[Heading]:
    """Each way to read the line as a heading, the likeliest first."""
    line = line.lstrip(" ").lstrip("#%!").lstrip(" ")  # OpenFOAM's and Dakota's headings are comments
    line = re.sub(r"(?i)^variables\s*=\s*", "", line)  # Tecplot's
    for separator in SEPARATORS:
        if separator == BLANKS:
            yield Heading(_with_units_attached(split_cells(line, BLANKS)), BLANKS)
        elif separator in line:
            yield Heading(tuple(split_cells(line, separator)), separator)


def _with_units_attached(words: Sequence[str]) -> tuple[str, ...]:
    cells: list[str] = []
    for word in words:
        if cells and _UNIT.fullmatch(word):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return tuple(cells)
