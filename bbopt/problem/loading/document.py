"""YAML as people write it: plain data, and the line on which each value stands.

PyYAML only parses. Its reading of scalars is YAML 1.1's, in which `1e-3` is text, `no` is false and `010` is eight.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from bbopt import capacity
from bbopt.text.wording import excerpt

Location = tuple[str | int, ...]  # the keys and indices that lead to a value

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_REAL = re.compile(r"[+-]?(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_NULLS = ("", "~", "null")


class WrittenInt(int):
    """A number that remembers its spelling, for the keys that want text: `007` must not become `7`."""

    text: str


class WrittenFloat(float):
    text: str


@dataclass(frozen=True, order=True)
class Complaint:
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"


@dataclass
class Document:
    file: str
    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    complaints: list[Complaint] = field(default_factory=list)
    warnings: list[Complaint] = field(default_factory=list)

    def line_of(self, location: Location) -> int:
        """The line of the value, or of the nearest thing around it that was written."""
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location, 1)

    def complain(self, location: Location, message: str) -> None:
        self.complaints.append(Complaint(self.file, self.line_of(location), message))

    def warn(self, location: Location, message: str) -> None:
        self.warnings.append(Complaint(self.file, self.line_of(location), f"warning: {message}"))


class Unreadable(Exception):
    """The text is not YAML that bbopt can take, so nothing else can be said of it."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def parse_document(text: str, file: str) -> Document:
    # Text pasted from a web page or a word processor is indented with no-break spaces.
    text = re.sub(r"(?m)^[ \u00a0]+|(?<=[:,-])\u00a0", lambda blanks: " " * len(blanks[0]), text)
    document = Document(file)
    try:
        _refuse_deep_nesting(text)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _explain(error, text.split("\n")) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Unreadable(
            line, "this is not a text file, or it holds a control character. Save it as plain text."
        ) from None
    if root is not None:
        document.data = _Converter(document).convert(root, ())
    return document


def name_in(text: str) -> str | None:
    """The problem's `name`, if it can be made out. What is wrong with the file is for its validation to say."""
    try:
        data = parse_document(text, "").data if "name" in text else None
    except Unreadable:
        return None
    name = data.get("name") if isinstance(data, dict) else None
    return name if isinstance(name, str) else getattr(name, "text", None)


def _refuse_deep_nesting(text: str) -> None:
    """Done on the stream of events, before anything recurses."""
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > capacity.PROBLEM_NESTING:
            raise _too_deep(event.start_mark.line + 1 if event.start_mark else 1)


def _too_deep(line: int) -> Unreadable:
    return Unreadable(line, f"values are nested more than {capacity.PROBLEM_NESTING} deep, or an alias holds itself.")


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> Unreadable:
    problem, context = error.problem or "", error.context or ""
    opened_earlier = "flow" in context or "quoted scalar" in context or "simple key" in context
    mark = error.context_mark if opened_earlier and "escape" not in problem else error.problem_mark
    number = min(mark.line if mark else 0, len(lines) - 1)
    line = lines[number]
    if "'\\t'" in problem:
        cure = "Indent and separate with spaces, not tabs."
    elif "escape" in problem:
        cure = "Put text with backslashes in single quotes."
    elif "{{" in line:
        cure = "Put the whole of a value with `{{ }}` in single quotes, or on the lines below a `|`."
    elif "mapping values" in problem:
        cure = "Check the indentation here and the `: ` of the line above, and put text that holds `: ` in quotes."
    elif "single document" in context:
        problem, cure = "a second document starts here", "Remove the `---`."
    elif re.match(r"\s*-\S", line):
        cure = "Put a blank after the `-`."
    elif re.match(r"\s*- *\|", line):
        cure = "Write `abs(x)` for a magnitude."
    elif "simple key" in context:
        cure = "Write `key: value`, with a blank after the colon."
    elif opened_earlier:
        cure = "Close the bracket or the quote, and put text that holds brackets or commas in quotes."
    else:
        cure = "Check the indentation, and put text that starts with a symbol in quotes."
    return Unreadable(number + 1, f"`{excerpt(line, 60)}` is not valid YAML: {problem}. {cure}")


class _Converter:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._values_left = capacity.PROBLEM_VALUES

    def convert(self, node: yaml.Node, location: Location, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        self._document.lines.setdefault(location, line)
        self._values_left -= 1 + (len(node.value) // 100 if isinstance(node, yaml.ScalarNode) else 0)
        if self._values_left < 0:
            raise Unreadable(line, f"with its aliases expanded, the file has over {capacity.PROBLEM_VALUES:,} values.")
        if depth > capacity.PROBLEM_NESTING:
            raise _too_deep(line)
        if not node.tag.endswith((":str", ":seq", ":map")):
            raise Unreadable(line, "YAML tags (`!`) are not read. Put a value that starts with `!` in quotes.")
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*location, index), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location, depth + 1)
        return _scalar(node.value) if getattr(node, "style", None) is None else node.value

    def _mapping(self, node: yaml.MappingNode, location: Location, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        inherited: list[yaml.Node] = []
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise Unreadable(line, "YAML reads this as a mapping. Put a value that starts with `{{` in quotes.")
            if key.value == "<<":
                inherited += value.value if isinstance(value, yaml.SequenceNode) else [value]
            elif key.value in mapping:
                first = self._document.line_of((*location, key.value))
                message = f"`{excerpt(key.value)}` is given twice, here and on line {first}. Remove one."
                self._document.complaints.append(Complaint(self._document.file, line, message))
            else:
                self._document.lines.setdefault((*location, key.value), line)
                mapping[key.value] = self.convert(value, (*location, key.value), depth)
        for parent in inherited:
            if not isinstance(parent, yaml.MappingNode):
                raise Unreadable(parent.start_mark.line + 1, "`<<` takes an alias of a mapping.")
            mapping = self.convert(parent, location, depth) | mapping
        return mapping


def _scalar(text: str) -> str | float | None:
    if text in _NULLS:
        return None
    spelling = text.replace("\u2212", "-")
    number: WrittenInt | WrittenFloat
    if _INTEGER.fullmatch(spelling):
        number = WrittenInt(spelling)
    elif _REAL.fullmatch(spelling):
        number = WrittenFloat(spelling.lower().replace("d", "e"))
    else:
        return text
    number.text = text
    return number
