"""One pair of axes, and what is drawn between them. Coordinates are the data's."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bbopt.report.drawing import style
from bbopt.report.drawing.axis import Axis
from bbopt.report.drawing.picture import Picture, path, text
from bbopt.surrogates.arrays import Array

Size = tuple[float, float]
SMALL, MEDIUM, LARGE, WIDE = (200, 160), (320, 265), (440, 300), (560, 400)
MOST_BARS = 8

_ROW = 15  # the height of a line of text


class Panel:
    def __init__(self, x: Axis, y: Axis, size: Size, title: str = "", y_room: float | None = None) -> None:
        """`y_room` is the width of the numbers beside the y axis, for panels whose frames must line up."""
        self.x, self.y, self._size, self._title = x, y, size, title
        width, height = size
        self._top, self._bottom = 8 + (_ROW + 2) * bool(title), height - 8 - _ROW * (1 + bool(x.label))
        self._y_ticks = y.ticks(max(int((self._bottom - self._top) / (12 if y.names else 28)), 2))
        widest = style.LETTER * max((len(label) for _, label in self._y_ticks), default=0)
        self._y_room = y_room or min(widest, 0.4 * width)
        self._left, self._right = self._y_room + (_ROW + 10 if y.label else 13), width - 12
        self._clipped: list[str] = []
        self._above: list[str] = []
        self._notes: list[tuple[float, float, float]] = []  # left, middle and width

    def line(self, xs: ArrayLike, ys: ArrayLike, paint: str) -> None:
        """It breaks at a NaN."""
        self._clipped.append(path(self._outline(xs, ys), paint))

    def area(self, rings: Iterable[tuple[ArrayLike, ArrayLike]], paint: str) -> None:
        """The union of the rings that run anticlockwise, less those that run the other way."""
        outlines = (self._outline(xs, ys) for xs, ys in rings)
        self._clipped.append(path("".join(f"{o}z" for o in outlines if o), paint))

    def boxes(self, corners: Iterable[tuple[float, float, float, float]], paint: str) -> None:
        """Each is left, right, bottom and top."""
        self.area((([x0, x1, x1, x0], [y0, y0, y1, y1]) for x0, x1, y0, y1 in corners), paint)

    def whiskers(self, xs: Array, lower: Array, upper: Array, paint: str) -> None:
        self.line(np.repeat(xs, 3), np.column_stack([lower, upper, np.full(len(xs), np.nan)]).ravel(), paint)

    def level(self, y: float, paint: str) -> None:
        self.line([self.x.lower, self.x.upper], [y, y], paint)

    def marks(self, xs: ArrayLike, ys: ArrayLike, mark: style.Mark) -> None:
        """They may overlap the frame. Those beyond it are left out."""
        places = (
            f"M{x:.1f} {y:.1f}{mark.outline}"
            for x, y in self._places(xs, ys)
            if self._left - 1 <= x <= self._right + 1 and self._top - 1 <= y <= self._bottom + 1
        )
        self._above.append(path("".join(dict.fromkeys(places)), mark.paint))

    def note(self, x: float, y: float, words: str) -> None:
        """Beside the point, where there is room and no other note."""
        [(across, down)] = self._places([x], [y])
        width = min(style.LETTER * len(words) + 1, self._size[0] / 2 - 6)
        spots = [
            (left, down + lift)
            for lift in (0, -12, 12, -24)
            for left in (across + 6, across - 6 - width)
            if left >= self._left and left + width <= self._size[0]
        ] or [(across + 6, down)]

        def overlaps(spot: tuple[float, float]) -> int:
            return sum(abs(spot[1] - y) < 11 and -width < spot[0] - x < w for x, y, w in self._notes)

        left, middle = min(spots, key=overlaps)
        self._notes.append((left, middle, width))
        start, anchor = (left, "start") if left > across else (left + width, "end")
        self._above.append(text(start, middle + 4, words, width, anchor, style.INK))

    def picture(self) -> Picture:
        frame = f"M{self._left:.1f} {self._top}H{self._right}V{self._bottom}H{self._left:.1f}z"
        parts = [
            *self._scales(),
            f'<clipPath id="clip{style.UNIQUE}"><path d="{frame}"/></clipPath>',
            f'<g clip-path="url(#clip{style.UNIQUE})">{"".join(self._clipped)}</g>',
            path(frame, style.stroke(style.GREY, 0.6)),
            *self._above,
            *self._captions(),
        ]
        description = ", ".join(filter(None, (self._title, self.y.label, self.x.label)))
        return Picture(*self._size, "".join(parts), description)

    def _scales(self) -> Iterator[str]:
        span, grid = self._right - self._left, style.stroke(style.RULE, 0.6)
        ticks = self._x_ticks()
        for value, label in ticks:
            [(across, _)] = self._places([value], [self.y.lower])
            yield path(f"M{across:.1f} {self._bottom + 3}V{self._bottom if self.x.names else self._top}", grid)
            room = span / len(ticks) if self.x.names else span
            half = min(style.LETTER * len(label), room) / 2
            yield text(min(across, self._size[0] - half), self._bottom + _ROW, label, room)
        for value, label in self._y_ticks:
            [(_, down)] = self._places([self.x.lower], [value])
            yield path(f"M{self._left - 3:.1f} {down:.1f}H{self._left if self.y.names else self._right:.1f}", grid)
            yield text(self._left - 5, down + 4, label, self._y_room + 1, "end")

    def _x_ticks(self) -> list[tuple[float, str]]:
        """As many as there is room for."""
        span = self._right - self._left
        most = max(int(span / (25 if self.x.names else 38)), 2)
        widest = style.LETTER * max((len(label) for _, label in self.x.ticks(most)), default=0) + 8
        return self.x.ticks(most if self.x.names else max(min(most, int(span / widest)), 2))

    def _captions(self) -> Iterator[str]:
        (width, height), middle = self._size, (self._top + self._bottom) / 2
        centre = (self._left + self._right) / 2
        across = min(centre, width - min(style.LETTER * len(self.x.label), width) / 2)
        yield text(across, height - 7, self.x.label, width, colour=style.INK)
        yield text(
            0, 0, self.y.label, 2 * middle, colour=style.INK, extra=f'transform="translate(11 {middle})rotate(-90)"'
        )
        yield text(2, _ROW, self._title, 0.92 * width, "start", style.INK, 'font-weight="bold"')

    def _places(self, xs: ArrayLike, ys: ArrayLike) -> list[tuple[float, float]]:
        across = self._left + (self._right - self._left) * self.x.share(xs)
        down = self._bottom - (self._bottom - self._top) * self.y.share(ys)
        return list(zip(across.tolist(), down.tolist(), strict=True))

    def _outline(self, xs: ArrayLike, ys: ArrayLike) -> str:
        steps, command = [], "M"
        for x, y in self._places(xs, ys):
            if math.isnan(x + y):
                command = "M"
            else:
                steps.append(f"{command}{x:.1f} {y:.1f}")
                command = " "
        return "".join(steps)


def bars(title: str, axis: Axis, lengths: dict[str, float], notes: list[str]) -> Picture:
    """The first at the top."""
    panel = Panel(axis, Axis.of_names("", list(lengths)[::-1]), (MEDIUM[0], 66 + 19 * len(lengths)), title)
    places = range(len(lengths))[::-1]
    panel.boxes(
        ((0, x, y - 0.33, y + 0.33) for x, y in zip(lengths.values(), places, strict=True)), style.fill(style.BLUE)
    )
    for length, place, note in zip(lengths.values(), places, notes, strict=True):
        panel.note(length, place, note)
    return panel.picture()


def stacked(panels: Sequence[Panel]) -> Picture:
    """One above the other, in one picture, so that they stay together on a narrow page."""
    parts, top = [], 0.0
    pictures = [panel.picture() for panel in panels]
    for index, picture in enumerate(pictures):
        body = picture.body.replace(f"clip{style.UNIQUE}", f"clip{style.UNIQUE}-{index}")
        parts.append(f'<g transform="translate(0 {top:.0f})">{body}</g>')
        top += picture.height
    return Picture(pictures[0].width, top, "".join(parts), "; ".join(each.description for each in pictures))
