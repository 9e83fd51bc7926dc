"""The one simulation of `bbopt check`. It may take hours, so the run that follows adopts it."""

import contextlib
import logging
import os
import shlex
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bbopt.campaign.loop.agenda import may_run
from bbopt.campaign.store import permissions, scripts
from bbopt.campaign.store.edition import Edition
from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.lock import Busy
from bbopt.campaign.store.run import Run
from bbopt.errors import BboptError
from bbopt.files import remove_tree
from bbopt.problem.problem import as_folder_name
from bbopt.problem.source import Source, in_folder
from bbopt.problem.variables import Design
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.schedulers import Progress, Scheduler, may_still_appear, scheduler_for
from bbopt.text.wording import as_sentence

log = logging.getLogger(__name__)

# While a reader is being corrected, a trial that took this long is read again rather than run again.
WORTH_KEEPING_SECONDS = 60.0
_LARGEST_COPY_BYTES = 100_000
_FINGERPRINT = "meaning"  # its key in job.json, as every release has written it


def trials_folder(edition: Edition) -> Path:
    return Path(f"{as_folder_name(edition.problem.name)}.check")


def trials_folders(edition: Edition) -> list[Path]:
    """Where a run looks for trials: in the working directory, and beside the problem."""
    return list(dict.fromkeys(place / trials_folder(edition) for place in (Path.cwd(), edition.problem_dir)))


def _as_private_as_the_problem(edition: Edition) -> contextlib.AbstractContextManager[None]:
    return permissions.as_private_as(Path(edition.problem_file), trials_folder(edition))


def prepare_trial(edition: Edition, source: Source, design: Design, subfolder: str = "") -> Folder:
    """A new folder, unless an earlier trial of this very simulation is still running or took long.

    No run adopts one that lies in a subfolder.
    """
    from bbopt.simulator.prepare import Preparer

    place = trials_folder(edition) / subfolder
    with _as_private_as_the_problem(edition):
        place.mkdir(parents=True, exist_ok=True)
    for folder in _trials(place):
        if (
            (folder.job or {}).get("design") == design
            and _is_current(folder, edition)
            and _is_worth_keeping(folder, edition)
        ):
            return folder
    number = max((int(folder.path.name) for folder in _trials(place)), default=0) + 1
    folder = Folder(place / f"{number:04d}")
    label = {"design": design, "attempt": 1, "problem_dir": str(edition.problem_dir)}
    label[_FINGERPRINT] = edition.fingerprint
    with _as_private_as_the_problem(edition):
        Preparer(edition.problem, edition.problem_dir, source.locate).prepare(folder, 1, design, label)
    return folder


def await_trials(
    edition: Edition, folders: Sequence[Folder], should_leave: Callable[[], bool], scheduler: Scheduler | None = None
) -> list[Outcome] | None:
    """Runs as many at a time as the problem has workers. None if some are still running."""
    scheduler = scheduler or scheduler_for(edition.problem.scheduler)
    files = [output.file for output in edition.problem.outputs]
    start, outcomes = time.monotonic(), dict[Path, Outcome]()
    while due := [folder for folder in folders if folder.path not in outcomes][: edition.problem.workers]:
        if should_leave():
            return None
        time.sleep(min(0.005 + (time.monotonic() - start) / 50, 0.5))
        for folder, progress in zip(due, scheduler.poll(due), strict=True):
            if progress is Progress.UNSUBMITTED:
                with _as_private_as_the_problem(edition):
                    scheduler.submit(folder)
            elif isinstance(progress, Outcome) and progress.says_nothing:
                cause = as_sentence(f"The trial in {folder.path} did not get to its end: {progress.why_nothing}")
                raise BboptError(f"{cause} Check again.")
            elif isinstance(progress, Outcome) and not may_still_appear(files, folder, progress, scheduler.latency):
                outcomes[folder.path] = progress
    return [outcomes[folder.path] for folder in folders]


def adopt_trials(run: Run) -> None:
    """Makes evaluations of the successful trials that are still what today's simulator would give."""
    edition = run.state.edition
    trials = [folder for place in trials_folders(edition) for folder in reversed(_trials(place))]
    current = [folder for folder in trials if _is_current(folder, edition)]
    if trials and not current and not run.state.evaluations:
        log.warning("The simulator or its files have changed since `bbopt check`, so its trial is not adopted.")
    for folder in current:
        design = (folder.job or {})["design"]
        is_new = all(e.design != design or e.set_aside or e.fidelity for e in run.state.evaluations)
        if is_new and run.state.affords() and may_run(run.state, design) and _has_worked(folder, run):
            _adopt(run, folder, design)


def _has_worked(trial: Folder, run: Run) -> bool:
    from bbopt.simulator.verdict import judge

    if outcome := trial.outcome:
        return not outcome.says_nothing and not judge(run.state.problem, trial.path, outcome).reason
    if _is_worth_keeping(trial, run.state.edition) and not run.state.with_status("running"):
        raise Busy(
            f"The trial in {trial.path} is still running, and the run will adopt it. `bbopt check` waits for it."
        )
    return False


def _adopt(run: Run, trial: Folder, design: Design) -> None:
    """The folder is then found finished, like that of any simulation that ended while no driver was there."""
    id = len(run.state.evaluations) + 1
    place = run.directory.folder_of(id)
    if place.exists() and (Folder(place).job or {}).get("design") != design:
        return
    if not place.exists():
        draft = place.with_name(f".{place.name}.new")
        remove_tree(draft)
        shutil.copytree(trial.path, draft, symlinks=True, copy_function=_link_or_copy)
        permissions.withdraw_as_for(Path(run.state.edition.problem_file), draft)
        draft.rename(place)
    origin = Origin.BASELINE if design == run.state.problem.baseline else Origin.CHECK
    run.record("proposed", id=id, design=design, origin=origin, why=f"the trial of `bbopt check`, from {trial.path}")
    run.record("launched", id=id)
    log.warning("The trial of `bbopt check` is evaluation %d, and is not run again.", id)


def _link_or_copy(source: str, destination: str) -> None:
    """A link saves space, but a copy has permissions of its own."""
    if Path(source).stat().st_size > _LARGEST_COPY_BYTES:
        with contextlib.suppress(OSError):
            os.link(source, destination)
            return
    shutil.copy2(source, destination)


def _trials(place: Path) -> list[Folder]:
    return [Folder(path) for path in sorted(place.glob("[0-9]*")) if path.name.isdigit()]


def _is_worth_keeping(folder: Folder, edition: Edition) -> bool:
    if outcome := folder.outcome:
        return outcome.exit_code == 0 and not outcome.says_nothing and (outcome.seconds or 0) >= WORTH_KEEPING_SECONDS
    return scheduler_for(edition.problem.scheduler).poll([folder]) == [Progress.ACTIVE]


def _is_current(folder: Folder, edition: Edition) -> bool:
    """Whether nothing that went into the trial has changed since: people mend their scripts between check and run."""
    job = folder.job or {}
    if job.get(_FINGERPRINT) != edition.fingerprint or job["scheduler"] != edition.problem.scheduler.name:
        return False
    if edition.needs_problem_dir and job.get("problem_dir") != str(edition.problem_dir):
        return False
    prepared = folder.control("job.json").stat().st_mtime
    ended = (folder.outcome and folder.outcome.ended) or time.time()
    untracked = set(_named_files(job, edition)) - {in_folder(edition.problem_dir, path) for path in edition.inputs}
    # A file that changed while the trial ran may be a log of the simulator's own, unless it is a script.
    return all(path.stat().st_mtime <= (prepared if _is_script(path) else ended) for path in untracked)


def _is_script(path: Path) -> bool:
    return path.suffix in scripts.SUFFIXES or os.access(path, os.X_OK)


def _named_files(job: dict[str, Any], edition: Edition) -> Iterator[Path]:
    """The files that the command or `links` name, and those of their kind beside them, which a script may import."""
    lexer = shlex.shlex(job.get("command", ""), posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    words = list(edition.problem.simulator.links)
    with contextlib.suppress(ValueError):
        words += lexer
    for word in words:
        with contextlib.suppress(OSError):
            if (path := in_folder(edition.problem_dir, word)).is_file():
                is_own = path.suffix and path.is_relative_to(edition.problem_dir)
                yield from filter(Path.is_file, path.parent.glob(f"*{path.suffix}")) if is_own else [path]
