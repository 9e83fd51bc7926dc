"""Grid Engine's commands, and what their answers mean."""

import math
import os
import re
import time
from collections.abc import Collection

from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.dialect import (
    NAME_PREFIX,
    Dialect,
    JobState,
    Unanswered,
    by_name,
    complaint_in,
    user_name,
)
from bbopt.simulator.schedulers.interface import SUPERVISOR_LOG

# By the `failed` of accounting. Univa's versions have a code for each limit.
_FAILURES = {
    37: JobState("over_limit", "Grid Engine ended it at its time limit or its memory limit"),
    44: JobState("over_limit", "Grid Engine ended it at its time limit"),
    45: JobState("over_limit", "Grid Engine ended it at its limit of processor time"),
    46: JobState("over_limit", "Grid Engine ended it: out of memory"),
    100: JobState("lost", "its job was cancelled"),
}


class GridEngine(Dialect):
    name, title = "sge", "Grid Engine"
    no_answer = re.compile(
        r"commlib error|unable to (send message to|contact) qmaster|failed receiving gdi|gdi timeout"
    )
    not_now = re.compile(r"job rejected: only \d+ jobs are allowed")  # for `max_u_jobs` and `max_jobs`
    misleading = re.compile(r"(JOB_(ID|NAME|SCRIPT)|NSLOTS|NHOSTS|NQUEUES|PE|PE_HOSTFILE|QUEUE|RESTARTED)$|SGE_TASK_")
    history_delay = 20.0  # the master writes its accounting file every 15 s by default

    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        # Grid Engine expands `$` in these paths. The script changes to the folder in any case.
        is_plain = "$" not in str(folder.path.resolve())
        files = ["-cwd", "-o", folder.control_name(SUPERVISOR_LOG)] if is_plain else ["-wd", "/", "-o", os.devnull]
        ours = ["-terse", "-N", name, *files, "-j", "y", "-V", "-S", "/bin/sh", "-r", "n", "-b", "n", "-sync", "n"]
        printed = self.run_submission(["qsub", *self.options, *ours], folder, script, lock)
        job = re.search(r"(?m)^\d+$", printed)  # a site's verifier may print more
        return job[0] if job else ""

    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        # Only the XML has whole names. It is not always well-formed, as other jobs' names go into it unchanged.
        answer = self.run(["qstat", "-xml", "-u", user_name(), "-s", "a"], seconds)
        if answer.returncode != 0 or not answer.stdout.rstrip().endswith(("</job_info>", "/>")):
            raise Unanswered(complaint_in(answer))
        jobs = re.findall(r"(?s)<JB_name>(.*?)</JB_name>.*?<state>(\w*)</state>", answer.stdout)
        return by_name(((name, self._state(name, letters, seconds)) for name, letters in jobs if name in names), names)

    def history(self, cluster: str, names: Collection[str], since: float) -> dict[str, JobState]:
        days = math.ceil(max(time.time() - since, 0) / 86400) + 1
        records = self.output_if_any(["qacct", "-o", user_name(), "-d", str(days), "-j", f"{NAME_PREFIX}*"])
        jobs = re.findall(r"(?ms)^jobname +(\S+).*?^failed +(\d+)([^\n]*).*?^exit_status +(-?\d+)", records)
        return by_name(((name, _ending(int(failed), why, int(status))) for name, failed, why, status in jobs), names)

    def cancel(self, cluster: str, name: str) -> None:
        answer = self.run(["qdel", name])
        if answer.returncode != 0 and not re.search(
            "does not exist|already in deletion", answer.stdout + answer.stderr
        ):
            raise Unanswered(complaint_in(answer))

    def _state(self, name: str, letters: str, seconds: float) -> JobState:
        if "E" in letters:
            details = self.run(["qstat", "-j", name], seconds).stdout
            reason = re.search(r"(?m)^error reason +\d+: +(?:.*?\]: )?(?:error: )?(.*)", details)
            return JobState("stuck", f"its job was in state {letters}" + (f" ({reason[1]})" if reason else ""))
        if "q" in letters:
            return JobState("blocked", "it is held") if "h" in letters else JobState("queued")
        return JobState("running")  # or suspended, or being deleted


def _ending(failed: int, why: str, exit_status: int) -> JobState:
    if failed == 0:
        return JobState("died" if exit_status else "completed")
    return _FAILURES.get(failed, JobState("lost", f"its job failed: {why.strip(' :') or failed}"))
