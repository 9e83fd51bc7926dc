"""The files that a simulation was given. What they held at its launch says nothing of how it went."""

import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bbopt.problem.patterns import matching_names, numerical_order

_RECORD = Path(".bbopt/given.json")
_CHECKED_BYTES = 4096
_BLOCK_BYTES = 2**22


class Mark(NamedTuple):
    """A place in a file, with a checksum of the bytes just before it: it tells a longer file from a rewritten one."""

    offset: int
    checksum: int

    @classmethod
    def at(cls, descriptor: int, offset: int) -> "Mark":
        start = max(offset - _CHECKED_BYTES, 0)
        return cls(offset, zlib.crc32(os.pread(descriptor, offset - start, start)))

    def holds_in(self, descriptor: int) -> bool:
        return self == Mark.at(descriptor, self.offset)


def files_matching(folder: Path, pattern: str) -> list[str]:
    """In numerical order."""
    return sorted((name for name in matching_names(folder, pattern) if (folder / name).is_file()), key=numerical_order)


def record_given(folder: Path, names: Iterable[str]) -> None:
    """Notes these files of a folder as they are before its launch."""
    entries = {}
    for name in names:
        if os.access(folder / name, os.R_OK) and (folder / name).is_file():
            with (folder / name).open("rb") as file:
                status = os.fstat(file.fileno())
                entries[os.path.normpath(name)] = [status.st_mtime_ns, *Mark.at(file.fileno(), status.st_size)]
    if entries:
        (folder / _RECORD).write_text(json.dumps(entries))


class GivenFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            self._entries: dict[str, list[int]] = json.loads((folder / _RECORD).read_bytes())
        except (OSError, ValueError):
            self._entries = {}

    def is_untouched(self, name: str) -> bool:
        if os.path.normpath(name) not in self._entries:
            return False
        modified, size, _ = self._entries[os.path.normpath(name)]
        status = (self._folder / name).stat()
        return (status.st_mtime_ns, status.st_size) == (modified, size)

    def written(self, pattern: str) -> list[str]:
        """The files that match, and that the simulation has made or changed."""
        return [name for name in files_matching(self._folder, pattern) if not self.is_untouched(name)]

    def old_bytes(self, name: str) -> int:
        """How much of a file was given, if the simulation has only appended to it."""
        if os.path.normpath(name) not in self._entries:
            return 0
        _, size, checksum = self._entries[os.path.normpath(name)]
        with (self._folder / name).open("rb") as file:
            has_grown = os.fstat(file.fileno()).st_size > size
            return size if has_grown and Mark(size, checksum).holds_in(file.fileno()) else 0

    def old_lines(self, name: str) -> int:
        """The same, in whole lines."""
        remaining, count = self.old_bytes(name), 0
        with (self._folder / name).open("rb") as file:
            while block := file.read(min(remaining, _BLOCK_BYTES)):
                remaining -= len(block)
                count += block.count(b"\n")
        return count
