"""Simulations as Slurm jobs.

A job is known by its name, which is fixed before it is submitted. So a driver that is killed during `sbatch` leaves
nothing unrecorded, and a job id that a cluster has used again is never mistaken for ours.
"""

import logging
import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from dataclasses import replace

from bbopt.problem.simulation import SchedulerChoice, words_of
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.schedulers.interface import (
    LATENCIES_IF_WRITTEN,
    Progress,
    Rejected,
    last_words,
    supervisor_command,
)
from bbopt.text.wording import excerpt

log = logging.getLogger(__name__)

# Results are seen in their folders at once. The controller is asked only to learn of jobs that died without one:
# every few seconds at first, when most mistakes show, and once a minute after ten minutes.
QUERY_SECONDS = (5.0, 60.0)
_QUERY_SHARE_OF_AGE = 0.1
_COMMAND_SECONDS = 120.0

_FAILURES = {"TIMEOUT": "Slurm ended it at its time limit", "OUT_OF_MEMORY": "Slurm ended it: out of memory"}
_MISHAPS = {
    "CANCELLED": "its job was cancelled",
    "NODE_FAIL": "its node failed",
    "BOOT_FAIL": "its node did not start",
    "PREEMPTED": "its job was pre-empted",
    "DEADLINE": "its job missed its deadline",
    "FAILED": "its job died",
}
_ENDED = {*_FAILURES, *_MISHAPS, "COMPLETED"}
_NO_ANSWER = re.compile(
    r"unable to contact|timed out|connect failure|connection (refused|reset)|temporarily|try again|zero bytes"
    r"|standby|backup controller|communication|transport endpoint|unexpected (missing socket|message)",
    re.IGNORECASE,
)
# The user's defaults for squeue and scancel would filter them. A driver that is itself a job must not hand on the
# description of its own allocation, which an `srun` in the simulation would obey.
_MISLEADING = re.compile(r"SQUEUE_|SCANCEL_|SLURM_(JOB|MEM|CPU|NTASKS|NPROCS|NNODES|TASKS|TRES|GPUS|STEP|NODELIST)")
# What slurmstepd writes into the job's log. It outlasts the controller's memory of the job.
_LOGGED_STATES = {
    "DUE TO TIME LIMIT": "TIMEOUT",
    "oom-kill": "OUT_OF_MEMORY",
    "oom_kill": "OUT_OF_MEMORY",
    "Exceeded job memory": "OUT_OF_MEMORY",
}


class Slurm:
    def __init__(self, choice: SchedulerChoice) -> None:
        self.latency = choice.latency
        self._options = [word for option in choice.options for word in words_of(option)]
        self._born = time.monotonic()
        self._next_query = self._born
        self._next_submission = self._born
        self._has_accounting = True

    def submit(self, folder: Folder) -> None:
        if time.monotonic() < self._next_submission:
            return
        script = f"#!/bin/sh\nexec {shlex.join(supervisor_command(folder))}\n"
        ours = [f"--job-name={_name(folder)}", "--output=.bbopt/supervisor.log", "--open-mode=append", "--no-requeue"]
        folder.write("slurm.json", {"tried": time.time()})
        with folder.locked() as lock:  # held by sbatch itself, should it outlive us
            answer = _run(
                ["sbatch", *self._options, *ours, "--parsable"], cwd=folder.path, input=script, pass_fds=[lock]
            )
        if answer.returncode == 0:
            folder.write("slurm.json", {"job": answer.stdout.strip()})
        elif _NO_ANSWER.search(answer.stderr) or answer.returncode < 0:  # it may have been accepted even so
            log.warning("Slurm does not answer, so the job is submitted later: %s", excerpt(answer.stderr, 300))
            self._next_submission = time.monotonic() + self._query_interval()
        else:
            folder.control("slurm.json").unlink()
            raise Rejected(
                f"Slurm did not take the job:\n{answer.stderr.strip()}\nMend `scheduler.options`, or the cause."
            )

    def poll(self, folders: Sequence[Folder]) -> list[Progress | Outcome]:
        seen = {folder: _seen_in(folder) for folder in folders}
        in_doubt = [folder for folder, progress in seen.items() if progress is None]
        if in_doubt and time.monotonic() >= self._next_query:
            states = self._states(in_doubt)
            self._next_query = time.monotonic() + self._query_interval()
            if states is not None:
                seen |= {folder: self._judge(folder, states.get(_name(folder))) for folder in in_doubt}
        return [seen[folder] or Progress.ACTIVE for folder in folders]

    def cancel(self, folders: Sequence[Folder]) -> None:
        for folder in folders:
            folder.ask_to_cancel()  # also reaches a job when the controller does not answer
        for folder in folders:
            if _run(["scancel", f"--user={os.getuid()}", f"--name={_name(folder)}"]).returncode != 0:
                break
        self._born = self._next_query = time.monotonic()

    def _query_interval(self) -> float:
        shortest, longest = QUERY_SECONDS
        return min(max(shortest, _QUERY_SHARE_OF_AGE * (time.monotonic() - self._born)), longest)

    def _states(self, folders: Sequence[Folder]) -> dict[str, str] | None:
        """The state of each job that Slurm knows, by name. None if the controller does not answer."""
        names = {_name(folder) for folder in folders}
        ours = [f"--user={os.getuid()}", "--noheader"]
        queue = _run(["squeue", *ours, "--all", "--states=all", f"--name={','.join(names)}", "--format=%j|%T"])
        if queue.returncode != 0:
            log.warning("Slurm does not answer, so its jobs count as running: %s", excerpt(queue.stderr, 300))
            return None
        states = _by_name(queue.stdout)
        if (forgotten := names - states.keys()) and self._has_accounting:
            since = min(folder.control("job.json").stat().st_mtime for folder in folders) - 86400
            start = time.strftime("--starttime=%Y-%m-%d", time.localtime(since))
            columns = ["--allocations", "--parsable2", "--format=JobName,State"]
            accounts = _run(["sacct", *ours, *columns, start, f"--name={','.join(forgotten)}"])
            self._has_accounting = accounts.returncode != 127 and "disabled" not in accounts.stderr
            # The database may still list as running a job that the controller has lost.
            states |= {name: state for name, state in _by_name(accounts.stdout).items() if state in _ENDED}
        return states

    def _judge(self, folder: Folder, state: str | None) -> Progress | Outcome:
        if state is not None and state not in _ENDED:
            return Progress.ACTIVE
        state = state if state in _FAILURES else _logged_state(folder) or state
        outcome = folder.outcome
        if outcome and outcome.ending == "exited" and outcome.exit_code == 0:
            return outcome
        if state in _FAILURES:
            verdict = replace(outcome or Outcome(ending="killed"), ending="killed", detail=_FAILURES[state])
            folder.write("outcome.json", vars(verdict))
            return verdict
        if outcome and not outcome.says_nothing:
            return outcome
        if outcome or state in _MISHAPS:
            detail = _MISHAPS.get(state or "", "its job was interrupted")
            detail += last_words(folder) if state == "FAILED" else ""
            return replace(outcome or Outcome(ending="lost"), detail=detail)
        return self._without_outcome(folder, state)

    def _without_outcome(self, folder: Folder, state: str | None) -> Progress | Outcome:
        record = folder.read("slurm.json") or {}
        if state is None and "job" not in record and not folder.was_started:
            return Progress.UNSUBMITTED
        if "missed" not in record:
            folder.write("slurm.json", record := record | {"missed": time.time()})
        patience = self.latency * (LATENCIES_IF_WRITTEN if state == "COMPLETED" else 1)
        if time.time() - record["missed"] < patience or folder.beats_elsewhere:
            return Progress.ACTIVE
        return Outcome(
            ending="lost", detail="its job is gone and left no result. Do the nodes share the run directory?"
        )


def _seen_in(folder: Folder) -> Progress | Outcome | None:
    """What the folder tells without the controller. None where Slurm may know better."""
    if outcome := folder.outcome:
        # A kill for time or memory looks like any other interruption or bad exit from inside the job.
        is_plain = outcome.ending in ("timed_out", "refused", "killed", "cancelled") or outcome.exit_code == 0
        return outcome if is_plain and outcome.ending != "interrupted" else None
    if folder.is_locked:
        return Progress.ACTIVE
    return None if folder.control("slurm.json").exists() else Progress.UNSUBMITTED


def _logged_state(folder: Folder) -> str | None:
    try:
        text = folder.control("supervisor.log").read_text(errors="replace")
    except OSError:
        return None
    return next((state for words, state in _LOGGED_STATES.items() if words in text), None)


def _name(folder: Folder) -> str:
    return f"bbopt-{folder.path.name}-{folder.identity}"


def _by_name(table: str) -> dict[str, str]:
    states: dict[str, str] = {}
    for name, state in re.findall(r"(?m)^\s*(\S+)\|([A-Z_]+)", table):  # sacct writes `CANCELLED by 0`
        if states.get(name, "COMPLETED") in _ENDED:  # of two jobs with one name, the one that is still alive counts
            states[name] = state
    return states


def _run(command: list[str], **options: object) -> subprocess.CompletedProcess[str]:
    environment = {name: value for name, value in os.environ.items() if not _MISLEADING.match(name)}
    try:
        return subprocess.run(  # type: ignore[call-overload, no-any-return]
            command,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_COMMAND_SECONDS,
            start_new_session=True,  # Ctrl-C is for the driver alone
            check=False,
            **options,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"{command[0]} timed out")
    except FileNotFoundError:
        if command[0] == "sacct":
            return subprocess.CompletedProcess(command, 127, "", "")
        raise Rejected(f"`{command[0]}` was not found. Run bbopt on a login node, with Slurm on its PATH.") from None
