"""Panels that belong together, with their legend."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bbopt.report.drawing import style
from bbopt.report.drawing.axis import labels
from bbopt.report.drawing.picture import Picture, path, text

_MARGIN, _KEY_HEIGHT, _LONGEST_KEY = 16, 20, 48


@dataclass(frozen=True)
class Figure:
    name: str  # of its file
    title: str
    panels: Sequence[Picture]
    keys: Sequence[Picture] = ()
    caption: str = ""
    caution: str = ""  # it goes wherever the figure does

    @property
    def columns(self) -> int:
        """As many as fit a page or a slide, and no more than it takes to fill the rows evenly."""
        most = max(int(1020 // self.panels[0].width), 1)
        rows = -(-len(self.panels) // most)
        return -(-len(self.panels) // rows)

    def as_file(self) -> str:
        """One picture, on white, under its title."""
        widths = [
            self.columns * self.panels[0].width,
            8.5 * len(self.title),
            style.LETTER * min(len(self.caution), 120),
            *(key.width for key in self.keys),
        ]
        width = max(widths)
        parts = [text(_MARGIN, 28, self.title, width, "start", style.INK, 'font-size="15" font-weight="bold"')]
        parts.append(text(_MARGIN, 46, self.caution.replace("`", ""), width, "start", style.VERMILION))
        bottom = 54.0 if self.caution else 40.0
        for pictures, room in ((self.panels, widths[0]), (self.keys, width)):
            for row in _rows(pictures, room):
                left = float(_MARGIN)
                for picture in row:
                    body = picture.body.replace(f"clip{style.UNIQUE}", f"clip-{len(parts)}")
                    parts.append(f'<g transform="translate({left:.0f} {bottom:.0f})">{body}</g>')
                    left += picture.width
                bottom += max(picture.height for picture in row)
        paper = f'<rect width="100%" height="100%" {style.fill(style.PAPER)}/>'
        return f"{Picture(width + 2 * _MARGIN, bottom + _MARGIN, paper + ''.join(parts), self.title).svg()}\n"


def _rows(pictures: Sequence[Picture], room: float) -> Iterator[list[Picture]]:
    row: list[Picture] = []
    for picture in pictures:
        if row and sum(each.width for each in (*row, picture)) > room:
            yield row
            row = []
        row.append(picture)
    if row:
        yield row


def mark_key(mark: style.Mark, meaning: str) -> Picture:
    return _key(path(f"M13 10{mark.outline}", mark.paint), meaning)


def line_key(paint: str, meaning: str) -> Picture:
    return _key(path("M1 10h24", paint), meaning)


def area_key(paint: str, meaning: str) -> Picture:
    return _key(path("M1 3h24v14H1z", paint), meaning)


def _key(sample: str, meaning: str) -> Picture:
    room = style.LETTER * min(len(meaning), _LONGEST_KEY) + 1
    return Picture(room + 38, _KEY_HEIGHT, sample + text(30, 14, meaning, room, "start", style.INK), meaning)


def ramp_key(colours: Sequence[str], levels: Sequence[float], meaning: str) -> Picture:
    """A level stands between each two colours."""
    written = labels(levels) if levels else []
    step = max(style.LETTER * max(map(len, written), default=0) + 12, 36)
    parts = [text(1, 12, meaning, 320, "start", style.INK)]
    parts += [path(f"M{1 + i * step:.1f} 18h{step:.1f}v12h-{step:.1f}z", style.fill(c)) for i, c in enumerate(colours)]
    parts += [text(1 + index * step, 43, label, step) for index, label in enumerate(written, 1)]
    return Picture(max(len(colours) * step, 320) + 14, 48, "".join(parts), meaning)
