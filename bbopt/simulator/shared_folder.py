"""What steps that share files need: a case's copy of what came before it, and the undoing of one step's attempt."""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from bbopt.files import naming, remove_tree, replace_file
from bbopt.problem.simulation import CONTROL_FOLDER
from bbopt.simulator.folder import Folder

_CONTENTS = "before.json"


def names_in(folder: Path, cases: Collection[str] | None = None, below: str = "") -> Iterator[str]:
    """Of all that a folder holds, each folder before its contents. With `cases`, it leaves out the cases' folders."""
    for entry in sorted(os.scandir(folder / below), key=lambda entry: entry.name):
        name, is_folder = below + entry.name, entry.is_dir(follow_symlinks=False)
        if entry.name == CONTROL_FOLDER or (is_folder and cases is not None and _is_case(folder, name, cases)):
            continue
        yield name
        if is_folder and os.access(entry, os.R_OK | os.X_OK):
            yield from names_in(folder, cases, f"{name}/")


def _is_case(folder: Path, name: str, cases: Collection[str]) -> bool:
    """An edit may have removed the case since."""
    return name in cases or ("/" not in name and os.path.lexists(folder / name / CONTROL_FOLDER))


def copy_into_case(evaluation_folder: Path, case: str, cases: Collection[str]) -> None:
    """Copies what the case lacks, or has in an older version. Links would let one case's solver spoil another's."""
    for name in names_in(evaluation_folder, cases):
        source, copy = evaluation_folder / name, evaluation_folder / case / name
        if source.is_dir() and not source.is_symlink():
            if not copy.is_dir():
                remove_tree(copy)
                copy.mkdir()
        elif not os.path.lexists(copy) or source.lstat().st_mtime_ns > copy.lstat().st_mtime_ns:
            remove_tree(copy)
            if source.is_symlink():
                copy.symlink_to(_target_from_case(source, evaluation_folder))
            elif source.is_file():
                with naming(copy):
                    shutil.copy2(source, copy)


def _target_from_case(link: Path, evaluation_folder: Path) -> Path:
    """A link to one of the evaluation's own files leads to the case's copy of it."""
    root = evaluation_folder.resolve()
    target = Path(os.path.normpath(link.parent.resolve() / link.readlink()))
    return Path(os.path.relpath(target, link.parent.resolve())) if target.is_relative_to(root) else target


def note_contents(folder: Folder, cases: Collection[str], stamp: Any) -> None:
    """Before anything is written for an attempt. `stamp` tells whether the steps before it have run again since."""
    record = {"stamp": stamp, "names": list(names_in(folder.path, cases))}
    replace_file(folder.control(_CONTENTS), json.dumps(record), durable=False)


def undo_attempt(folder: Folder, cases: Collection[str], stamp: Any, archive: Path | None) -> None:
    """Moves what an attempt added into the archive, or removes it. What it changed in place cannot be undone.

    The control files go last, so that this can be repeated after a kill.
    """
    if not folder.path.is_dir():
        return
    record = folder.read(_CONTENTS)
    names = [log for log in folder.logs if os.path.lexists(folder.path / log)]
    if record and record["stamp"] == stamp:
        before = set(record["names"])
        names += [name for name in names_in(folder.path, cases) if name not in before]
    for name in (*names, folder.control_name("")):
        path = folder.path / name
        if archive and os.path.lexists(path):
            (archive / name).parent.mkdir(parents=True, exist_ok=True)
            path.rename(archive / name)
        else:
            remove_tree(path)
