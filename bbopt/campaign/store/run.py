"""A run directory: where each thing lies in it, and the state that its journal holds."""

import contextlib
import time
import zlib
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from bbopt.campaign.store import lock
from bbopt.campaign.store.journal import Journal, starting_over
from bbopt.campaign.store.results_file import ResultsFile
from bbopt.campaign.store.state import RunState
from bbopt.errors import InputError
from bbopt.problem.arrays.series import Outputs, Series
from bbopt.problem.problem import Problem
from bbopt.problem.workflow import in_case
from bbopt.simulator.folder import Folder

PROBLEM, JOURNAL, RESULTS, LOG, REPORT = "problem.yaml", "journal.jsonl", "results.csv", "bbopt.log", "report.html"
ARRAYS = "journal.arrays"
EVALUATIONS, ATTEMPTS, INPUTS, LOCK, STOP_REQUEST = "evaluations", "attempts", "inputs", ".lock", ".stop"
_OUR_NAMES = (PROBLEM, JOURNAL, ARRAYS, RESULTS, LOG, REPORT, EVALUATIONS, ATTEMPTS, INPUTS, LOCK, STOP_REQUEST)


@dataclass(frozen=True)
class RunDirectory:
    path: Path
    is_default: bool = field(default=False, compare=False)  # whether it is named after the problem, not by the user

    @property
    def exists(self) -> bool:
        return (self.path / JOURNAL).is_file()

    @property
    def driver(self) -> str | None:
        """Who else is driving the run, if anyone is."""
        return lock.holder(self.path / LOCK)

    def folder_of(self, id: int) -> Path:
        return self.path / EVALUATIONS / f"{id:04d}"

    def job_folder(self, id: int, job: str) -> Folder:
        return Folder.of(self.folder_of(id), job)

    def copy_of(self, written: str) -> Path:
        """The run's copy of a template or file: beside problem.yaml, unless it would stray outside or clash."""
        path = PurePosixPath(written)
        if (
            path.is_absolute()
            or ".." in path.parts
            or written.startswith("~")
            or not path.parts
            or path.parts[0] in _OUR_NAMES
        ):
            return self.path / INPUTS / f"{zlib.crc32(written.encode()):08x}" / path.name
        return self.path / path

    def require(self) -> None:
        if self.exists:
            return
        beside = RunDirectory(self.path.with_suffix(".run")) if self.path.name.strip(".") else self
        if beside.exists:
            raise InputError(f"{self.path} is not a run directory. Did you mean {beside.path}?")
        if self.path.is_file():
            raise InputError(f"{self.path} is a file, not a run directory. A problem file goes with `bbopt run`.")
        self._refuse_if_it_has_lost_its_journal()
        what = f"it has no {JOURNAL}" if self.path.exists() else "it does not exist"
        raise InputError(f"{self.path} is not a run directory: {what}. `bbopt run PROBLEM` starts one.")

    def require_room(self) -> None:
        """For a new run."""
        is_taken = self.path.is_dir() and any(not child.name.startswith(".") for child in self.path.iterdir())
        if self.path.is_file() or (is_taken and not self.exists):  # another driver may just have started it
            self._refuse_if_it_has_lost_its_journal()
            raise InputError(f"{self.path} is not a run directory, and not empty. Choose another --dir.")

    def _refuse_if_it_has_lost_its_journal(self) -> None:
        if (self.path / PROBLEM).exists() and (self.path / EVALUATIONS).is_dir():
            raise InputError(
                f"{self.path} is not a run directory any more: it has no {JOURNAL}.\n"
                f"Restore that from a backup, or {starting_over(self.path)}."
            )


class Run:
    """A run as its journal had it when it was opened, and as this process has changed it since."""

    def __init__(self, directory: RunDirectory) -> None:
        directory.require()
        self.directory = directory
        self.results_file = ResultsFile(directory.path / RESULTS)
        self._journal = Journal(directory.path / JOURNAL, self._read_again)

    @cached_property
    def state(self) -> RunState:
        return RunState.replay(self._journal)

    def record(self, event: str, **fields: Any) -> None:
        """Only for the holder of the lock."""
        state, record = self.state, stamped(event, **fields)
        state.apply(self._journal.append(record))
        if summaries := state.unrecorded_summaries():
            state.apply(self._journal.append(stamped("summarized", summaries=summaries)))

    def _read_again(self, digest: str) -> Series | None:
        """A series whose file is lost. What an output is read from stays in its folder, whatever `keep` says."""
        from bbopt.simulator.readers import Unread, read_output

        problem, results = self._raw_results
        readers = {in_case(job.case, output.name): (job, output) for job in problem.jobs for output in job.outputs}
        for id, outputs in results:
            names = [name for name, x in outputs.items() if isinstance(x, Series) and x.outline.digest == digest]
            for job, output in (readers[name] for name in names if name in readers):
                with contextlib.suppress(Unread):
                    value = read_output(output, self.directory.job_folder(id, job.name).path).value
                    if isinstance(value, Series) and value.outline.digest == digest:
                        return value
        return None

    @cached_property
    def _raw_results(self) -> tuple[Problem, list[tuple[int, Outputs]]]:
        """Replayed anew, since the state may be asking for a series while it is being made."""
        state = RunState.unjudged(Journal(self._journal.path))
        return state.problem, [(e.id, (e.result or e.progress).outputs) for e in state.evaluations]


def stamped(event: str, **fields: Any) -> dict[str, Any]:
    return {"event": event, "time": round(time.time(), 3), **fields}


def stated(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass that are worth a place in the journal."""
    return {key: value for key, value in asdict(instance).items() if value is not None and value is not False}
