"""A problem file on disk, and where the files that it names are."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bbopt import capacity
from bbopt.errors import InputError
from bbopt.problem.patterns import is_pattern, matching_names
from bbopt.text.encoding import decode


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
        """What a pattern in `files` or `links` stands for. That is never the problem file, nor a run."""
        if pattern in self.settled_matches:
            return self.settled_matches[pattern]
        names = matching_names(self.problem_dir, os.path.expanduser(pattern))  # noqa: PTH111  (it never raises)
        return tuple(str(Path(name)) for name in names if not self._is_bbopts_own(self.problem_dir / name))

    def _is_bbopts_own(self, path: Path) -> bool:
        return os.path.lexists(path / "journal.jsonl") or path == self.problem_dir / self.path.name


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
