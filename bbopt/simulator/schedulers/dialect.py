"""What the batch loop needs to know of one batch system: its commands, and what their answers mean."""

import subprocess
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.interface import Rejected

COMMAND_SECONDS = 120.0


class Unanswered(Exception):
    """The batch system did not answer, so a job may have been accepted all the same."""


class Deferred(Exception):
    """The batch system has refused a job for now, and is expected to take it later."""


@dataclass(frozen=True)
class JobState:
    """A job's state, in terms that all batch systems share.

    "queued" is an ordinary wait for resources, and "blocked" is any other wait. "over_limit" is the design's fault.
    "lost" is the cluster's, or a person's. "died" means that the job's script failed.
    """

    kind: Literal["queued", "blocked", "running", "completed", "over_limit", "lost", "died"]
    detail: str = ""  # why it waits, or why it ended

    @property
    def has_ended(self) -> bool:
        return self.kind not in ("queued", "blocked", "running")


class Dialect(Protocol):
    name: str  # as in the problem file
    title: str  # as in a sentence
    cluster: str  # where new jobs go; empty for the default cluster
    prologue: str  # shell commands with which each job starts

    def disturbance_script(self) -> str:
        """A shell script that runs after the simulation, and prints why its result cannot be trusted, if so."""

    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        """Returns the job's id, or raises `Unanswered`, `Deferred` or `Rejected`. The command inherits `lock`."""

    def cluster_of(self, job_id: str) -> str:
        """The cluster that has accepted a job."""

    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        """The jobs that the controller knows, by name. Raises `Unanswered`, at the latest after `seconds`."""

    def history(self, cluster: str, names: Collection[str], since: float) -> dict[str, JobState]:
        """What accounting knows of jobs that the controller has forgotten."""

    def logged_state(self, log: str) -> JobState | None:
        """What the batch system has written into a job's own log."""

    def cancel(self, cluster: str, name: str) -> None:
        """May raise `Unanswered`."""


def run_command(
    command: Sequence[str], environment: Mapping[str, str], seconds: float = COMMAND_SECONDS, **options: Any
) -> subprocess.CompletedProcess[str]:
    """Runs one of a batch system's commands, whose exit code is for the caller to judge."""
    try:
        answer = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=seconds,
            start_new_session=True,  # Ctrl-C is for the driver alone
            check=False,
            **options,
        )
    except subprocess.TimeoutExpired:
        raise Unanswered(f"{command[0]} timed out") from None
    except FileNotFoundError as error:
        if Path(error.filename).name != command[0]:  # the working directory
            raise
        raise Rejected(f"`{command[0]}` was not found. Run bbopt on a login node, with it on the PATH.") from None
    if answer.returncode < 0:
        raise Unanswered(f"{command[0]} was killed")
    return answer
