"""The names of a table's columns, from the one or several lines above its rows."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.layout import Layout, Word, has_wide_gaps, is_labelled
from bbopt.simulator.readers.tables.text_lines import TextLine
from bbopt.text.numbers import stands_for_number
from bbopt.text.tables import WIDE_BLANKS, headings_in, simplified, without_unit

MOST_LINES = 6  # from the top of a heading to its rows, without comments

_MOST_COLUMNS = 20_000  # that have names
_MOST_OFFSET = 4  # characters between a name and its column
_CLOCK = re.compile(r"(?:(?:flow|total|sim|outer)?-?(?:time|iter(?:ation)?s?|step|cycle)-?){1,2}|it|t")
_UNIT = re.compile(r"-*|[\[(].*[\])]|.*[/%].*|[mkM]?(?:m|s|g|N|Pa|W|V|A|J|Hz)|K|dB|deg(?:rees)?|sec", re.IGNORECASE)
_LABEL = re.compile(r"\W*(?:ITEM: [A-Z]+|FIELDS|(?i:fields|columns|variables) ?[:=])\s*")  # LAMMPS, PLUMED and others
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|xaxis\s+label)\s+"(.*)"')  # GROMACS and Grace
_BROKEN_WORD = re.compile(r" \w+-$")  # the start of an empty column's name, as in Abaqus's `NODE FOOT-`
_NAME_AND_UNIT = re.compile(r"[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?")
_QUOTED_NAME = re.compile(r'\s*,?\s*"[^"]*"\s*,?\s*')


class _Tier(NamedTuple):
    """What one line calls each column."""

    line: TextLine
    names: list[str]
    is_sure: bool = True  # it is no sentence or title that has as many words as there are columns by chance


class Heading:
    """A table with no heading has one without names."""

    def __init__(self, above: Sequence[TextLine], layout: Layout) -> None:
        above = above if layout.width <= _MOST_COLUMNS else []
        lines = _nearest(_with_variables_joined(above))
        self._tiers = _tiers(lines, layout) + _legends(above, layout)  # from the top down
        # The lines by which it is known when it is repeated. Many tables have the same units.
        self.lines = [tier.line for tier in self._tiers if tier.is_sure and not _are_units(tier.names)]
        self.unsure_lines = [tier.line for tier in self._tiers if tier.line not in self.lines]

    @cached_property
    def width(self) -> int:
        """How many columns it names, which in a delimited table may be more or fewer than the rows have."""
        return len(self._tiers[-1].names) if self._tiers else 0

    @cached_property
    def starts_with_clock(self) -> bool:
        """Whether the first column is a time or an iteration, which goes back only if a run starts over."""
        return any(_CLOCK.fullmatch(simplified(without_unit(tier.names[0]))) for tier in self._tiers)

    @property
    def counts_iterations(self) -> bool:
        return self.starts_with_clock and "time" not in self.full_name(0).lower() and self.full_name(0) != "t"

    def columns(self, name: str) -> list[int]:
        """Where the name stands: as it is spelled, or else in another letter case or spacing, or before a unit."""
        for exact, loose, unitless in self._indexes:
            found = exact.get(name) or loose.get(simplified(name)) or unitless.get(simplified(name))
            if found:
                return sorted(found)
        return []

    def full_name(self, column: int) -> str:
        return " ".join(self._parts(column, is_sure=True) or self._parts(column, is_sure=False)[-1:])

    def _parts(self, column: int, is_sure: bool) -> list[str]:
        names = (tier.names[column : column + 1] for tier in self._tiers if tier.is_sure == is_sure)
        return [name[0] for name in names if name and name[0]]

    @cached_property
    def _indexes(self) -> list[tuple[dict[str, set[int]], ...]]:
        """The sure names first. Those of several lines also go by any run of their parts, as `Maximum Depth`."""
        indexes: list[tuple[dict[str, set[int]], ...]] = []
        for is_sure in (True, False):
            exact, loose, unitless = (defaultdict[str, set[int]](set) for _ in range(3))
            for column in range(max((len(tier.names) for tier in self._tiers), default=0)):
                parts = self._parts(column, is_sure)
                for start, end in combinations(range(len(parts) + 1), 2):
                    name = " ".join(parts[start:end])
                    exact[name].add(column)
                    loose[simplified(name)].add(column)
                    unitless[simplified(without_unit(_BROKEN_WORD.sub("", name)) or name[1:-1])].add(column)
                    unitless[simplified("".join(map(without_unit, parts[start:end])))].add(column)
            indexes.append((exact, loose, unitless))
        return indexes


def _nearest(above: Sequence[TextLine]) -> list[TextLine]:
    lines: list[TextLine] = []
    room = MOST_LINES
    for line in reversed(above):
        room -= not text_lines.is_comment(line.text)
        if room < 0:
            break
        if not text_lines.is_page_header(line.text) or line.is_marker:
            lines.append(line)
    return lines[::-1]


def _tiers(lines: list[TextLine], layout: Layout) -> list[_Tier]:
    aligned = _aligned_block(lines, layout)
    tiers: list[_Tier] = []
    has_names = False
    for line in reversed(lines):
        if has_names and _is_commented_row(line.text):
            break  # the names above it are its own
        names = aligned.get(line.number) or _by_count(line.text, layout)
        if names:
            is_spread = has_wide_gaps(line.text) or (layout.is_delimited and not line.is_marker)
            is_sure = _is_heading(line.text, layout) and (is_spread or not has_names)
            tiers.append(_Tier(line, names, is_sure))
            has_names = has_names or (is_sure and not _are_units(names))
        if has_names and line.follows_blank:
            break
    if not tiers and lines and layout.is_delimited:  # too few names, which is an error only if one is asked for
        names = _trimmed(layout.split(_bare(lines[-1].text)))
        return [_Tier(lines[-1], names, is_sure=False)] if len(names) > 1 else []
    return tiers[::-1]


def _is_commented_row(line: str) -> bool:
    return text_lines.is_comment(line) and "." in line and all(map(stands_for_number, _bare(line).split()))


def _are_units(names: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, names))


def _is_heading(line: str, layout: Layout) -> bool:
    if layout.is_delimited and layout.separator not in line and not text_lines.is_comment(line):
        return False
    if text_lines.is_warning(line) or text_lines.is_step_label(line) or text_lines.is_spaced_title(line):
        return False
    if has_wide_gaps(line) or "\t" in line or '"' in line or (layout.is_delimited and ", " not in line):
        return not line.lstrip().upper().startswith(("ZONE ", "TITLE ="))
    return not (text_lines.is_remark(line) or text_lines.is_sentence(_bare(line)))


def _without_carriage_control(line: str) -> str:
    return " " + line[1:] if line.startswith("0  ") else line


def _bare(line: str) -> str:
    """The line without the comment sign or the label that stands before the names."""
    label = _LABEL.match(line)
    return line[label.end() :] if label else line.lstrip(" ").lstrip("#%!").lstrip(" ")


def _by_count(line: str, layout: Layout) -> list[str] | None:
    """The names, if the line has one for each column."""
    line = _bare(_without_carriage_control(line))
    if layout.is_delimited and layout.separator in line:
        filled = len(_trimmed(layout.split(layout.model)))
        names = _trimmed(layout.split(line))
        rejoined = _with_brackets_closed(names, layout.separator)
        names = rejoined if len(rejoined) >= filled else names
        if len(names) >= max(filled, 2) and not {"=", ":"} & set(names):
            return names
    readings = [heading for text in (line, _without_brackets(line)) for heading in headings_in(text)]
    readings = [heading for heading in readings if not {"=", ":"} & set(heading.cells)]
    starts = _starts_of_wide_cells(layout)
    for heading in readings:
        if heading.separator == WIDE_BLANKS and len(heading.cells) == len(starts):
            by_start = dict(zip(starts, heading.cells, strict=True))
            return [by_start.get(column, "") for column in range(layout.width)]
    splits = [heading.cells for heading in readings] + [tuple(_NAME_AND_UNIT.findall(line))]
    splits += [tuple(line.split())] if _are_units(line.split()) else []
    splits = [cells for cells in splits if not _has_open_bracket(cells) and not {"=", ":"} & set(cells)]
    for cells in splits:
        if len(cells) == layout.width:
            return list(cells)
    sizes = _sizes_of_vectors(layout)
    for cells in splits:
        if len(cells) == len(sizes) and sum(sizes) == layout.width:
            return [name for name, size in zip(cells, sizes, strict=True) for _ in range(size)]
    return None


def _sizes_of_vectors(layout: Layout) -> list[int]:
    """How many cells each item of a row has, where `(1 2 3)` is one item."""
    items = [] if layout.is_delimited else re.findall(r"\([^()]*\)|[^\s()]+", layout.model)
    return [len(item.strip("()").split()) for item in items]


def _starts_of_wide_cells(layout: Layout) -> list[int]:
    """Between wide gaps, a cell may have blanks in it, as `main wing` or `12 kg`, but not two numbers."""
    starts, numbers, end = [], 0, -2
    for column, word in enumerate(layout.words):
        if word.start - end > 1:
            starts.append(column)
            numbers = 0
        numbers += stands_for_number(word.text)
        if numbers > 1:
            return []
        end = word.end
    return starts


def _without_brackets(line: str) -> str:
    """`Time (x y z)` names four columns, as it stands above `0.1 (1 2 3)`. A unit, as in `(s)`, stays."""
    line = re.sub(r"(?<![^\s(])\(([^()]*\s[^()]*)\)", r" \1 ", line)
    enclosed = re.fullmatch(r"\s*(?:\((.*)\)|\[([^\[\]]*)\])\s*", line)
    return enclosed[1] or enclosed[2] or "" if enclosed else line


def _has_open_bracket(names: Sequence[str]) -> bool:
    return any(name.startswith(("(", "[")) and not {")", "]"} & set(name) for name in names)


def _with_brackets_closed(names: list[str], separator: str) -> list[str]:
    """`S(1,1)` is one name, even where commas set the names apart."""
    joined: list[str] = []
    for name in names:
        is_open = bool(joined) and joined[-1].count("(") + joined[-1].count("[") > len(re.findall(r"[)\]]", joined[-1]))
        joined[-1:] = [joined[-1] + separator + name] if is_open else [*joined[-1:], name]
    return joined


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _aligned_block(lines: list[TextLine], layout: Layout) -> dict[int, list[str]]:
    """In fixed columns, each line's words by the columns that they stand above, if the lines fit them as a whole."""
    block: dict[int, list[str]] = {}
    strays = 0
    for line in reversed(lines if layout.extents else []):
        text = _without_carriage_control(line.text)
        if block and _is_commented_row(text):
            break
        if has_wide_gaps(text) and not is_labelled(text.replace("No:", "").split()) and _is_heading(text, layout):
            names, unplaced = _by_alignment(text, layout.extents)
            if names and unplaced <= 1 + layout.width // 4:
                block[line.number] = names
                strays += 0 if _is_flush(text, layout) else unplaced
        if block and line.follows_blank:
            break
    columns = layout.numeric[1:] if layout.model.startswith("0  ") else layout.numeric  # Fortran's carriage control
    unnamed = sum(not any(names[column] for names in block.values()) for column in columns)
    is_fitting = unnamed == 0 or (unnamed == 1 and strays == 0 and layout.width > 2)
    return block if is_fitting else {}


def _by_alignment(line: str, extents: list[Word]) -> tuple[list[str], int]:
    """The words above each column, and the number of phrases that stand above none. Two cannot share a column."""
    names: list[list[str]] = [[] for _ in extents]
    ends = [extent.end for extent in extents]
    phrases, strays = [], []
    for phrase in _phrases(line):
        columns = [_columns_under(word, extents, ends) for word in phrase]
        if not any(columns):
            strays.append(phrase)
            continue
        if all(names[column] for under in columns for column in under):
            return [], 0
        nearest = next(under for under in columns if under)
        for word, under in zip(phrase, columns, strict=True):
            nearest = under or nearest
            for column in nearest:
                names[column].append(word.text)
        if len(phrase) == 2 and not without_unit(phrase[1].text):  # `IMPEDANCE (OHMS)` is one name for two columns
            for column in (column for under in columns for column in under):
                names[column] = [word.text for word in phrase]
        phrases.append(Word(" ".join(word.text for word in phrase), phrase[0].start, phrase[-1].end))
    for whole in phrases:
        for column in _pair_under(whole, extents, ends):
            names[column] = names[column] or [whole.text]
    first = 1 if extents[0].end == 1 else 0  # after Fortran's carriage control
    unplaced = 0
    for phrase in strays:  # one that stands just beside a short number is that column's, if no other could be meant
        right = bisect_right(ends, phrase[0].start)
        free = [column for column in (right - 1, right) if first <= column < len(names) and not names[column]]
        if len(free) == 1 and _distance(phrase, extents[free[0]]) <= _MOST_OFFSET:
            names[free[0]] = [word.text for word in phrase]
        else:
            unplaced += 1
    return [" ".join(words) for words in names], unplaced


def _pair_under(phrase: Word, extents: list[Word], ends: list[int]) -> tuple[int, ...]:
    """The two columns that a title such as `FREQUENCY` is of, if it stands midway between them."""
    middle = (phrase.start + phrase.end) // 2
    right = bisect_right(ends, middle)
    if not 0 < right < len(extents):
        return ()
    before, after = extents[right - 1], extents[right]
    is_midway = abs(middle - (before.end + after.start) // 2) <= 1
    is_between = before.start < phrase.start and phrase.end < after.end and middle < after.start
    return (right - 1, right) if is_midway and is_between else ()


def _distance(phrase: list[Word], extent: Word) -> int:
    return max(extent.start - phrase[-1].end, phrase[0].start - extent.end)


def _columns_under(word: Word, extents: list[Word], ends: list[int]) -> list[int]:
    """A word that stands above one column may jut out over the next by a letter or two."""
    first = bisect_right(ends, word.start)
    columns = [column for column in range(first, min(first + 8, len(extents))) if word.overlaps(extents[column])]
    shares = {c: min(word.end, extents[c].end) - max(word.start, extents[c].start) for c in columns}
    most = max(shares.values(), default=0)
    return [c for c, share in shares.items() if 2 * share > most or share == extents[c].end - extents[c].start]


def _phrases(line: str) -> Iterator[list[Word]]:
    for phrase in re.finditer(r"\S+(?: \S+)*", line):
        words = (
            Word(w[0], phrase.start() + w.start(), phrase.start() + w.end()) for w in re.finditer(r"\S+", phrase[0])
        )
        if named := [word for word in words if not text_lines.is_rule(word.text)]:
            yield named


def _is_flush(line: str, layout: Layout) -> bool:
    """Whether most of the line's names end exactly where a column does."""
    phrases = list(_phrases(line))
    edges = {extent.end for extent in layout.extents}
    return 3 * sum(phrase[-1].end in edges for phrase in phrases) >= 2 * len(phrases) > 2


def _with_variables_joined(above: Sequence[TextLine]) -> list[TextLine]:
    """Tecplot's `VARIABLES` may go on with one name to a line."""
    lines: list[TextLine] = []
    for line in above:
        if lines and _LABEL.match(lines[-1].text) and _QUOTED_NAME.fullmatch(line.text):
            lines[-1] = lines[-1]._replace(text=f"{lines[-1].text.rstrip(', ')} {line.text.strip(', ')}")
        else:
            lines.append(line)
    return lines


def _legends(above: Sequence[TextLine], layout: Layout) -> list[_Tier]:
    legends = [(line, legend) for line in above if (legend := _LEGEND.match(line.text))]
    names = {0 if legend[1] is None else int(legend[1]) + 1: legend[2] for _, legend in legends}
    if max(names, default=0) + 1 != layout.width or not legends:
        return []
    return [_Tier(legends[-1][0], [names.get(column, "") for column in range(layout.width)])]
