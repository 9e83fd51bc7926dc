"""LSF's commands, and what their answers mean."""

import re
from collections.abc import Collection, Sequence

from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.dialect import Dialect, JobState, Unanswered, by_name, complaint_in
from bbopt.simulator.schedulers.interface import SCHEDULER_LOG

# Any other state counts as running: suspended, or `UNKWN` and `ZOMBI`, where LSF has lost contact with the node.
_STATES = {
    "PEND": JobState("queued"),
    "PROV": JobState("queued"),
    "WAIT": JobState("queued"),
    "PSUSP": JobState("blocked", "it is held"),
    "DONE": JobState("completed"),
}
# By the reason of termination: its keyword, or the words that explain it. Any other reason is not the design's fault.
_ENDINGS = {
    "TERM_RUNLIMIT|run time limit": JobState("over_limit", "LSF ended it at its time limit"),
    "TERM_CPULIMIT|CPU usage limit": JobState("over_limit", "LSF ended it at its limit of processor time"),
    "TERM_MEMLIMIT|TERM_SWAP|(memory|swap) usage limit": JobState("over_limit", "LSF ended it: out of memory"),
    "TERM_(PROCESS|THREAD)LIMIT|(process|thread) limit": JobState("over_limit", "LSF ended it for too many processes"),
    "TERM_(FORCE_)?(OWNER|ADMIN)|killed by (owner|root)": JobState("lost", "its job was cancelled"),
    "TERM_PREEMPT|preemption": JobState("lost", "its job was pre-empted"),
}
_NO_JOB = re.compile(r"No (unfinished |matching )?job found|is not found|already finished")


class Lsf(Dialect):
    name, title = "lsf", "LSF"
    no_answer = re.compile(
        r"(?i)LSF is (down|processing your request)|Cannot connect to LSF|daemon.* not responding|LIM is down"
        r"|Failed in an LSF library call|Timeout on connect|Master LIM unknown"
    )
    not_now = re.compile(r"(?i)Pending job (slots? )?threshold reached|Queue has been closed|query limit exceeded")
    misleading = re.compile(r"BSUB_(BLOCK|QUIET2?|STDERR)$|LSB_(JOB(ID|INDEX|NAME|FILENAME)$|HOSTS|MCPU_HOSTS|DJOB_)")
    stop_signals = ("SIGUSR2",)  # at the time limit. The kill comes ten minutes later.

    def __init__(self, options: Sequence[str]) -> None:
        super().__init__(options)
        self.variables["LSB_NTRIES"] = "1"  # or a command tries for ever while the queue is full or LSF is down

    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        # The job starts in bsub's own directory. `-cwd` would expand `%` in the folder's path.
        ours = ["-J", name, "-o", folder.control_name(SCHEDULER_LOG), "-rn"]
        printed = self.run_submission(["bsub", *self.options, *ours], folder, script, lock)
        job = re.search(r"Job <(\d+)>", printed)
        return job[1] if job else ""

    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        answer = self.run(["bjobs", "-a", "-noheader", "-o", "jobid stat job_name exit_reason delimiter='|'"], seconds)
        jobs = re.findall(r"(?m)^\s*\d+\|([A-Z]+)\|([^|\n]*)\|(.*)", answer.stdout)
        # An empty list proves nothing unless LSF says that it is empty.
        is_complete = answer.returncode == 0 if jobs else _NO_JOB.search(answer.stdout + answer.stderr)
        if not is_complete:
            raise Unanswered(complaint_in(answer))
        return by_name(((name.strip(), _state(state, reason.strip())) for state, name, reason in jobs), names)

    def logged_state(self, log: str) -> JobState | None:
        """The report at the end of the log outlasts `bjobs`, which forgets a job after an hour."""
        reason = re.search(r"(?m)^TERM_[A-Z_]+: .*", log)
        return _ending(reason[0]) if reason else None

    def cancel(self, cluster: str, name: str) -> None:
        answer = self.run(["bkill", "-J", name, "0"])  # 0: every job of that name
        if answer.returncode != 0 and not _NO_JOB.search(answer.stdout + answer.stderr):
            raise Unanswered(complaint_in(answer))


def _state(state: str, reason: str) -> JobState:
    if state == "EXIT":
        return JobState("died") if reason in ("", "-") else _ending(reason)
    return _STATES.get(state, JobState("running"))


def _ending(reason: str) -> JobState:
    known = (ending for words, ending in _ENDINGS.items() if re.search(words, reason))
    return next(known, JobState("lost", f"LSF ended its job ({reason.rstrip('.')})"))
