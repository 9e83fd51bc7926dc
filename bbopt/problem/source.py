"""A problem file on disk, and where the files that it names are."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bbopt import capacity
from bbopt.errors import InputError
from bbopt.text.encoding import decode


@dataclass(frozen=True)
class Source:
    path: Path  # as the user gave it, for messages
    text: str
    problem_dir: Path  # the user's own folder, also where this is a run's copy of the problem
    locate: Callable[[str], Path]  # from a template or file, as the problem names it, to the file itself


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
