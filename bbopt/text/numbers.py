"""Numbers as simulators print them and spreadsheets save them. What is in doubt is an error, never a guess."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from bbopt.text.wording import excerpt

DecimalMark = Literal[".", ","]

_EXPONENT = r"[eEdDqQ][+-]?\d+|[ED] \d\d(?!\d)"  # old Fortran prints a blank for the plus
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_PARTS = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>\d{1,3}(?:(?:['\u2019\u00a0\u202f]\d{3})+(?:[.,]\d+)?|(?: \d{3})+,\d+)(?!\S)|"
    r"\d[\d.,]*|[.,]\d+)"
    # Fortran drops the letter of a three-digit exponent: 0.57-104.
    rf"(?P<exponent>{_EXPONENT}|[+-]\d\d\d(?!\d))?(?P<rest>.*)",
    re.ASCII | re.DOTALL,
)
_NOT_FINITE = re.compile(r"[+-]?(?:[qs]?nanq?(?:\(\w*\))?|inf(?:inity)?|1\.#\w+)(?!\w)|\*{2,}", re.IGNORECASE)
_GROUPS = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
# What may follow a number: a unit or punctuation, but not more of a number (5-, 1.5e+, 12:30, 1/2, 2024-01-02, 0x1F).
_CONTINUATION = re.compile(r"-$|[eEdD](?:[+-]|$)|[-+/:*^_x\u00d7'][-+\d]|\s*[*x\u00d7\u00b7]\s*10|\s+[eE][+-]\d|[#*]")
_SPICE_SCALE = re.compile(r"(?:k|meg|Meg|MEG|u|\u00b5|n|p|f)(?![\w/])")
_SCALE_OR_UNIT = re.compile(r"\s*[-+]?[\d.]+[mxgat](?![\w/^])")
_OTHER_MARK: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}


class NotANumber(ValueError):
    """The message completes the sentence "the value ..."."""


def parse_number(text: str, mark: DecimalMark | None = None) -> float:
    """The finite number that the text starts with. `mark` is the decimal mark of the text around it, where known."""
    text = text.strip().strip("\"'").strip().replace("\u2212", "-")
    value = float(text) if mark != "," and _PLAIN.fullmatch(text) else _parse_unusual(text, mark)
    if not math.isfinite(value):
        raise NotANumber(f"is `{excerpt(text, 40)}`, which is too large")
    return value


def parse_cell(text: str, mark: DecimalMark | None = None, unit: str = "") -> float:
    """The same for a cell that a person has filled in. Only its own unit may follow: `5%` is not 5, nor `5 mm` 5 m."""
    text = text.strip().removesuffix(unit).strip().strip("\"'")
    value = parse_number(text, mark)
    if (parts := _PARTS.match(text.replace("\u2212", "-"))) and parts["rest"]:
        raise NotANumber(f"is `{excerpt(text, 40)}`, which is not a plain number")
    return value


def starts_like_a_number(text: str) -> bool:
    return bool(_NOT_FINITE.match(text) or _PARTS.match(text.replace("\u2212", "-")))


def may_have_scale_factor(text: str) -> bool:
    """Whether the text starts like `120.0m`, which is in metres or, from SPICE, in thousandths."""
    return _SCALE_OR_UNIT.match(text) is not None


def has_scale_factors(text: str) -> bool:
    """Whether there is a number in the text, such as `1.05n`, whose letter can hardly be a unit."""
    return re.search(r"\.\d+(?:meg|[unpf])(?!\S)", text) is not None


def is_not_finite(cell: str) -> bool:
    return _NOT_FINITE.fullmatch(cell) is not None


def _parse_unusual(text: str, mark: DecimalMark | None) -> float:
    if not text:
        raise NotANumber("is missing")
    if word := _NOT_FINITE.match(text):
        raise NotANumber(f"is {word[0]}" + (" (too wide for its field)" if "*" in word[0] else ""))
    parts = _PARTS.match(text)
    if not parts or _CONTINUATION.match(parts["rest"]):
        raise NotANumber(f"is `{excerpt(text, 40)}`, which is not a number")
    if parts["digits"].isdigit() and not parts["exponent"] and re.fullmatch(r"(?: \d{3})+(?:\.\d+)?", parts["rest"]):
        raise NotANumber(f"is `{excerpt(text, 40)}`, which may be one number or several")
    if scale := _SPICE_SCALE.match(parts["rest"]):
        raise NotANumber(
            f"is `{excerpt(text, 40)}`, whose `{scale[0]}` may be a scale factor. Print it as a plain number"
        )
    exponent = (parts["exponent"] or "0").lstrip("eEdDqQ ")
    if parts["exponent"] and parts["exponent"][0] in "+-" and "." not in parts["digits"]:
        raise NotANumber(f"is `{excerpt(text, 40)}`, which is not a number")  # a range, such as 100-200
    digits = re.sub(r"[^\d.,]", "", parts["digits"]).rstrip(".,")  # the end of a sentence, or of an item in a list
    if parts["exponent"] and re.fullmatch(r"\d,\d+", digits):  # no mantissa has a thousands separator
        mark = ","
    return float(f"{parts['sign']}{_with_point(digits, mark)}e{exponent}")


def _with_point(digits: str, mark: DecimalMark | None) -> str:
    """The digits with a decimal point, and no thousands separators."""
    readings = {m: reading for m in _OTHER_MARK if (reading := _read_with(digits, m)) is not None}
    if not readings:
        raise NotANumber(f"is `{excerpt(digits, 40)}`, which is not one number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if (mark or ".") not in digits:  # a lone thousands separator is never taken on trust
        raise NotANumber(
            f"is `{digits}`, which may mean {' or '.join(sorted(readings.values()))}. "
            "Write it with a decimal point and no thousands separator"
        )
    return readings[mark or "."]


def _read_with(digits: str, mark: DecimalMark) -> str | None:
    whole, _, fraction = digits.partition(mark)
    separator = _OTHER_MARK[mark]
    if _GROUPS[separator].fullmatch(whole):
        whole = whole.replace(separator, "")
    if not (whole + fraction).isdigit():
        return None
    return f"{whole}.{fraction}" if fraction else whole


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of the first cell that can be read in one way only, as `0,5` can and `1,234` cannot."""
    for cell in cells:
        parts = _PARTS.fullmatch(cell.strip())
        if parts and not parts["rest"]:
            digits = re.sub(r"[^\d.,]", "", parts["digits"])
            possible = [mark for mark in _OTHER_MARK if _read_with(digits, mark) is not None]
            if len(possible) == 1 and possible[0] in digits:
                return possible[0]
    return None


def stands_for_number(cell: str) -> bool:
    """Whether the cell is a number, or what a program prints in place of one."""
    if _PLAIN.fullmatch(cell):
        return True
    cell = cell.replace("\u2212", "-")
    return bool(is_not_finite(cell) or ((parts := _PARTS.match(cell)) and len(parts["rest"]) <= 1))
