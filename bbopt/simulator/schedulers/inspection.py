"""The job of `bbopt check`, which also tries out each thing that the batch loop relies on.

When its simulation is over, the job waits. So it can be looked up however short the simulation is, and then cancelled.
"""

import shlex
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.schedulers.batch import Batch, job_name, may_be_a_kill
from bbopt.simulator.schedulers.dialect import COMMAND_SECONDS, Dialect, JobState, Unanswered
from bbopt.simulator.schedulers.interface import SCHEDULER_LOG, Progress
from bbopt.text.duration import format_duration
from bbopt.text.wording import excerpt

_VARIABLE = "BBOPT_CHECK"
_WAIT, _HAS_VARIABLE = "wait", "has-environment"  # control files
_LISTING_SECONDS = 10.0  # that a batch system may take to show a change
_CANCEL_SECONDS = 45.0
_LONGEST_WAIT_SECONDS = 150  # of a job whose `check` has gone
_CLOCK_SECONDS = 5.0  # of difference between two clocks, that do no harm
_PAUSE_SECONDS = 1.0  # between two queries

# The first trap keeps the shell alive while its command deals with a signal.
_SCRIPT = """\
[ -z "${variable}" ] || touch {control}/{has_variable}
trap : HUP INT TERM USR1 USR2
{command} || exit
trap - HUP INT TERM USR1 USR2
seconds=0
while [ -e {control}/{wait} ] && [ $seconds -lt {longest} ]; do
    sleep 1
    seconds=$((seconds + 1))
done"""


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "warning", "fault"]  # after a fault, a run would lose track of its jobs
    text: str


class Inspection(Batch):
    """Inspects the first job that it submits, and holds back that job's outcome until it has done so."""

    def __init__(self, dialect: Dialect, latency: float, report: Callable[[Finding], None]) -> None:
        super().__init__(dialect, latency)
        dialect.variables[_VARIABLE] = "1"
        self._report = report
        self._folder: Folder | None = None
        self._steps: Iterator[bool] = iter(())  # yields True whenever it has to wait
        self._silence = ""

    def submit(self, folder: Folder) -> None:
        if self._folder is None:
            self._folder, self._steps = folder, self._inspect(folder)
            folder.control(_WAIT).touch()
        super().submit(folder)

    def poll(self, folders: Sequence[Folder]) -> list[Progress | Outcome]:
        is_under_way = next(self._steps, False)
        return [
            Progress.ACTIVE if is_under_way and folder == self._folder and folder.outcome else progress
            for folder, progress in zip(folders, super().poll(folders), strict=True)
        ]

    def _job_body(self, folder: Folder) -> str:
        if folder != self._folder:
            return super()._job_body(folder)
        return _SCRIPT.format(
            command=shlex.join(self._dialect.job_command(folder)),
            control=folder.control_name("."),
            variable=_VARIABLE,
            has_variable=_HAS_VARIABLE,
            wait=_WAIT,
            longest=_LONGEST_WAIT_SECONDS,
        )

    def _inspect(self, folder: Folder) -> Iterator[bool]:
        while "job" not in self._record(folder) and not folder.was_started:
            yield True
        job = self._record(folder).get("job", "").partition(";")[0]
        self._report(Finding("ok", f"It accepts the job{f', as {excerpt(job)}' if job else ''}."))
        is_listed = yield from self._check_listing(folder)
        while (outcome := folder.outcome) is None:
            yield True
        if folder.was_started:
            self._check_node(folder, outcome)
        # Where the outcome may be due to a kill, the job's own end has yet to tell.
        if is_listed and outcome.ending != "killed" and not may_be_a_kill(outcome):
            yield from self._check_cancelling(folder)
        folder.control(_WAIT).unlink(missing_ok=True)

    def _check_listing(self, folder: Folder) -> Generator[bool, None, bool]:
        is_known = yield from _until(lambda: bool(self._listed(folder) or self._ending(folder)), _LISTING_SECONDS)
        if is_known:
            self._report(Finding("ok", "It lists the job under its name."))
        elif self._silence:
            self._report(Finding("fault", f"It does not list the jobs: {self._silence}"))
        else:
            cure = "Unless the job ended at once, the site renames jobs, and bbopt cannot follow them."
            self._report(Finding("fault", f"It lists no job named {job_name(folder)}. {cure}"))
        return is_known

    def _check_node(self, folder: Folder, outcome: Outcome) -> None:
        host = excerpt((folder.read("started.json") or {}).get("host", "the node"))
        self._report(Finding("ok", f"The job runs on {host}, which has this folder and bbopt's Python."))
        if folder.control(_HAS_VARIABLE).exists():
            self._report(Finding("ok", "It gets your environment."))
        else:
            cure = "Set what the simulator needs in `simulator.env`, or load its modules in the command."
            self._report(Finding("warning", f"It does not get your environment. {cure}"))
        if outcome.ended and outcome.ending != "killed":
            self._report(_judge_delay(time.time() - outcome.ended, self.latency))

    def _check_cancelling(self, folder: Folder) -> Iterator[bool]:
        def has_ended() -> bool:
            state = self._listed(folder)
            return not self._silence and (state is None or state.has_ended)

        if has_ended():
            self._report(Finding("warning", "The job ended with its simulation, so cancelling was not tried."))
            return
        try:
            self._dialect.cancel(self._cluster_of(folder), job_name(folder))
        except Unanswered as complaint:
            self._report(Finding("fault", f"It does not cancel the job: {excerpt(str(complaint), 300)}"))
            return
        if not (yield from _until(has_ended, _CANCEL_SECONDS)):
            self._report(Finding("fault", "The job does not end when it is cancelled."))
            return
        self._report(Finding("ok", "It cancels the job by its name. The simulation was over by then."))
        yield from self._check_ending(folder)

    def _check_ending(self, folder: Folder) -> Iterator[bool]:
        def is_told() -> bool:
            return bool(self._listed(folder) or self._ending(folder)) or folder.control(SCHEDULER_LOG).exists()

        if (yield from _until(is_told, self._dialect.history_delay + _LISTING_SECONDS)):
            self._report(Finding("ok", "It tells how the job ended."))
        else:
            cure = "A job that it ends at a limit would be run again, so keep `simulator.timeout` below the time limit."
            self._report(Finding("warning", f"It does not tell how the job ended. {cure}"))

    def _listed(self, folder: Folder) -> JobState | None:
        name = job_name(folder)
        try:
            states = self._dialect.states(self._cluster_of(folder), [name], COMMAND_SECONDS)
        except Unanswered as silence:
            self._silence = excerpt(str(silence), 300)
            return None
        self._silence = ""
        return states.get(name)

    def _ending(self, folder: Folder) -> JobState | None:
        """As accounting has it."""
        return self._history(self._cluster_of(folder), [folder]).get(job_name(folder))


def _until(condition: Callable[[], bool], seconds: float) -> Generator[bool, None, bool]:
    """Waits for the condition, and returns whether it came true in time."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        next_query = time.monotonic() + _PAUSE_SECONDS
        while time.monotonic() < next_query:
            yield True
    return True


def _judge_delay(seconds: float, latency: float) -> Finding:
    """`seconds` lie between the outcome's writing, by the node's clock, and its reading here."""
    if seconds < -_CLOCK_SECONDS:
        return Finding("warning", f"Its node's clock is {format_duration(-seconds)} ahead, which lengthens waits.")
    if seconds > max(latency, _CLOCK_SECONDS):
        cure = "The file system is slow or the node's clock is behind, so raise `scheduler.latency` above that."
        return Finding("warning", f"Its result took {format_duration(seconds)} to show here. {cure}")
    return Finding("ok", "Its result shows here in time, and the clocks agree.")
