"""Puts text into a shell command so that it stays text, inside whatever quotes the command has around it."""

import re
import shlex
from collections.abc import Sequence

_HERE_DOCUMENT = re.compile(r"<<-?[ \t]*(?:(?P<quote>['\"])(?P<words>.+?)(?P=quote)|(?P<escape>\\?)(?P<word>[\w.-]+))")
_CLOSERS = {"'": "'", '"': '"', "(": ")", "`": "`"}
_EXPANDED, _VERBATIM, _COMMENT = "<<", "<<'", "#"


def interleave(code: Sequence[str], texts: Sequence[str]) -> str:
    """`code[0]`, `texts[0]`, `code[1]`, ..., with each text quoted for the place where it stands."""
    scanner = _Scanner()
    pieces = []
    for piece, text in zip(code, texts, strict=False):
        scanner.feed(piece)
        pieces += [piece, scanner.quote(text)]
    return "".join(pieces) + code[-1]


class _Scanner:
    """Follows a POSIX shell's quoting far enough to know what is open at the end of the code so far."""

    def __init__(self) -> None:
        self._code = ""
        self._open = [""]
        self._document_ends: list[tuple[str, str]] = []  # of the here-documents begun: their kind and last line

    def quote(self, text: str) -> str:
        place = self._open[-1]
        if place == "'":
            safe = text.replace("'", "'\\''")
        elif place == '"':
            safe = re.sub(r'([$`"\\])', r"\\\1", text)
        elif place == _EXPANDED:
            safe = re.sub(r"([$`\\])", r"\\\1", text)
        elif place == _VERBATIM:
            safe = text
        elif place == _COMMENT:
            safe = text.replace("\n", " ")
        else:
            safe = shlex.quote(text)
        if place in (_EXPANDED, _VERBATIM) and self._document_ends[0][1] in map(str.strip, text.split("\n")):
            raise ValueError(f"a text holds `{self._document_ends[0][1]}`, which would end its here-document")
        self._code += "x"
        return re.sub(r"([`\\])", r"\\\1", safe) if "`" in self._open else safe

    def feed(self, code: str) -> None:
        position = len(self._code)
        self._code += code
        while position < len(self._code):
            position += self._step(position)

    def _step(self, position: int) -> int:
        """Reads what stands at the position, and says how long it is."""
        place, character = self._open[-1], self._code[position]
        opens_command = character == "`" or self._code[max(position - 1, 0) : position + 1] == "$("
        if place == _EXPANDED and character == "\\":
            return 2
        if place == _EXPANDED and opens_command:
            self._open.append(character)
        elif place in (_EXPANDED, _VERBATIM):
            last_line = self._code[self._code.rfind("\n", 0, position) + 1 : position]
            if character == "\n" and last_line.lstrip("\t") == self._document_ends[0][1]:
                del self._open[-1], self._document_ends[0]
                self._start_document()
        elif place == _COMMENT:
            if character == "\n":
                self._open.pop()
                self._start_document()
        elif character == _CLOSERS.get(place):
            self._open.pop()
        elif place == "'":
            pass
        elif character == "\\":
            return 2
        elif opens_command:
            self._open.append(character)
        elif place != '"':
            return self._step_unquoted(position)
        return 1

    def _step_unquoted(self, position: int) -> int:
        character = self._code[position]
        if character in _CLOSERS:
            self._open.append(character)
        elif character == "#" and self._code[position - 1 : position] in ("", *" \t\n;&|("):
            self._open.append(_COMMENT)
        elif character == "\n":
            self._start_document()
        elif self._code.startswith("<<<", position):
            return 3
        elif self._open[-2:] != ["(", "("] and (document := _HERE_DOCUMENT.match(self._code, position)):
            kind = _VERBATIM if document["quote"] or document["escape"] else _EXPANDED
            self._document_ends.append((kind, document["words"] or document["word"]))
            return len(document[0])
        return 1

    def _start_document(self) -> None:
        if self._document_ends and not {_EXPANDED, _VERBATIM} & set(self._open):
            self._open.append(self._document_ends[0][0])
