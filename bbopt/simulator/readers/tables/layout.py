"""How the rows of one table are cut into cells, also where a row has more or fewer of them than the others."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

from bbopt.simulator.readers.tables import text_lines
from bbopt.text.numbers import (
    DecimalMark,
    NotANumber,
    decimal_mark,
    may_have_scale_factor,
    parse_number,
    stands_for_number,
)
from bbopt.text.tables import BLANKS, split_cells
from bbopt.text.wording import counted

_ROWS_FOR_EXTENTS = 20
_MANY_NUMBERS = 4  # a line with these is a row, even if its cells cannot be told apart
_CANDIDATES = 3  # for the typical row, of each width
_LONG_TABLE = 50  # rows, beyond which longer ones may yet come
_NO_RESULT = re.compile(
    r"-+|\?+|#[\w/]+[!?]?|n/?a|none|null|err(?:or)?|fail(?:ed|ure)?|diverged|undefined|crashed|aborted|skipped"
    r"|missing|invalid|infeasible|unknown|timed?[ _]?out|(?:un|not?[ _])converge(?:d|nce)",
    re.IGNORECASE,
)
_ROW_NUMBER = re.compile(r"\d+:")
_DATE_OR_TIME = re.compile(r"\d+[-/:]\d+[-/:]\d[\d:.TZ]*")
_VECTOR = re.compile(r"(?<![^\s(])\([-+.\d]")
_FLAGS = ("*", ">", "+", "->", "=>")  # which single out a row
_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|mean|average):?", re.IGNORECASE)
_SUMMARY_IF_APART = re.compile(r"net|system|overall|avg|rms|std|final|m(?:ax|in)(?:imum)?", re.IGNORECASE)


class Misfit(Exception):
    """The cells of a row cannot be told apart. The message is the cause and the cure."""


class Word(NamedTuple):
    """A cell, and where it stands in its line."""

    text: str
    start: int
    end: int

    def overlaps(self, other: "Word") -> bool:
        return self.start < other.end and other.start < self.end

    def lines_up_with(self, other: "Word") -> bool:
        """Whether two numbers share an edge, or the place of their decimal point."""
        has_points = "." in self.text and "." in other.text
        is_point_shared = has_points and self.start + self.text.index(".") == other.start + other.text.index(".")
        return is_point_shared or self.end == other.end or self.start == other.start


def words_in(line: str) -> list[Word]:
    words, end = [], 0
    for cell in split_cells(line, BLANKS):
        start = line.index(cell, end)
        end = start + len(cell)
        words.append(Word(cell, start, end))
    return words


def has_wide_gaps(line: str) -> bool:
    return "  " in line.strip() and "\t" not in line


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether half of the cells are numbers, and the line is not of the form `name = 1`."""
    filled = [cell for cell in cells if cell]
    numbers = sum(stands_for_number(cell) or _DATE_OR_TIME.fullmatch(cell) is not None for cell in filled)
    return bool(filled) and 2 * numbers >= len(filled) and not is_labelled(filled)


def is_labelled(cells: Sequence[str]) -> bool:
    return any(cell.endswith(("=", ":")) for cell in cells)


def is_numbered_with_colon(cells: Sequence[str]) -> bool:
    """Such as `2: 4.5 1.5`."""
    return len(cells) > 1 and _ROW_NUMBER.fullmatch(cells[0]) is not None and all(map(_is_result, cells[1:]))


def is_summary(first_cell: str, is_set_apart: bool) -> bool:
    """Whether a row sums up the others. `max` and the like can also be a row's own name, unless it is set apart."""
    return bool(_SUMMARY.fullmatch(first_cell) or (is_set_apart and _SUMMARY_IF_APART.fullmatch(first_cell)))


class Layout:
    """The columns of a table, as one typical row shows them."""

    def __init__(self, model: str, separator: str, sample: Sequence[str] = ()) -> None:
        self.model, self.separator = model, separator
        self._sample = sample[:_ROWS_FOR_EXTENTS]
        self._cells = self.split(model)
        self.width = len(self._cells)
        self.numeric = [column for column, cell in enumerate(self._cells) if stands_for_number(cell)]
        self.is_delimited = separator != BLANKS
        self.starts_with_number = self.numeric[:1] == [0]
        self.shortest = self.longest = self.width  # of the delimited rows that are trusted to be whole
        self.may_be_ragged = len(sample) >= _LONG_TABLE
        numbers = [self._cells[column] for column in self.numeric]
        self.mark: DecimalMark | None = decimal_mark(numbers) if any("," in cell for cell in numbers) else None
        self.has_commas = self.mark == ","  # from the start, so that all its `plain_numbers` were read with them
        self._has_fortran_exponents = any("D" in cell for cell in numbers)
        self._has_vectors = not self.is_delimited and _VECTOR.search(model) is not None

    @classmethod
    def of(cls, lines: Sequence[str], separator: str) -> "Layout":
        """The layout that most of the rows have."""
        first = cls(lines[0], separator, lines)
        is_even = first.width == len(first.numeric) and all(len(first.quick_split(x)) == first.width for x in lines)
        if is_even:
            return first
        rows = {line: first.split(line) for line in lines}
        widths = Counter(len(rows[line]) for line in lines)
        layout = cls(_typical(rows, separator), separator, lines)
        if layout.is_delimited:
            recurring = [width for width, count in widths.items() if count > 1]
            layout.shortest, layout.longest = min([*recurring, layout.width]), max([*recurring, layout.width])
            layout.may_be_ragged |= max(widths) > layout.width
            return layout
        fullest = cls(max(rows, key=lambda line: len(rows[line])), separator, lines)
        return fullest if fullest._has_more_columns_than(layout) else layout

    def split(self, line: str) -> list[str]:
        lacks_tabs = self.separator == "\t" and "\t" not in line
        return split_cells(line, BLANKS if lacks_tabs else self.separator)

    def quick_split(self, line: str) -> list[str]:
        """As `split`, for a row that has nothing unusual in it. Blanks may remain around the cells."""
        if '"' in line or self.separator == "|":
            return self.split(line)
        if self.is_delimited:
            return line.split(self.separator)
        return (line.replace("(", " ").replace(")", " ") if self._has_vectors else line).split()

    def plain_numbers(self, line: str) -> list[float] | None:
        """The numbers in the `numeric` columns, if the line is a row just like the model. Most lines go no further."""
        cells = self.quick_split(line)
        if len(cells) != self.width:
            return None
        is_all_numeric = len(self.numeric) == self.width
        texts = cells if is_all_numeric else [cells[column] for column in self.numeric]
        if self.has_commas:
            texts = [text.replace(".", "?").replace(",", ".") for text in texts]  # a point is then in doubt
        elif self._has_fortran_exponents:
            texts = [text.replace("D", "E") for text in texts]
        try:
            numbers = list(map(float, texts))
        except ValueError:
            return None
        return numbers if is_all_numeric or (numbers and not self._is_text(line, cells)) else None

    def numbers(self, line: str) -> list[float]:
        """The same for any row, with NaN where there is no sure number."""
        try:
            cells = self.cells(line)
        except Misfit:
            return [math.nan] * len(self.numeric)
        self.mark = self.mark or decimal_mark(cells)
        return [_number_or_nan(cells[column], self.mark) for column in self.numeric]

    def fits(self, line: str) -> bool:
        """Whether the line is a row of this table. A row that is damaged is still a row."""
        cells = self.split(line)
        if not cells or self._is_text(line, cells) or text_lines.is_page_header(line) or text_lines.is_warning(line):
            return False
        is_keyed_alike = stands_for_number(cells[0]) == self.starts_with_number
        if text_lines.is_comment(line) and (self.starts_with_number or not line.lstrip()[1:2].isalnum()):
            return False
        results = [_is_result(cells[column]) for column in self.numeric if column < len(cells)]
        if len(cells) == self.width:
            if self.is_delimited:
                return any(results) or any(map(stands_for_number, cells))
            if not self.starts_with_number:
                return any(results)
            return not _is_prose(cells) if is_keyed_alike else self._is_named_row(cells)
        if is_summary(cells[0], is_set_apart=True):  # unless it starts a longer name, as in `Total energy`
            return not self.is_delimited and self._with_name_joined(cells) is not None
        if self.is_delimited:
            return is_keyed_alike and any(results)
        if is_keyed_alike and results and all(results):
            return True
        if (is_keyed_alike and self._with_name_joined(cells)) or self._without_leading_flag(cells):
            return True
        if is_numeric(cells) and sum(map(stands_for_number, cells)) >= max(len(self.numeric) - 2, _MANY_NUMBERS):
            return True
        return self._sliced(line) is not None or self._is_aligned_row(line)

    def sums_up(self, line: str, is_set_apart: bool) -> bool:
        """Among numbered rows, one that only starts like a summary, as `Average of all`, can be nothing else."""
        first_cell = self.quick_split(line)[0].strip()
        if self.starts_with_number or first_cell.lower() == "grand":
            return is_summary(first_cell, is_set_apart) or _SUMMARY.match(line.lstrip(' |"')) is not None
        return is_summary(first_cell, is_set_apart)

    def is_whole(self, line: str) -> bool:
        try:
            return bool(self.cells(line))
        except Misfit:
            return False

    def is_complete(self, line: str) -> bool:
        """Whether a line with the right number of cells has no words where the model has numbers."""
        cells = self.split(line)
        return all(not cells[column] or _is_result(cells[column]) for column in self.numeric)

    def may_be_heading(self, line: str) -> bool:
        """Whether a line that was taken for a row has different words, none of them `failed`, for all its numbers."""
        cells = self.split(line) if self.is_delimited else []
        if len(cells) != self.width or any(map(stands_for_number, cells)):
            return False
        words = {cells[column] for column in self.numeric}
        return len(words) == len(self.numeric) and all(word and not _is_result(word) for word in words)

    def cells(self, line: str) -> list[str]:
        """One cell for each column, empty where the row has none. Raises `Misfit`."""
        cells = self.split(line)
        if self.is_delimited:
            while len(cells) > self.longest and not cells[-1]:
                cells.pop()
            if self.shortest <= len(cells) <= self.longest:
                return cells + [""] * (self.longest - len(cells))
        elif len(cells) == self.width:
            return cells
        elif arranged := self._sliced(line) or self._placed(line) or self._without_extra_words(cells):
            return arranged
        raise self.misfit(len(cells), self.longest)

    @staticmethod
    def misfit(cells: int, width: int) -> Misfit:
        cause = f"a row has {counted(cells, 'cell')}, and the table {width}"
        return Misfit(f"{cause}. If the row is whole, read it with a `regex`")

    @cached_property
    def words(self) -> list[Word]:
        return [] if self.is_delimited else words_in(self.model)

    @cached_property
    def extents(self) -> list[Word]:
        """From where to where each column reaches. Empty unless the columns are fixed."""
        rows = [words for line in self._sample if len(words := words_in(line)) == self.width] if self.words else []
        columns = zip(self.words, *rows, strict=True)
        extents = [Word("", min(w.start for w in words), max(w.end for w in words)) for words in columns]
        are_apart = all(left.end <= right.start for left, right in pairwise(extents))
        return extents if are_apart and has_wide_gaps(self.model) else []

    def _is_text(self, line: str, cells: Sequence[str]) -> bool:
        if ("=" in line or ":" in line) and is_labelled(cells):
            return not (self._starts_as_row(cells) or (is_numbered_with_colon(cells) and len(cells) == self.width))
        may_be_aside = not (self.starts_with_number or self.is_delimited)
        return may_be_aside and text_lines.is_aside(line) and not text_lines.is_aside(self.model)

    def _starts_as_row(self, cells: Sequence[str]) -> bool:
        """Whether all the numbers of a row are in place, so that a label can only be in a remark after them."""
        if not self.numeric or len(cells) < self.width or is_labelled(cells[: self.numeric[-1] + 1]):
            return False
        is_telling = self.is_delimited or (self.starts_with_number and len(self.numeric) > 1)
        return is_telling and all(stands_for_number(cells[column]) for column in self.numeric)

    def _is_named_row(self, cells: Sequence[str]) -> bool:
        """Among numbered rows, one may have a name such as `J2`. A plain word is more often that of a footer."""
        has_numbers = [stands_for_number(cell) for cell in cells[1:]]
        is_alike = has_numbers == [stands_for_number(cell) for cell in self._cells[1:]]
        return is_alike and any(has_numbers) and (not all(has_numbers) or any(map(str.isdigit, cells[0])))

    def _has_more_columns_than(self, other: "Layout") -> bool:
        """Whether the other's model is this one's with cells left blank, and not with a shorter name or no flag."""
        placed = self._placed(other.model) if self.width > other.width else None
        if placed is None or _leading_words(self._cells) > _leading_words(other._cells):
            return False
        return any(not cell for cell in placed[: self.numeric[-1] + 1])

    def _is_aligned_row(self, line: str) -> bool:
        placed = self._placed(line)
        if placed is None:
            return False
        filled = [placed[column] for column in self.numeric if placed[column]]
        has_sure_start = not placed[0] or stands_for_number(placed[0]) == self.starts_with_number
        is_all_placed = len(" ".join(placed).split()) + 1 >= len(line.split())
        return has_sure_start and is_all_placed and bool(filled) and all(map(_is_result, filled))

    def _placed(self, line: str) -> list[str] | None:
        """In fixed columns, each word goes to the column that it stands in."""
        if not (has_wide_gaps(line) and has_wide_gaps(self.model)):
            return None
        cells, strays, words = [""] * self.width, 0, words_in(line)
        column = 0
        for word in words:
            while column + 1 < self.width and self.words[column].end <= word.start:
                column += 1
            model = self.words[column]
            if not word.overlaps(model):
                strays += stands_for_number(word.text)
            elif not stands_for_number(model.text) or not stands_for_number(word.text):
                cells[column] = f"{cells[column]} {word.text}".lstrip()
            elif cells[column] or not word.lines_up_with(model):
                return None
            elif word is words[-1] and word.end < model.end and column + 1 < self.width:
                return None  # the line may have been cut off within this number
            else:
                cells[column] = word.text
        if strays and not all(cells[column] for column in self.numeric):
            return None
        if not self.starts_with_number and cells[0]:  # a name may be longer than the model's
            name = re.split(r"\s{2,}", line.strip())[0]
            cells[0] = name if _leading_words(self._cells) == 1 and not is_numeric(name.split()[-1:]) else cells[0]
        return cells

    def _sliced(self, line: str) -> list[str] | None:
        """Fortran's fields touch when they are full. They still end where the model's do."""
        if not self.words or len(line.rstrip()) != self.words[-1].end:
            return None
        ends = [0, *(word.end for word in self.words)]
        cells = [line[start:end].strip() for start, end in pairwise(ends)]
        for column in self.numeric:
            cell, model = cells[column], self.words[column].text
            if not stands_for_number(cell) or not ("*" in cell or _decimals(cell) == _decimals(model)):
                return None
        return None if any(" " in cell for cell in cells) else cells

    def _with_name_joined(self, cells: list[str]) -> list[str] | None:
        """For a row that starts with a name of several words."""
        extra = len(cells) - self.width
        if self.starts_with_number or extra < 1 or _leading_words(cells) != _leading_words(self._cells) + extra:
            return None
        joined = [" ".join(cells[: extra + 1]), *cells[extra + 1 :]]
        return joined if all(_is_result(joined[column]) for column in self.numeric) else None

    def _without_leading_flag(self, cells: list[str]) -> list[str] | None:
        is_flagged = cells[0] in _FLAGS and len(cells) == self.width + 1
        return cells[1:] if is_flagged and all(_is_result(cells[column + 1]) for column in self.numeric) else None

    def _without_extra_words(self, cells: list[str]) -> list[str] | None:
        if unflagged := self._without_leading_flag(cells):
            return unflagged
        joined = self._with_name_joined(cells)
        if joined:
            return joined if len(self.numeric) > 1 else None  # or it could be any sentence that ends in a number
        flags = cells[self.width :]
        is_flagged = flags and (flags[0].startswith("#") or not any(map(stands_for_number, flags)))
        return cells[: self.width] if is_flagged and all(_is_result(cells[c]) for c in self.numeric) else None


def _typical(rows: dict[str, list[str]], separator: str) -> str:
    """Of the rows with the commonest number of cells after their name, one with a short name and many numbers."""
    name_lengths = {line: _leading_words(cells[1:]) if separator == BLANKS else 0 for line, cells in rows.items()}
    lengths = Counter(len(cells) - name_lengths[line] for line, cells in rows.items())
    seen: Counter[int] = Counter()
    merits = {}
    for line, cells in rows.items():
        seen[len(cells)] += 1
        if seen[len(cells)] <= _CANDIDATES and cells[0] not in _FLAGS and not is_summary(cells[0], False):
            numbers = sum(map(stands_for_number, cells[1:]))
            merits[line] = (lengths[len(cells) - name_lengths[line]], numbers > 0, -name_lengths[line], numbers)
    return max(merits or rows, key=lambda line: merits.get(line, ()))


def _leading_words(cells: Sequence[str]) -> int:
    return sum(1 for _ in takewhile(lambda cell: not _is_result(cell), cells))


def _is_result(cell: str) -> bool:
    return stands_for_number(cell) or _NO_RESULT.fullmatch(cell) is not None


def _is_prose(cells: Sequence[str]) -> bool:
    """Such as `12 iterations done`."""
    words = cells[1:]
    are_words = all(word.isalpha() and word.islower() and not _is_result(word) for word in words)
    return len(set(words)) > 1 and are_words


def _decimals(cell: str) -> int | None:
    return len(cell) - cell.index(".") if "." in cell else None


def _number_or_nan(cell: str, mark: DecimalMark | None) -> float:
    try:
        return math.nan if may_have_scale_factor(cell) else parse_number(cell, mark)
    except NotANumber:
        return math.nan
