"""The values under a key of a JSON object that stands anywhere in a simulator's output."""

import json
import re
from typing import Any

START = re.compile(r'\{\s*"|^[ \t]*\[\s*[-\d{\[]', re.MULTILINE)

_JSON = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_ABSENT = object()


def values_at(data: Any, path: str) -> tuple[str, ...]:
    """As they are written. A list of numbers, or of objects that have the key, is several values."""
    records = data if isinstance(data, list) and _look_up(data, path) is _ABSENT else [data]
    values = [value for record in records if (value := _look_up(record, path)) is not _ABSENT]
    items = [item for value in values for item in (value if isinstance(value, list) and value else [value])]
    return tuple(item if isinstance(item, str) else json.dumps(item) for item in items)


def decode(window: str, start: int) -> tuple[Any, int]:
    """The JSON value at the start, and its length, from a short piece: an error is slow in a long text."""
    size = 1024
    while True:
        piece = window[start : start + size]
        try:
            return _JSON.raw_decode(piece)
        except json.JSONDecodeError as error:
            is_cut_short = error.pos > size - 20 or error.msg.startswith("Unterminated")
            if len(piece) < size or not is_cut_short:
                raise
        size *= 8


def _look_up(data: Any, path: str) -> Any:
    """`totals.mass` or `modes.0`. A key may itself hold dots."""
    if isinstance(data, dict) and path in data:
        return data[path]
    head, _, rest = path.partition(".")
    if isinstance(data, list) and re.fullmatch(r"-?[0-9]+", head) and -len(data) <= int(head) < len(data):
        return _look_up(data[int(head)], rest) if rest else data[int(head)]
    if isinstance(data, dict):
        return next((_look_up(data[key], path[len(key) + 1 :]) for key in data if path.startswith(f"{key}.")), _ABSENT)
    return _ABSENT
