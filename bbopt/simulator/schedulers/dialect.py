"""What the batch loop needs to know of one batch system: its commands, and what their answers mean."""

import abc
import contextlib
import os
import pwd
import re
import shlex
import subprocess
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from bbopt.files import within_umask
from bbopt.problem.simulation import words_of
from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.interface import Rejected, supervisor_command

COMMAND_SECONDS = 120.0
NAME_PREFIX = "bbopt-"  # of every job

Answer = subprocess.CompletedProcess[str]

_RELAY = "import sys; sys.path.append(sys.argv[1]); from bbopt.simulator.relay import main; main(sys.argv[2:])"


class Unanswered(Exception):
    """The batch system did not answer, so a job may have been accepted all the same."""


class Deferred(Exception):
    """The batch system has refused a job for now, and is expected to take it later."""


@dataclass(frozen=True)
class JobState:
    """A job's state, in terms that all batch systems share.

    "queued" is an ordinary wait for resources, and "blocked" is any other wait. A "stuck" job has failed to start, and
    stays in the queue until it is cancelled. "over_limit" is the design's fault. "lost" is the cluster's, or a
    person's. "died" means that the job's script failed.
    """

    kind: Literal["queued", "blocked", "stuck", "running", "completed", "over_limit", "lost", "died"]
    detail: str = ""  # why it waits, or why it ended

    @property
    def has_ended(self) -> bool:
        return self.kind not in ("queued", "blocked", "stuck", "running")


class Dialect(abc.ABC):
    name: ClassVar[str]  # as in the problem file
    title: ClassVar[str]  # as in a sentence
    no_answer: ClassVar[re.Pattern[str]]  # a complaint after which a job may have been accepted
    not_now: ClassVar[re.Pattern[str]]  # a refusal that will pass
    # The variables that the commands must not see: a user's defaults that would change their meaning, and the
    # description of the driver's own job, if it is one.
    misleading: ClassVar[re.Pattern[str]]
    stop_signals: ClassVar[tuple[str, ...]] = ()  # that end a job, besides SIGTERM, SIGINT and SIGHUP
    history_delay: ClassVar[float] = 0.0  # seconds from a job's end until `history` has it

    def __init__(self, options: Sequence[str]) -> None:
        self.options = [word for option in options for word in words_of(option)]
        self.cluster = ""  # where new jobs go; empty for the default cluster
        self.variables: dict[str, str] = {}  # that the commands get besides the user's

    @abc.abstractmethod
    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        """Returns the job's id, with `;CLUSTER` after it for another cluster than the default.

        Raises `Unanswered`, `Deferred` or `Rejected`. The command inherits `lock`.
        """

    @abc.abstractmethod
    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        """Those of the jobs that the controller knows, by name. Raises `Unanswered`, at the latest after `seconds`."""

    @abc.abstractmethod
    def cancel(self, cluster: str, name: str) -> None:
        """May raise `Unanswered`. A job that is gone is no error."""

    def history(self, cluster: str, names: Collection[str], since: float) -> dict[str, JobState]:
        """What accounting knows of jobs that the controller has forgotten."""
        return {}

    def logged_state(self, log: str) -> JobState | None:
        """What the batch system has written into a job's own log."""
        return None

    def prologue(self, folder: Folder) -> list[str]:
        """The shell commands with which a job starts. They restore what a batch system or a login shell may reset."""
        paths = {name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ}
        return [
            f"cd {shlex.quote(str(folder.path.resolve()))} || exit 1",
            f"umask {0o777 & ~within_umask(0o777):03o}",
            *(f"export {name}={shlex.quote(value)}" for name, value in paths.items()),
        ]

    def job_command(self, folder: Folder) -> list[str]:
        """What a job runs after its prologue."""
        relay = [sys.executable, "-I", "-S", "-c", _RELAY, str(Path(__file__).parents[3])]
        return [*relay, *supervisor_command(folder), *self.stop_signals]

    def disturbance_script(self) -> str:
        """A shell script that runs after the simulation, and prints why its result cannot be trusted, if so."""
        return ""

    def refusal(self, complaint: str) -> Exception:
        """What a failed submission means."""
        for pattern, meaning in ((self.not_now, Deferred), (self.no_answer, Unanswered)):
            if lines := [line for line in complaint.splitlines() if pattern.search(line)]:
                return meaning(lines[-1])
        return Rejected(complaint)

    def run_submission(self, command: list[str], folder: Folder, script: str, lock: int) -> str:
        """Runs the command in the folder, with the script as its input, and returns what it printed."""
        answer = self.run(command, cwd=folder.path.resolve(), input=script, pass_fds=[lock])
        if answer.returncode != 0:
            raise self.refusal(complaint_in(answer))
        return answer.stdout

    def output_if_any(self, command: list[str]) -> str:
        """For the commands of accounting, which a cluster need not have."""
        with contextlib.suppress(Rejected, Unanswered):
            return self.run(command).stdout
        return ""

    def run(self, command: list[str], seconds: float = COMMAND_SECONDS, **options: Any) -> Answer:
        """Runs one of the batch system's commands, whose exit code is for the caller to judge."""
        environment = {name: value for name, value in os.environ.items() if not self.misleading.match(name)}
        return _run_command(command, environment | self.variables, seconds, **options)


def complaint_in(answer: Answer) -> str:
    return answer.stderr.strip() or answer.stdout.strip() or f"{answer.args[0]} exited with code {answer.returncode}."


def by_name(jobs: Iterable[tuple[str, JobState]], names: Collection[str]) -> dict[str, JobState]:
    """The jobs that have these names. Of two with one name, the living one counts, or else the later one."""
    states: dict[str, JobState] = {}
    for name, state in jobs:
        if name in names and (name not in states or states[name].has_ended):
            states[name] = state
    return states


def user_name() -> str:
    """As the batch system knows it, whatever `USER` says."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        raise Unanswered("the user's name cannot be looked up") from None


def _run_command(command: list[str], environment: Mapping[str, str], seconds: float, **options: Any) -> Answer:
    try:
        answer = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="surrogateescape",  # a script holds paths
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
