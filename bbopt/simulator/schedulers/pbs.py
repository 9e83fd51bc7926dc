"""The commands of PBS Pro and OpenPBS, and what their answers mean."""

import re
from collections.abc import Collection, Iterator, Sequence

from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.dialect import (
    COMMAND_SECONDS,
    Dialect,
    JobState,
    Unanswered,
    by_name,
    complaint_in,
    user_name,
)
from bbopt.simulator.schedulers.interface import SCHEDULER_LOG

_TIME = JobState("over_limit", "PBS ended it at its time limit")
_PROCESSOR_TIME = JobState("over_limit", "PBS ended it at its limit of processor time")
_MEMORY = JobState("over_limit", "PBS ended it: out of memory")
_PROCESSORS = JobState("over_limit", "PBS ended it for using too many processors")
_NODE_FAILURE = JobState("lost", "its node failed")
# By `Exit_status`. The other negative ones mean that the job did not start.
_ENDINGS = {
    0: JobState("completed"),
    -29: _TIME,
    -28: _PROCESSOR_TIME,
    -27: _MEMORY,
    -26: _MEMORY,
    -25: _PROCESSORS,
    -24: _PROCESSORS,
    -4: _NODE_FAILURE,
    -14: _NODE_FAILURE,
    -20: _NODE_FAILURE,
}
# The limits as a job's log names them. It is the only witness where the history is off, as it is by default.
_LOGGED_ENDINGS = {"walltime": _TIME, "cput": _PROCESSOR_TIME, "mem": _MEMORY, "vmem": _MEMORY, "ncpus": _PROCESSORS}
_DELETED = "91"  # a substate. The exit status of a deleted job may well be 0.
_ORDINARY_WAIT = re.compile(r"$|Not Running: (Insufficient amount|Not enough free|Job would|Draining|No available)")
_GONE = re.compile(r"Unknown Job Id|Job has finished")


class Pbs(Dialect):
    name, title = "pbs", "PBS"
    no_answer = re.compile(r"(?i)Communication failure|End of File|Premature end of message|Protocol.* error|timed out")
    not_now = re.compile(
        r"(?i)cannot connect to server|would exceed .*limit|Maximum number of .*already in|Queue is not enabled"
        r"|Server shutting down|connection table full"
    )
    misleading = re.compile(r"PBS_(JOB|ARRAY_|O_|NODEFILE|NODENUM|TASKNUM|MOMPORT|QUEUE$|ENVIRONMENT)|NCPUS$")

    def __init__(self, options: Sequence[str]) -> None:
        super().__init__(options)
        destinations = re.findall(r"(?:^| )-q ?(\S+)", " ".join(self.options))
        self.cluster = destinations[-1].partition("@")[2] if destinations else ""

    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        # Without `-f`, qsub leaves a process behind, which would keep the lock and could outlive a time-out.
        ours = [
            "-f",
            "-N",
            name,
            "-j",
            "oe",
            "-o",
            folder.control_name(SCHEDULER_LOG),
            "-V",
            "-S",
            "/bin/sh",
            "-r",
            "n",
        ]
        printed = self.run_submission(["qsub", *self.options, *ours], folder, script, lock)
        job = re.search(r"(?m)^\d+(\.\S+)?$", printed)
        return (job[0] if job else "") + (f";{self.cluster}" if self.cluster else "")

    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        return self._describe(self._select(cluster, [], seconds), names, [], seconds)

    def history(self, cluster: str, names: Collection[str], since: float) -> dict[str, JobState]:
        try:
            jobs = [job for name in names for job in self._select(cluster, ["-x", "-N", name])]
            return self._describe(jobs, names, ["-x"])
        except Unanswered:
            return {}

    def logged_state(self, log: str) -> JobState | None:
        killed = re.search(r"=>> PBS: job killed: (\w+)(.*)", log)
        if killed is None:
            return None
        return _LOGGED_ENDINGS.get(killed[1], JobState("lost", f"PBS killed its job: {killed[1]}{killed[2]}"))

    def cancel(self, cluster: str, name: str) -> None:
        if jobs := self._select(cluster, ["-N", name]):
            self._about(["qdel", *jobs])

    def _select(self, cluster: str, criteria: list[str], seconds: float = COMMAND_SECONDS) -> list[str]:
        """The ids of the user's jobs. qselect may complain and still exit with 0."""
        server = f"@{cluster}" if cluster else ""
        answer = self.run(["qselect", "-u", user_name(), *(["-q", server] if server else []), *criteria], seconds)
        if answer.returncode != 0 or "qselect:" in answer.stderr:
            raise Unanswered(complaint_in(answer))
        return [job + server for job in re.findall(r"(?m)^\d+(?:\.[^\s@]+)?", answer.stdout)]

    def _describe(
        self, jobs: list[str], names: Collection[str], options: list[str], seconds: float = COMMAND_SECONDS
    ) -> dict[str, JobState]:
        listing = self._about(["qstat", "-f", *options, *jobs], seconds) if jobs else ""
        return by_name(((job.get("Job_Name", ""), _state(job)) for job in _attributes(listing)), names)

    def _about(self, command: list[str], seconds: float = COMMAND_SECONDS) -> str:
        """Runs a command on several jobs. It fails for any that has just ended, and still deals with the others."""
        answer = self.run(command, seconds)
        complaints = [line for line in complaint_in(answer).splitlines() if not _GONE.search(line)]
        if answer.returncode != 0 and complaints:
            raise Unanswered(complaints[-1])
        return answer.stdout


def _attributes(listing: str) -> Iterator[dict[str, str]]:
    """Of each job. The JSON of some versions is invalid if an exported variable has unusual characters."""
    for job in re.split(r"(?m)^Job Id: ", listing.replace("\n\t", ""))[1:]:
        yield dict(re.findall(r"(?m)^    (\w+) = (.*)", job))


def _state(job: dict[str, str]) -> JobState:
    letter, comment = job.get("job_state"), job.get("comment", "")
    if letter == "F":
        return _ending(job)
    if letter == "H" and "too many failed attempts" in comment:
        return JobState("stuck", "PBS held its job after too many failed attempts to run it")
    if letter == "H":
        return JobState("blocked", "it is held")
    if letter in ("Q", "W", "T"):
        return JobState("queued" if _ORDINARY_WAIT.match(comment) else "blocked", comment.removeprefix("Not Running: "))
    return JobState("running")  # or exiting, or suspended


def _ending(job: dict[str, str]) -> JobState:
    if job.get("substate") == _DELETED or "Exit_status" not in job:
        return JobState("lost", "its job was cancelled")
    status = int(job["Exit_status"])
    return _ENDINGS.get(status, JobState("died") if status > 0 else JobState("lost", "its job did not start"))
