"""The run's own copy of the problem file, its templates and its files."""

import logging
import shlex
from pathlib import Path

from bbopt.campaign.store.edition import Edition, digest
from bbopt.campaign.store.run import PROBLEM, RunDirectory
from bbopt.errors import InputError
from bbopt.files import contents, copy_tree, remove_tree, replace_file
from bbopt.problem.source import Source, in_folder, read_problem_text
from bbopt.text.wording import short_path

log = logging.getLogger(__name__)


def source_in(directory: RunDirectory, edition: Edition) -> Source:
    """The copy as a problem to load. It may have been edited there, and may name new files in the user's folder."""

    def locate(written: str) -> Path:
        copy = directory.copy_of(written)
        return copy if copy.exists() else in_folder(edition.problem_dir, written)

    path = directory.path / PROBLEM
    return Source(path, read_problem_text(path), edition.problem_dir, locate, edition.problem.matches)


def is_the_copy(directory: RunDirectory, source: Source) -> bool:
    return source.path == directory.path / PROBLEM


def discard_outdated(directory: RunDirectory, edition: Edition) -> list[Path]:
    """Removes the copies of templates and files that are not the edition's, and says which they were."""
    copies = {directory.copy_of(written): wanted for written, wanted in edition.inputs.items()}
    outdated = [copy for copy, wanted in copies.items() if copy.exists() and digest(copy) != wanted]
    for copy in outdated:
        remove_tree(copy)
    return outdated


def verify(directory: RunDirectory, edition: Edition) -> None:
    """Before a launch: a copy that was edited in vain is put back, and a `chmod +x` of an original takes effect."""
    for copy in discard_outdated(directory, edition):
        log.warning("%s had been changed, and is again what the run's evaluations were made with.", copy)
    restore(directory, edition)
    for written in edition.inputs:
        _share_permission_to_execute(in_folder(edition.problem_dir, written), directory.copy_of(written))


def _share_permission_to_execute(original: Path, copy: Path) -> None:
    if copy.is_dir():
        for child in contents(copy):
            _share_permission_to_execute(original / child.name, child)
    elif original.is_file() and (lacking := original.stat().st_mode & ~copy.stat().st_mode & 0o111):
        copy.chmod(copy.stat().st_mode | lacking)


def restore(directory: RunDirectory, edition: Edition) -> None:
    """Makes whichever copies are missing."""
    for written, wanted in sorted(edition.inputs.items(), key=lambda item: len(Path(item[0]).parts)):
        copy, original = directory.copy_of(written), in_folder(edition.problem_dir, written)
        if copy.exists():
            continue
        if not original.exists() or digest(original) != wanted:
            raise InputError(
                f"{copy} is missing, and {original} is no longer what it was copied from. "
                f"Put it back, or use `{run_command(edition, directory)}`."
            )
        copy.parent.mkdir(parents=True, exist_ok=True)
        remove_tree(draft := copy.with_name(f".{copy.name}.new"))
        copy_tree(original, draft)
        draft.rename(copy)
    if not (directory.path / PROBLEM).exists():
        replace_file(directory.path / PROBLEM, edition.text)


def refuse_nesting(directory: RunDirectory, edition: Edition) -> None:
    for written in (path for step in edition.problem.steps for path in step.files):
        if directory.path.resolve().is_relative_to(in_folder(edition.problem_dir, written).resolve()):
            raise InputError(
                f"{directory.path} lies inside `{written}`, which is copied into it. Choose another --dir."
            )


def run_command(edition: Edition, directory: RunDirectory) -> str:
    """The command that takes up the user's own files, ready to paste."""
    command = edition.kind.command
    return shlex.join(["bbopt", command, short_path(Path(edition.problem_file)), "--dir", short_path(directory.path)])
