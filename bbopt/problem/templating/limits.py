"""Runs a function in a child process whose time and memory are limited.

Only the kernel can stop a single step, such as building a text of many gigabytes or comparing two deeply shared lists.
"""

import contextlib
import gc
import os
import pickle
import resource
import signal
import time
from collections.abc import Callable
from typing import NoReturn, TypeVar

import psutil

Result = TypeVar("Result")

_GRACE_SECONDS = 0.5  # for Python to raise `OutOfTime`, whose traceback names the line, before the kernel steps in


class OutOfTime(Exception):
    pass


def within_limits(function: Callable[[], Result], seconds: float, memory: int) -> Result:
    """What the function returns or raises, which must pickle. It has that much processor time, and that many bytes.

    Past them, `OutOfTime` or `MemoryError` is raised: within the function if possible, and else here.
    """
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        try:
            child = os.fork()
            if child == 0:
                _serve(function, writing, seconds, memory)
        finally:
            os.close(writing)
        try:
            answer = pipe.read()
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            ending = _wait_for(child)
    try:
        result: Result
        result, error = pickle.loads(answer)
    except (EOFError, pickle.UnpicklingError):
        raise (OutOfTime() if ending in (-signal.SIGPROF, -signal.SIGXCPU) else MemoryError()) from None
    if error is not None:
        raise error
    return result


def allow_in_all(seconds: float) -> None:
    """Within the child, sets its time anew, counted from its start."""
    left = max(seconds - time.process_time(), 1e-3)
    signal.setitimer(signal.ITIMER_VIRTUAL, left)
    signal.setitimer(signal.ITIMER_PROF, left + _GRACE_SECONDS)


def _wait_for(child: int) -> int | None:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except ChildProcessError:  # whoever started bbopt ignores SIGCHLD
        return None


def _serve(function: Callable[[], object], writing: int, seconds: float, memory: int) -> NoReturn:
    try:
        gc.freeze()  # so that nothing of the parent's is finalized here
        _part_from_parent(writing)
        _limit_memory(memory)
        allow_in_all(seconds)
        answer: tuple[object, Exception | None]
        try:
            answer = function(), None
        except Exception as error:
            answer = None, error.with_traceback(None)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.setitimer(signal.ITIMER_PROF, 0)
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(answer, pipe)
    finally:
        os._exit(0)


def _part_from_parent(writing: int) -> None:
    """The child must neither hold the run's lock nor act on a Ctrl-C, which is the parent's to handle."""
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGVTALRM, _out_of_time)
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    for descriptor in map(int, os.listdir("/dev/fd")):  # noqa: PTH208
        if descriptor > 2 and descriptor != writing:
            with contextlib.suppress(OSError):
                os.close(descriptor)


def _out_of_time(*_: object) -> None:
    raise OutOfTime


def _limit_memory(memory: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    wanted = psutil.Process().memory_info().vms + memory
    if soft == resource.RLIM_INFINITY or wanted < soft:
        with contextlib.suppress(ValueError, OSError):  # not every system has this limit
            resource.setrlimit(resource.RLIMIT_AS, (wanted, hard))
