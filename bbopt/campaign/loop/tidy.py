"""Removes the working files that the problem's `keep` does not ask for."""

import contextlib
from pathlib import Path

from bbopt.campaign.loop.folders import uses_nearest_dir
from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import Run
from bbopt.files import remove_tree
from bbopt.problem.patterns import matching_names
from bbopt.problem.simulation import CONTROL_FOLDER
from bbopt.problem.workflow import Job, case_of
from bbopt.simulator.folder import sign_files


def tidy(run: Run, is_over: bool) -> None:
    """Steps share their folder, which stays whole if any of them keeps it."""
    state = run.state
    jobs_by_case: dict[str, list[Job]] = {}
    for job in state.problem.jobs:
        jobs_by_case.setdefault(job.case, []).append(job)
    keeps = {case: {job.step.keep for job in jobs} for case, jobs in jobs_by_case.items()}
    keeps = {case: keep for case, keep in keeps.items() if "all" not in keep}
    if not keeps:
        return
    front, warm_starts = {member.same_as or member.id for member in state.front}, _warm_starts(run, is_over)
    # A failure's files stay until a later success shows that the simulator works: they are what a fault is traced by.
    last_success = max((e.id for e in state.with_status("ok") if not e.unmet_condition), default=0)
    for evaluation in state.with_status("ok", "failed"):
        for case, keep in keeps.items():
            if evaluation.status == "failed":
                is_wanted = "failed" in keep or not last_success or (evaluation.id > last_success and not is_over)
            else:
                is_wanted = ("best" in keep and evaluation.id in front) or evaluation.id in warm_starts
            if not is_wanted and evaluation.same_as is None:
                with contextlib.suppress(FileNotFoundError, PermissionError):  # not worth ending a run for
                    _tidy_folder(run, evaluation, jobs_by_case[case])


def _warm_starts(run: Run, is_over: bool) -> set[int | None]:
    """The evaluations that are in use as `nearest_dir`, and the two that the next designs are likeliest to be near."""
    state = run.state
    spared = {simulation.nearest for simulation in state.running}
    if uses_nearest_dir(run) and not is_over:
        successes = [evaluation for evaluation in state.evaluations if evaluation.gave_results]
        latest = max(successes, key=lambda evaluation: evaluation.finish_order, default=None)
        spared |= {each.same_as or each.id for each in (state.best, latest) if each}
    return spared


def _tidy_folder(run: Run, evaluation: Evaluation, jobs: list[Job]) -> None:
    """The jobs are those that share it."""
    folders = [run.directory.job_folder(evaluation.id, job.name) for job in jobs if job.name in evaluation.simulations]
    if all(folder.is_tidied or not folder.control("").exists() for folder in folders):
        return
    patterns = {CONTROL_FOLDER, *(log for folder in folders for log in folder.logs)}
    for job in jobs:
        patterns |= {*sign_files(job.step), *(output.file for output in job.outputs)}
    if not jobs[0].case:
        patterns |= {case_of(name) for name in evaluation.simulations} - {""}
    place = folders[0].path
    _remove_all_but({Path(name) for pattern in patterns for name in matching_names(place, pattern)}, place)
    for folder in folders:
        if folder.control("").exists():
            folder.control("tidied").touch()


def _remove_all_but(kept: set[Path], folder: Path, below: Path = Path()) -> None:
    for child in (folder / below).iterdir():
        path = below / child.name
        if not any(name.is_relative_to(path) for name in kept):
            remove_tree(child)
        elif path not in kept and child.is_dir() and not child.is_symlink():
            _remove_all_but(kept, folder, path)
