"""Starts a batch job's supervisor, and passes on to the whole simulation what the batch system does to the job.

Grid Engine kills and suspends only a job's process group, and gives no warning. The simulation is not in that group,
and would go on. So this process stays in the group, and a child of it watches from a session of its own.
Like the supervisor, it imports nothing but the standard library.
"""

import contextlib
import fcntl
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

from bbopt.simulator.supervisor import STOP_SIGNALS, WARNING_SIGNALS, Files, adopt_orphans, descendants

_LOOK_SECONDS = 0.25
_TOKEN = 4  # its place in the supervisor's command, after Python, two options and the script


def main(command: list[str]) -> None:
    """`command` is the supervisor's. The signals that it names end the job too."""
    stop_signals = [*STOP_SIGNALS, *(each for each in signal.Signals if each.name in command)]
    received = []
    reader, writer = os.pipe()  # can be read once the job has been told to stop, or has been killed

    def note(number: int, _frame: object) -> None:
        if number in stop_signals:
            received.append(number)
            os.write(writer, b"x")

    for number in (*STOP_SIGNALS, *WARNING_SIGNALS):
        signal.signal(number, lambda *_: None)
    job = os.getpid()
    watcher = os.fork()
    if watcher == 0:
        os.close(writer)
        os.setsid()
        sys.exit(_watch(command, job, reader))
    for number in stop_signals:
        signal.signal(number, note)
    status = os.waitpid(watcher, 0)[1]
    # Other exit codes are kept out, since a batch system may take one as a request to run the job again.
    sys.exit(128 + received[0] if received else int(status != 0))


def _watch(command: list[str], job: int, end_of_job: int) -> int:
    adopt_orphans()
    supervisor = subprocess.Popen(command)
    is_suspended = False
    while supervisor.poll() is None:
        if select.select([end_of_job], [], [], _LOOK_SECONDS)[0]:
            _interrupt(supervisor, Files(command[_TOKEN].rpartition("/")[0]))
        elif _is_suspended(job) != is_suspended:
            is_suspended = not is_suspended
            _signal_descendants(signal.SIGSTOP if is_suspended else signal.SIGCONT)
    with contextlib.suppress(ChildProcessError):  # none is left
        while True:  # there are any only if the supervisor was killed
            _signal_descendants(signal.SIGKILL)
            os.wait()
    return supervisor.returncode


def _interrupt(supervisor: subprocess.Popen[bytes], files: Files) -> None:
    """The job may have left the queue, so the folder's lock tells a driver that the simulation is still ending."""
    supervisor.terminate()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # the folder is gone, or its file system has no locks
            lock = stack.enter_context((files.control / "lock").open("ab"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        _signal_descendants(signal.SIGCONT)
        supervisor.wait()


def _is_suspended(pid: int) -> bool:
    try:
        status = Path(f"/proc/{pid}/stat").read_bytes()
    except OSError:
        return False
    return status.rpartition(b")")[2].startswith(b" T")


def _signal_descendants(number: int) -> None:
    for process in descendants():
        with contextlib.suppress(OSError):
            os.kill(process.pid, number)
