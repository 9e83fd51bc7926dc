"""A piece of SVG with a size. All text enters a picture here, and is escaped here."""

from dataclasses import dataclass

from markupsafe import Markup, escape

from bbopt.report.drawing import style
from bbopt.text.wording import excerpt


@dataclass(frozen=True)
class Picture:
    width: float
    height: float
    body: str
    description: str = ""  # for a screen reader

    def svg(self, serial: int = 0) -> Markup:
        """`serial` tells it from the other pictures on a page."""
        patterns = "".join(
            f'<pattern id="{name}{style.UNIQUE}" width="6" height="6" patternUnits="userSpaceOnUse" '
            f'patternTransform="rotate(45)">{tile}</pattern>'
            for name, tile in style.PATTERNS.items()
            if f"#{name}{style.UNIQUE}" in self.body
        )
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width:.0f}" height="{self.height:.0f}" '
            f'viewBox="0 0 {self.width:.0f} {self.height:.0f}" font-family="{style.FONT}" '
            f'font-size="{style.FONT_SIZE}" role="img" aria-label="{clean(self.description, 300)}">'
        )
        return Markup(f"{opening}<defs>{patterns}</defs>{self.body}</svg>".replace(style.UNIQUE, str(serial)))


def clean(words: str, letters: int = 100) -> str:
    """XML, unlike HTML, has no place for a control character or for the last two of the plane."""
    return str(escape(excerpt(words, max(letters, 4)).replace("\ufffe", "?").replace("\uffff", "?")))


def text(
    x: float, y: float, words: str, room: float, anchor: str = "middle", colour: str = style.GREY, extra: str = ""
) -> str:
    """Cut short where it would be wider than `room`."""
    content = clean(words, int(room / style.LETTER))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}" {extra}>{content}</text>'


def path(outline: str, paint: str) -> str:
    return f'<path d="{outline}" {paint}/>' if outline else ""
