"""Removes the working files that the problem's `keep` does not ask for."""

import contextlib
from pathlib import Path

from bbopt.campaign.store.run import Run
from bbopt.files import remove_tree
from bbopt.problem.patterns import matching_names
from bbopt.problem.simulation import CONTROL_FOLDER, STDERR, STDOUT
from bbopt.simulator.folder import Folder, sign_files


def tidy(run: Run, is_over: bool) -> None:
    state = run.state
    keep, front = state.problem.simulator.keep, {member.same_as or member.id for member in state.front}
    if keep == "all":
        return
    # A failure's files stay until a later success shows that the simulator works: they are what a fault is traced by.
    last_success = max((e.id for e in state.with_status("ok")), default=0)
    patterns = {CONTROL_FOLDER, STDOUT, STDERR, *sign_files(state.problem.simulator)}
    patterns |= {output.file for output in state.problem.outputs}
    for evaluation in state.with_status("ok", "failed"):
        if evaluation.status == "failed":
            is_wanted = keep == "failed" or not last_success or (evaluation.id > last_success and not is_over)
        else:
            is_wanted = keep == "best" and evaluation.id in front
        folder = Folder(run.directory.folder_of(evaluation.id))
        if not is_wanted and evaluation.same_as is None and not folder.is_tidied:
            with contextlib.suppress(FileNotFoundError, PermissionError):  # not worth ending a run for
                kept = {Path(name) for pattern in patterns for name in matching_names(folder.path, pattern)}
                _remove_all_but(kept, folder.path)
                folder.control("tidied").touch()


def _remove_all_but(kept: set[Path], folder: Path, below: Path = Path()) -> None:
    for child in (folder / below).iterdir():
        path = below / child.name
        if not any(name.is_relative_to(path) for name in kept):
            remove_tree(child)
        elif path not in kept and child.is_dir() and not child.is_symlink():
            _remove_all_but(kept, folder, path)
