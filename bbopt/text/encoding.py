"""From bytes to text, whichever editor, spreadsheet or simulator wrote them."""

import codecs
import io
from pathlib import Path
from typing import TextIO

_LEGACY = "bbopt-windows-1252"
_MARKS = (  # UTF-32 first: its little-endian mark starts like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 256


def _read_as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _read_as_legacy)


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that the first bytes show. The codec leaves a byte-order mark in the text."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 3 and min(even, odd) == 0:  # UTF-16 without a mark: every other byte is zero
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _wrap(stream: io.BufferedReader | io.BytesIO) -> TextIO:
    start = stream.read(_SAMPLE_BYTES)
    encoding = encoding_of(start)
    mark = "\ufeff".encode(encoding)
    stream.seek(len(mark) if start.startswith(mark) else 0)
    return io.TextIOWrapper(stream, encoding, errors=_LEGACY if encoding == "utf-8" else "replace")


def open_text(path: Path) -> TextIO:
    """The file as text, with `\\n` for every kind of line end. Bytes that are not UTF-8 are read as Windows-1252."""
    return _wrap(path.open("rb"))


def decode(data: bytes) -> str:
    """The same as `open_text`, for bytes in memory."""
    return _wrap(io.BytesIO(data)).read()
