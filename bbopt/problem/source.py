"""A problem file on disk, and where the files that it names are."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from bbopt import capacity
from bbopt.errors import InputError
from bbopt.problem.patterns import is_pattern, matching_names, numerical_order
from bbopt.problem.simulation import CONTROL_FOLDER
from bbopt.text.encoding import decode

_MARKS_OF_A_RUN = ("journal.jsonl", f"0001/{CONTROL_FOLDER}", f"0001/*/{CONTROL_FOLDER}")


@dataclass(frozen=True)
class Source:
    path: Path  # as the user gave it, for messages
    text: str
    problem_dir: Path  # the user's own folder, also where this is a run's copy of the problem
    locate: Callable[[str], Path]  # from a template or file, as the problem names it, to the file itself
    settled_matches: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # for a run's copy: what it has

    def is_pattern(self, written: str) -> bool:
        """Whether an entry of `files` or `links` is one. A file of that very name is meant as it stands."""
        return written in self.settled_matches or (is_pattern(written) and not os.path.lexists(self.locate(written)))

    def matches_of(self, pattern: str) -> tuple[str, ...]:
        """What a pattern in `files` or `links` stands for. It stops counting just past the limit."""
        if pattern in self.settled_matches:
            return self.settled_matches[pattern]
        found = matching_names(self.problem_dir, os.path.expanduser(pattern))  # noqa: PTH111  (it never raises)
        names = (str(Path(name)) for name in found if not self._is_bbopts_own(Path(name)))
        return tuple(sorted(islice(names, capacity.MATCHES + 1), key=numerical_order))

    def _is_bbopts_own(self, match: Path) -> bool:
        """Whether it is the problem file, or lies in a run or a trial. Those change, and are no simulator's input."""
        if self.problem_dir / match == self.problem_dir / self.path.name:
            return True
        folders = [self.problem_dir / part for part in (match, *match.parents[:-1])]
        return any(any(matching_names(folder, mark)) for folder in folders for mark in _MARKS_OF_A_RUN)


def in_folder(folder: Path, written: str) -> Path:
    """The file that a path in a problem stands for."""
    try:
        return folder / Path(written).expanduser()
    except RuntimeError:  # `~name`, and no such user
        return folder / written


def read_source(path: Path) -> Source:
    folder = path.absolute().parent.resolve()
    return Source(path, read_problem_text(path), folder, lambda written: in_folder(folder, written))


def read_problem_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(capacity.PROBLEM_BYTES + 1)
    except IsADirectoryError:
        is_run = (path / "journal.jsonl").exists()
        raise InputError(
            f"{path} is a folder. " + (f"Use `bbopt resume {path}`." if is_run else "Name the problem file.")
        ) from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. `bbopt init` writes a problem to start from.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > capacity.PROBLEM_BYTES:
        limit = capacity.PROBLEM_BYTES // capacity.MEGABYTE
        raise InputError(
            f"{path}:1: a problem file takes at most {limit} MB. Move bulk data into `templates` or `files`."
        )
    return decode(data)
