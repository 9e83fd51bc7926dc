"""What a section is made of. The template knows these kinds, and nothing of what they say."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from bbopt.report.drawing.figure import Figure
from bbopt.text.numbers import starts_like_a_number


@dataclass(frozen=True)
class Paragraph:
    text: str  # with names in backticks
    tone: str = ""  # "lead", "caution" or "aside"


@dataclass(frozen=True)
class Code:
    text: str  # shown line for line


@dataclass(frozen=True)
class Cell:
    text: str
    order: float | None = None  # what it is sorted by, if not its text
    is_code: bool = False


@dataclass(frozen=True)
class Table:
    heading: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numeric: Sequence[bool]  # for each column
    is_sortable: bool = False
    highlighted: int | None = None  # a row

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], code: Collection[str] = ()) -> "Table":
        """The first row is its heading, and `code` names the columns that are set in a fixed-width font.

        A column with nothing under its heading is left out, as in the terminal.
        """
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        numeric = [all(starts_like_a_number(cell) and " " not in cell for cell in c[1:] if cell) for c in columns]
        cells = zip(
            *([Cell(text, is_code=column[0] in code) for text in column[1:]] for column in columns), strict=True
        )
        return cls([column[0] for column in columns], list(cells), numeric)


@dataclass(frozen=True)
class Findings:
    """Short answers side by side, each with its question and the section that it comes from."""

    answers: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Folded:
    """Shown on request, and in print."""

    title: str
    blocks: Sequence["Block"]


Block = Paragraph | Code | Table | Findings | Figure | Folded


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


def figures_in(blocks: Sequence[Block]) -> list[Figure]:
    nested = (figures_in(b.blocks) if isinstance(b, Folded) else [b] if isinstance(b, Figure) else [] for b in blocks)
    return [figure for figures in nested for figure in figures]
