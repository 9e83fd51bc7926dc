"""The series of a run. A long one has a file that is named by its digest, and the journal holds only its outline."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bbopt.errors import BboptError
from bbopt.files import replace_file, sync_folder
from bbopt.problem.arrays.series import SHORT, Outline, Series, digest_of

TAG = "$series"  # the only key of the object that stands for one in a record


@dataclass(frozen=True)
class ArrayFiles:
    folder: Path
    recover: Callable[[str], Series | None] = lambda _: None  # from the digest of a file that is lost or damaged

    def store(self, series: Series) -> dict[str, Any]:
        """What stands for it in a record. Its file is on disk by then, so no record can be without one."""
        if len(series) <= SHORT:
            return {TAG: [series.values, series.abscissae]}
        if not self.folder.exists():
            self.folder.mkdir()
            sync_folder(self.folder.parent)
        replace_file(self.folder / series.outline.digest, series.load())
        return {TAG: asdict(series.outline)}

    def restore(self, entry: dict[str, Any]) -> Any:
        """The series that an object of a record stands for, or else that object."""
        stored = entry.get(TAG)
        if isinstance(stored, list):
            return Series.of(*stored)
        if isinstance(stored, dict):
            return Series(Outline(**stored), partial(self._load, stored["digest"]))
        return entry

    def _load(self, digest: str) -> bytes:
        path = self.folder / digest
        try:
            packed = path.read_bytes()
        except FileNotFoundError:
            packed = b""
        if digest_of(packed) == digest:
            return packed
        if series := self.recover(digest):
            return series.load()
        raise BboptError(
            f"{path} is {'damaged' if packed else 'missing'}, and the array that it held cannot be read again from "
            "its evaluation's folder.\nRestore it from a backup, or start a new run with another --dir."
        )
