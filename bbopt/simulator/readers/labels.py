"""Values that follow a label (`lift = 1.2`, `lift: 1.2`), stand under a key in JSON, or match a regular expression."""

import json
import re
from collections.abc import Iterator
from typing import Any

from bbopt.simulator.readers.scan import Find, NotFound, Scan, Span, at_least_one
from bbopt.simulator.readers.searching import matches
from bbopt.text.numbers import starts_like_a_number
from bbopt.text.wording import excerpt

_JSON_START = r'\{\s*"|^[ \t]*\[\s*[-\d{\[]'
_JSON = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_NO_VALUE = re.compile(r"\s*$|(?:none|null|n/a|undefined)\b", re.IGNORECASE)
_ABSENT = object()


def by_regex(scan: Scan, regex: str) -> Iterator[Find]:
    return at_least_one(scan.find(matches(regex, group=1)), f"nothing matches `{excerpt(regex)}`")


def by_label(scan: Scan, label: str) -> Iterator[Find]:
    finder = _LabelFinder(label)
    try:
        yield from at_least_one(scan.find(finder), f"there is no `{label} = ...`, `{label}: ...` or JSON key")
    except NotFound:
        if finder.json_error is None:
            raise
        raise NotFound(f"its JSON is not valid ({finder.json_error})") from None


class _LabelFinder:
    def __init__(self, label: str) -> None:
        self._label = label
        self.json_error: str | None = None
        name = re.escape(label)
        # The name comes first, so that the engine can skip ahead to it. It must not end a longer one, as in `L/D`.
        labelled = (
            rf"{name}(?<!\w{name})(?<![\w)][-./]{name})(?P<quote>[\"']?)"
            r"(?:[ \t]*(?:\[[^\]\n]{1,20}\]))?[ \t]*(?P<sign>=(?![=>])|:(?!:))[ \t]*(?=(?P<value>[^\n]{0,80}))"
        )
        self._labelled = re.compile(labelled)
        self._labelled_or_json = re.compile(f"{labelled}|(?P<json>{_JSON_START})", re.MULTILINE)

    def __call__(self, window: str, position: int) -> Iterator[Span]:
        last_key = self._label.rpartition(".")[2]
        may_be_json = f'{last_key}"' in window or last_key.lstrip("-").isdigit()
        pattern = self._labelled_or_json if may_be_json else self._labelled
        while match := pattern.search(window, position):
            position = match.end()
            if may_be_json and match["json"]:
                span = self._in_json(window, match.end() - len(match["json"].lstrip()))
                position = span.end if span else match.start() + 1
            else:
                span = _after_label(window, match)
            if span:
                yield span

    def _in_json(self, window: str, start: int) -> Span | None:
        try:
            data, length = _decode(window, start)
        except (ValueError, RecursionError) as error:
            self.json_error = self.json_error or getattr(error, "msg", "nested too deeply")
            return None  # its keys are then read as labels
        records = data if isinstance(data, list) and _look_up(data, self._label) is _ABSENT else [data]
        values = [value for record in records if (value := _look_up(record, self._label)) is not _ABSENT]
        items = [item for value in values for item in (value if isinstance(value, list) and value else [value])]
        return Span(start, start + length, tuple(item if isinstance(item, str) else json.dumps(item) for item in items))


def _decode(window: str, start: int) -> tuple[Any, int]:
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


def _after_label(window: str, match: re.Match[str]) -> Span | None:
    value = match["value"]
    if (
        match["quote"] == '"'
        and match["sign"] == ":"
        and not re.match(r"[^,}]*[,}]", window[match.end() : match.end() + 200])
    ):
        value = "cut off"  # the simulator died while it wrote its JSON, perhaps within this number
    if match["sign"] == ":" and not match["quote"] and not (starts_like_a_number(value) or _NO_VALUE.match(value)):
        before = window[max(match.start() - 80, 0) : match.start()].rpartition("\n")[2]
        if before.strip():
            return None  # prose, such as `Computing mass: done`
    return Span(match.start(), match.end(), (value,))
