"""Slurm's commands, and what their answers mean."""

import os
import re
import shlex
import shutil
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.dialect import Deferred, Dialect, JobState, Unanswered, by_name
from bbopt.simulator.schedulers.interface import SUPERVISOR_LOG, Rejected, supervisor_command

_ENDINGS = {
    "COMPLETED": JobState("completed"),
    "FAILED": JobState("died"),
    "TIMEOUT": JobState("over_limit", "Slurm ended it at its time limit"),
    "OUT_OF_MEMORY": JobState("over_limit", "Slurm ended it: out of memory"),
    "CANCELLED": JobState("lost", "its job was cancelled"),
    "NODE_FAIL": JobState("lost", "its node failed"),
    "BOOT_FAIL": JobState("lost", "its node did not start"),
    "PREEMPTED": JobState("lost", "its job was pre-empted"),
    "DEADLINE": JobState("lost", "its job missed its deadline"),
}
# What slurmstepd writes into the job's log, which outlasts the controller's memory of the job.
_LOGGED_ENDINGS = {"DUE TO TIME LIMIT": "TIMEOUT", "oom[-_]kill|Exceeded job memory": "OUT_OF_MEMORY"}
_ORDINARY_WAIT = re.compile(r"$|Priority|Resources|BeginTime|Prolog|Cleaning|SchedDefer|Nodes required for job")
_SUBMIT_LIMIT = re.compile(r"\b(QOS|Assoc)?(Max|Grp)SubmitJob\w+")


class Slurm(Dialect):
    name, title = "slurm", "Slurm"
    # These are Slurm's own words, from slurm_errno.c. A site's filter may say "try again" of a lasting fault.
    no_answer = re.compile(
        r"(?i)Unable to contact slurm controller|Socket timed out|Connection (timed out|refused|reset)|Zero Bytes were"
        r"|Communication (connection|shutdown) failure|Message (send|receive) failure|Transport endpoint"
        r"|in standby mode|Unexpected (missing socket|message)|Process is shutting down"
    )
    not_now = re.compile(
        r"(?i)Rate limit exceeded|Required partition not available|Partition in DOWN state|System submissions disabled"
        r"|Required node not available|Requested nodes are busy|Required ports are in use|MaxJobCount limit reached"
        r"|Resource temporarily unavailable|temporarily unable to accept job|Unable to create job record"
    )
    misleading = re.compile(
        r"SQUEUE_|SCANCEL_|SBATCH_(ARRAY_INX|WAIT|CLUSTERS)$"
        r"|SLURM_(CLUSTERS$|ARRAY_|JOB|MEM|CPU|NTASKS|NPROCS|NNODES|TASKS|TRES|GPUS|STEP|NODELIST)"
    )

    def __init__(self, options: Sequence[str]) -> None:
        super().__init__(options)
        self.cluster = _cluster_asked_for(self.options)

    def prologue(self, folder: Folder) -> list[str]:
        return ["export SLURM_EXPORT_ENV=ALL"]  # or srun inherits `--export=NONE`, and its tasks lack `simulator.env`

    def job_command(self, folder: Folder) -> list[str]:
        return supervisor_command(folder)  # no relay, as Slurm itself follows all of a job's processes

    def disturbance_script(self) -> str:
        commands = Path(shutil.which("sbatch") or "/usr/bin/sbatch").parent  # the job's PATH may lack them
        return f"PATH=$PATH:{shlex.quote(str(commands))}\n{Path(__file__).with_suffix('.sh').read_text()}"

    def submit(self, folder: Folder, name: str, script: str, lock: int) -> str:
        place = folder.path.resolve()
        log = _as_pattern(place / folder.control_name(SUPERVISOR_LOG))
        files = [f"--chdir={place}", f"--output={log}", f"--error={log}", "--open-mode=append"]
        ours = [f"--job-name={name}", *files, "--no-requeue", "--parsable", *_on(self.cluster)]
        printed = self.run_submission(["sbatch", *self.options, *ours], folder, script, lock)
        job = re.search(r"(?m)^\d+(;\S+)?$", printed)  # a site's wrapper may print more
        return job[0] if job else f";{self.cluster}"

    def states(self, cluster: str, names: Collection[str], seconds: float) -> dict[str, JobState]:
        everything = ["--all", "--states=all", "--noheader", "--format=%j|%T|%r"]
        queue = self.run(["squeue", *_ours(cluster, names), *everything], seconds)
        if queue.returncode != 0:
            raise Unanswered(queue.stderr)
        return _states_in(queue.stdout, names)

    def history(self, cluster: str, names: Collection[str], since: float) -> dict[str, JobState]:
        start = time.strftime("--starttime=%Y-%m-%d", time.localtime(since - 86400))
        columns = ["--allocations", "--noheader", "--parsable2", "--format=JobName,State"]
        return _states_in(self.output_if_any(["sacct", *_ours(cluster, names), start, *columns]), names)

    def logged_state(self, log: str) -> JobState | None:
        return next((_ENDINGS[state] for words, state in _LOGGED_ENDINGS.items() if re.search(words, log)), None)

    def cancel(self, cluster: str, name: str) -> None:
        answer = self.run(["scancel", *_ours(cluster, [name])])
        if answer.returncode != 0:
            raise Unanswered(answer.stderr)

    def refusal(self, complaint: str) -> Exception:
        """Slurm's own verdict comes last. It is the same for every limit, which an earlier line then names."""
        verdict = complaint.partition("Batch job submission failed: ")[2] or complaint.splitlines()[-1]
        if limit := _SUBMIT_LIMIT.search(complaint):
            return Deferred(limit[0])
        if self.no_answer.search(verdict):
            return Unanswered(verdict)
        if self.not_now.search(verdict):
            return Deferred(verdict.removeprefix("sbatch: error: "))
        if "be reached now" in verdict and (self.no_answer.search(complaint) or self._cluster_exists()):
            return Deferred(f"the cluster {self.cluster} cannot be reached")
        return Rejected(complaint)

    def _cluster_exists(self) -> bool:
        """Slurm has one message for a cluster that is down and for a misspelt one."""
        known = self.output_if_any(["sacctmgr", "--noheader", "--parsable2", "list", "clusters", "format=Cluster"])
        return set(self.cluster.split(",")) <= {*known.split(), "all"}


def _cluster_asked_for(words: Sequence[str]) -> str:
    """As sbatch decides it: the last such option, or else the environment."""
    cluster = os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS", "")
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if option := re.fullmatch(r"(?:--clusters?(?:=|$)|-M)(.*)", word):
            cluster = option[1] or following
    return cluster


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _ours(cluster: str, names: Collection[str]) -> list[str]:
    return [*_on(cluster), f"--user={os.getuid()}", f"--name={','.join(names)}"]


def _as_pattern(path: Path) -> str:
    """Slurm expands `%` anywhere in a log's path. No way to write a backslash works in all its versions."""
    return os.devnull if "\\" in str(path) else str(path).replace("%", "%%")


def _states_in(table: str, names: Collection[str]) -> dict[str, JobState]:
    jobs = re.findall(r"(?m)^\s*(\S+?)\|([A-Z_]+)(?:\|(.*))?", table)
    return by_name(((name, _state(state, "" if why == "None" else why)) for name, state, why in jobs), names)


def _state(state: str, reason: str) -> JobState:
    if state in ("PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"):
        return JobState("queued" if _ORDINARY_WAIT.match(reason) else "blocked", reason)
    return _ENDINGS.get(state, JobState("running"))
