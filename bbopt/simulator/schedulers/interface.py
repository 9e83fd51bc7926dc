"""What every scheduler does. None keeps anything that matters in memory, so re-attaching is just polling."""

import enum
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol

from bbopt.errors import BboptError
from bbopt.problem.patterns import matching_names
from bbopt.simulator.folder import Folder, Outcome

SUPERVISOR_LOG = "supervisor.log"  # a control file, as the next is
SCHEDULER_LOG = "scheduler.log"  # of a batch system that delivers its own after the job
LATENCIES_IF_WRITTEN = 5  # a file that is known to have been written is worth a longer wait


class Progress(enum.Enum):
    UNSUBMITTED = enum.auto()  # certainly not running or queued: safe to submit
    ACTIVE = enum.auto()  # queued or running, or nobody can tell just now


class Rejected(BboptError):
    """The scheduler will not take the job, and trying again would not help."""


class Scheduler(Protocol):
    latency: float  # seconds that a file written by a simulation may take to be seen here

    def submit(self, folder: Folder) -> None:
        """Starts or queues the job in a prepared folder. Whether that worked shows in a later `poll`."""

    def poll(self, folders: Sequence[Folder]) -> list[Progress | Outcome]:
        """Cheap enough to be called many times a second."""

    def cancel(self, folders: Sequence[Folder]) -> None:
        """Asks for their end, which shows in a later `poll`."""


def supervisor_command(folder: Folder) -> list[str]:
    """To be run in the folder. `-I -S` keeps the user's Python settings and packages out of the supervisor."""
    script = Path(__file__).parents[1] / "supervisor.py"
    token = (folder.job or {})["token"]
    return [sys.executable, "-I", "-S", str(script), f"{folder.step}/{token}" if folder.step else token]


def read_log(folder: Folder, name: str) -> str:
    try:
        return folder.control(name).read_text(errors="replace")
    except OSError:
        return ""


def last_words(folder: Folder) -> str:
    """What a supervisor, or what should have started it, printed before it died."""
    lines = read_log(folder, SUPERVISOR_LOG).strip().splitlines()
    return f": {lines[-1]}" if lines else ""


def may_still_appear(files: Iterable[str], folder: Folder, outcome: Outcome, latency: float) -> bool:
    """Whether a result file, given by a name or a pattern, is missing that the shared file system may yet show."""
    patience = latency * (LATENCIES_IF_WRITTEN if outcome.wrote_results else 1)
    if not latency or outcome.exit_code != 0 or time.time() > (outcome.ended or 0) + patience:
        return False
    list(folder.path.iterdir())  # makes an NFS client drop what it has cached about missing files
    return not all(any(matching_names(folder.path, file)) for file in files)
