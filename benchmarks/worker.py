"""A process that runs one job after another, so that an optimizer's crash or hang costs one run at most."""

import math
import multiprocessing
import os
import resource
import signal
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.problems.catalog import all_problems, problem_for
from benchmarks.recorder import Optimizer, Recorder
from benchmarks.runs import Ending, Evaluation, Run, RunKey

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")
WARM_UP_PROBLEM, WARM_UP_BUDGET = "hs012", 14  # constrained, and past every optimizer's initial design

# The limits are timers whose signals end the process, which works inside compiled code too.
ENDINGS_BY_SIGNAL: dict[int, Ending] = {signal.SIGPROF: Ending.CPU_CAP, signal.SIGALRM: Ending.HUNG}


@dataclass(frozen=True)
class Job:
    key: RunKey
    optimizer: Optimizer  # sent to another process, so it must pickle
    cpu_cap: float = 1800.0  # seconds for the run
    patience: float = 3600.0  # seconds of wall time from one evaluation to the next
    enough: float = -math.inf  # an error at which the run ends


class Worker:
    """The runner's end. Evaluations arrive one by one, so a run that dies keeps its trace."""

    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,))
        self._process.start()
        far_end.close()
        self.start(job)

    def can_take(self, job: Job) -> bool:
        """A process serves one optimizer, so that its memory is that optimizer's alone."""
        return self._process.is_alive() and job.optimizer == self._job.optimizer

    def start(self, job: Job) -> None:
        self._job = job
        self._evaluations: list[Evaluation] = []
        self.connection.send(job)

    def receive(self) -> Run | None:
        """Take one message. The run is returned once it has ended, in whatever way."""
        try:
            message = self.connection.recv()
        except (EOFError, ConnectionResetError):
            message = self._cause_of_death()
        if isinstance(message, Evaluation):
            self._evaluations.append(message)
            return None
        key = self._job.key
        return Run(
            key=key,
            optimizer=str(self._job.optimizer),
            dimension=problem_for(key).dimension,
            evaluations=tuple(self._evaluations),
            **message,
        )

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()

    def _cause_of_death(self) -> dict[str, Any]:
        self._process.join()
        code = self._process.exitcode or 0
        ending = ENDINGS_BY_SIGNAL.get(-code, Ending.CRASHED)
        last_seen = self._evaluations[-1].cpu_seconds if self._evaluations else 0.0
        cpu_seconds = self._job.cpu_cap if ending is Ending.CPU_CAP else last_seen
        return {"ending": ending, "cpu_seconds": cpu_seconds, "note": f"the process ended with code {code}"}


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the runner's to handle, and must not pass for a crash
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))  # for the libraries that are still to be loaded
    with threadpool_limits(1), suppress(EOFError, ConnectionError):  # the runner is gone
        job = connection.recv()
        _warm_up(job)
        while True:
            connection.send(_perform(job, connection))
            job = connection.recv()


def _warm_up(job: Job) -> None:
    """Imports and other one-off costs would else be charged to whichever run came first."""
    signal.setitimer(signal.ITIMER_REAL, Job.patience)
    with suppress(Exception):  # the run proper meets the same error, and reports it
        job.optimizer(Recorder(replace(all_problems()[WARM_UP_PROBLEM], budget=WARM_UP_BUDGET)), 0)


def _perform(job: Job, connection: Connection) -> dict[str, Any]:
    def publish(evaluation: Evaluation) -> None:
        connection.send(evaluation)
        signal.setitimer(signal.ITIMER_REAL, job.patience)

    problem = problem_for(job.key)
    recorder = Recorder(replace(problem, enough=max(problem.enough, job.enough)), publish)
    signal.setitimer(signal.ITIMER_REAL, job.patience)
    signal.setitimer(signal.ITIMER_PROF, job.cpu_cap)
    ending, note = Ending.FINISHED, ""
    try:
        job.optimizer(recorder, job.key.seed)
    except Exception:
        ending, note = Ending.CRASHED, traceback.format_exc()
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {"ending": ending, "note": note, "cpu_seconds": recorder.cpu_seconds, "peak_megabytes": _peak_megabytes()}


def _peak_megabytes() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
