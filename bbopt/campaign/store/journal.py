"""The journal: one JSON object a line, only ever appended to, and on disk before it is acted on."""

import json
import os
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bbopt.campaign.store.array_files import TAG, ArrayFiles
from bbopt.errors import BboptError, InputError
from bbopt.files import naming, replace_file
from bbopt.problem.arrays.series import Series

FORMAT_NAME = "bbopt-journal"
FORMAT_VERSION = 3  # every record of an earlier version is one of this version, with the same sense

Record = dict[str, Any]

_PROBLEM_LINE = 2  # the header and this line are the least that a journal can be cut back to
_TAG = TAG.encode()
_DECODER = json.JSONDecoder()
_CHECK_LENGTH = len(',"crc":"12345678"}')


class DamagedJournal(BboptError):
    def __init__(self, path: Path, line: int, cause: str) -> None:
        cure = (
            f"keep a copy and cut it off before line {line}: a run that is resumed "
            "takes up the finished folders in evaluations/ as it comes to their designs"
        )
        if line <= _PROBLEM_LINE:
            cure = starting_over(path.parent)
        super().__init__(
            f"{path}:{line}: the journal is damaged: {cause}. It has been left as it is.\n"
            f"Restore it from a backup, or {cure}."
        )


def starting_over(run_dir: Path) -> str:
    """The advice where nothing of a journal can be used."""
    results = run_dir.absolute() / "results.csv"
    advice = "start a new run with another --dir"
    if not results.is_file():
        return advice
    return f"{advice}, and give it the results so far with `design: {{import: {json.dumps(str(results))}}}`"


def encode(record: Record, store: Callable[[Any], Any] | None = None) -> bytes:
    """The record's line. A checksum is its last key, since a flipped digit would still be JSON."""
    body = json.dumps(record, separators=(",", ":"), allow_nan=False, default=store).encode()[:-1]
    return body + _check(body) + b"\n"


def _check(body: bytes) -> bytes:
    return b',"crc":"%08x"}' % zlib.crc32(body)


def _is_whole(line: bytes) -> bool:
    return line[-_CHECK_LENGTH:] == _check(line[:-_CHECK_LENGTH])


@dataclass
class Journal:
    path: Path
    recover: Callable[[str], Series | None] = lambda _: None  # a series whose file is lost, by its digest
    _end: int = 0  # of the last whole record, without its line end
    _version: int = FORMAT_VERSION

    @cached_property
    def _arrays(self) -> ArrayFiles:
        return ArrayFiles(self.path.with_suffix(".arrays"), self.recover)

    @cached_property
    def _series_decoder(self) -> json.JSONDecoder:
        return json.JSONDecoder(object_hook=self._arrays.restore)

    @classmethod
    def create(cls, path: Path, first: Record) -> None:
        """A journal never exists without its header and its first record."""
        header = json.dumps({"format": FORMAT_NAME, "version": FORMAT_VERSION})
        replace_file(path, f"{header}\n{encode(first).decode()}")

    def read(self) -> Iterator[tuple[int, Record]]:
        """Each record, with its line. A torn last line is passed over: nothing was done on its strength."""
        header, *lines = self.path.read_bytes().split(b"\n")
        self._check_header(header)
        self._end = position = len(header)
        last = max((number for number, line in enumerate(lines, 2) if line.strip(b"\0\r ")), default=0)
        for number, line in enumerate(lines, 2):
            position += 1 + len(line)
            content = line.rstrip(b"\0\r ")  # a power cut can leave zeros, and a copy through Windows a return
            if _is_whole(content):
                self._end = position - (len(line) - len(content))
                yield number, self._decode(content)
            elif content and (number < last or _is_json(content)):
                cause = "the line has been altered" if _is_json(content) else "the line is not a record"
                raise DamagedJournal(self.path, number, cause)

    def _decode(self, line: bytes) -> Record:
        record: Record = (self._series_decoder if _TAG in line else _DECODER).decode(line.decode())
        return record

    def _check_header(self, line: bytes) -> None:
        header = json.loads(line) if _is_json(line) else None
        if (
            not isinstance(header, dict)
            or header.get("format") != FORMAT_NAME
            or type(header.get("version")) is not int
        ):
            is_empty = not self.path.read_bytes().strip(b"\0\r\n ")
            raise DamagedJournal(self.path, 1, "it is empty" if is_empty else "its first line does not name its format")
        self._version = header["version"]
        if header["version"] > FORMAT_VERSION:
            raise InputError(
                f"{self.path}:1: the journal has format version {header['version']}, from a newer bbopt. "
                f"This one reads up to version {FORMAT_VERSION}. Upgrade bbopt."
            )

    def append(self, record: Record) -> Record:
        """Only for the holder of the run's lock, and after `read`. Takes the place of a torn line, if there is one.

        In the record that it gives back, the series no longer hold their numbers in memory.
        """
        line = encode(record, self._arrays.store)
        if self._version < FORMAT_VERSION:
            self._migrate()
        with naming(self.path), self.path.open("r+b", buffering=0) as file:
            if file.seek(0, os.SEEK_END) > self._end + 1:
                file.truncate(self._end)
            file.seek(self._end)
            unwritten = b"\n" + line
            while unwritten:
                unwritten = unwritten[file.write(unwritten) :]
            os.fsync(file.fileno())
        self._end += len(line)
        return self._decode(line) if _TAG in line else record

    def _migrate(self) -> None:
        """Shuts out older releases before they could misread a record. One byte changes, so no kill can tear it."""
        with naming(self.path), self.path.open("r+b", buffering=0) as file:
            digit = re.search(rb'"version"\s*:\s*(\d)', file.readline())
            assert digit is not None
            os.pwrite(file.fileno(), b"%d" % FORMAT_VERSION, digit.start(1))
            os.fsync(file.fileno())
        self._version = FORMAT_VERSION


def _is_json(line: bytes) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
