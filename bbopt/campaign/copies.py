"""The run's own copy of the problem file, its templates and its files."""

from pathlib import Path

from bbopt.campaign.edition import Edition, digest
from bbopt.campaign.run import PROBLEM, RunDirectory
from bbopt.errors import InputError
from bbopt.files import copy_tree, remove_tree, replace_file
from bbopt.problem.source import Source, in_folder, read_problem_text


def source_in(directory: RunDirectory, edition: Edition) -> Source:
    """The copy as a problem to load. It may have been edited there, and may name new files in the user's folder."""

    def locate(written: str) -> Path:
        copy = directory.copy_of(written)
        return copy if copy.exists() else in_folder(edition.problem_dir, written)

    path = directory.path / PROBLEM
    return Source(path, read_problem_text(path), edition.problem_dir, locate)


def discard_outdated(directory: RunDirectory, edition: Edition, source: Source) -> None:
    """Comes before a new edition is recorded: after a kill, a stale copy would be taken for the user's own edit."""
    if source.path != directory.path / PROBLEM:
        remove_tree(directory.path / PROBLEM)
    for written, wanted in edition.inputs.items():
        if (copy := directory.copy_of(written)).exists() and digest(copy) != wanted:
            remove_tree(copy)


def restore(directory: RunDirectory, edition: Edition) -> None:
    """Makes whichever copies are missing."""
    for written, wanted in sorted(edition.inputs.items(), key=lambda item: len(Path(item[0]).parts)):
        copy, original = directory.copy_of(written), in_folder(edition.problem_dir, written)
        if copy.exists():
            continue
        if not original.exists() or digest(original) != wanted:
            raise InputError(
                f"{copy} is missing, and {original} is no longer what it was copied from. "
                f"Put it back, or use `bbopt run {edition.problem_file} --dir {directory.path}`."
            )
        copy.parent.mkdir(parents=True, exist_ok=True)
        remove_tree(draft := copy.with_name(f".{copy.name}.new"))
        copy_tree(original, draft)
        draft.rename(copy)
    if not (directory.path / PROBLEM).exists():
        replace_file(directory.path / PROBLEM, edition.text)


def refuse_nesting(directory: RunDirectory, edition: Edition) -> None:
    for written in edition.problem.simulator.files:
        if directory.path.resolve().is_relative_to(in_folder(edition.problem_dir, written).resolve()):
            raise InputError(
                f"{directory.path} lies inside `{written}`, which is copied into it. Choose another --dir."
            )
