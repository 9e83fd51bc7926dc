"""Runs one simulation, enforces its time-out, and writes down how it ended, whether or not a driver is alive.

Started as a script in the evaluation's folder, with the job's token as its argument. It imports the standard library
alone, so that it starts in milliseconds on any node. All its paths are relative, so the folder may move meanwhile.
"""

import contextlib
import ctypes
import errno
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

CONTROL = Path(".bbopt")
JOB = CONTROL / "job.json"  # what to run; written by the driver
STARTED = CONTROL / "started.json"  # made by exactly one supervisor, and touched as its heartbeat
CANCEL = CONTROL / "cancel"  # asks the supervisor to end the simulation
OUTCOME = CONTROL / "outcome.json"
STDOUT, STDERR = "stdout.txt", "stderr.txt"

HEARTBEAT_SECONDS = 20.0
GRACE_SECONDS = 3.0  # between SIGTERM and SIGKILL
_LOOK_SECONDS = 0.25
_KILL_PATIENCE_SECONDS = 30.0  # a process that waits for a dead disk cannot be killed
_OUTCOME_BYTES = 512
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_PR_SET_CHILD_SUBREAPER = 36


def main(token: str) -> None:
    job = json.loads(JOB.read_bytes())
    if job["token"] != token:
        return  # a job that was queued for an earlier attempt
    signals = _Signals()
    draft = OUTCOME.with_suffix(f".{os.getpid()}")
    draft.write_bytes(b" " * _OUTCOME_BYTES)  # takes its room now, as the disk may be full by the end
    started = time.time()
    try:
        with STARTED.open("x") as claim:
            json.dump({"host": os.uname().nodename, "time": started}, claim)
    except FileExistsError:
        draft.unlink()
        return
    outcome = _simulate(job, signals) | {"timeout": job["timeout"], "started": started, "ended": time.time()}
    _flush_to_disk([STDOUT, STDERR, *job["result_files"]])
    outcome |= {"wrote_results": all(map(os.path.exists, job["result_files"])), "disk_full": _disk_is_full()}
    with draft.open("r+") as file:
        json.dump(outcome, file)
    _flush_to_disk([str(draft)])
    draft.replace(OUTCOME)


class _Signals:
    """Turns signals into bytes on a pipe, so that waiting for the child, a signal or a deadline is one `select`."""

    def __init__(self) -> None:
        self.told_to_stop = False
        self._pipe, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in (*_STOP_SIGNALS, signal.SIGCHLD):
            signal.signal(number, lambda *_: None)

    def wait(self, seconds: float) -> None:
        if select.select([self._pipe], [], [], max(seconds, 0))[0]:
            self.told_to_stop |= any(number in _STOP_SIGNALS for number in os.read(self._pipe, 4096))


def _simulate(job: dict[str, Any], signals: _Signals) -> dict[str, Any]:
    if CANCEL.exists():
        return {"ending": "cancelled"}
    if sys.platform == "linux":  # orphans then become our children, so none escapes by `setsid` or a double fork
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with Path(STDOUT).open("ab") as stdout, Path(STDERR).open("ab") as stderr:
        shell = subprocess.Popen(
            ["/bin/sh", "-c", job["command"]],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=os.environ | job["env"] | {"PWD": str(Path.cwd())},
            start_new_session=True,
        )
    start = time.monotonic()  # stands still while the machine sleeps, as the simulation does
    ending = _watch(shell, signals, start + (job["timeout"] or float("inf")))
    seconds = time.monotonic() - start
    _end_descendants(shell, signals)
    return {"ending": ending, "exit_code": shell.returncode, "seconds": round(seconds, 3)}


def _watch(shell: subprocess.Popen[bytes], signals: _Signals, deadline: float) -> str:
    heartbeat = time.monotonic()
    while shell.poll() is None:
        now = time.monotonic()
        if signals.told_to_stop:
            return "interrupted"
        if CANCEL.exists():
            return "cancelled"
        if now >= deadline:
            return "timed_out"
        if now - heartbeat > HEARTBEAT_SECONDS:
            heartbeat = now
            with contextlib.suppress(OSError):
                os.utime(STARTED)
        signals.wait(min(_LOOK_SECONDS, deadline - now))
    signals.wait(0)
    if any(shell.returncode in (-number, 128 + number) for number in (*_STOP_SIGNALS, signal.SIGKILL)):
        # A shutdown signals every process, and ours may come a moment later.
        patience = time.monotonic() + 0.5
        while not signals.told_to_stop and time.monotonic() < patience:
            signals.wait(patience - time.monotonic())
    # A simulator that is told to stop may exit with 0 and a half-converged result, so no exit code is trusted then.
    return "interrupted" if signals.told_to_stop else "exited"


def _end_descendants(shell: subprocess.Popen[bytes], signals: _Signals) -> None:
    start = time.monotonic()
    warned: set[int] = set()
    while _has_children(shell) and (waited := time.monotonic() - start) < _KILL_PATIENCE_SECONDS:
        # After a normal end, what is left (a `tee`, say) gets a moment to finish by itself.
        if shell.returncode is None or warned or waited > _LOOK_SECONDS:
            for pid in _descendants():
                with contextlib.suppress(OSError):
                    if waited > GRACE_SECONDS:
                        os.kill(pid, signal.SIGKILL)
                    elif pid not in warned:
                        os.kill(pid, signal.SIGTERM)
                warned.add(pid)
        signals.wait(0.05)
    if sys.platform != "linux":  # orphans are not ours there, but most stay in the shell's process group
        with contextlib.suppress(OSError):
            os.killpg(shell.pid, signal.SIGKILL)


def _has_children(shell: subprocess.Popen[bytes]) -> bool:
    if shell.poll() is None:
        return True
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def _descendants() -> list[int]:
    children: dict[int, list[int]] = {}
    for pid, parent in _parents():
        children.setdefault(parent, []).append(pid)
    found = children.pop(os.getpid(), [])
    for pid in found:
        found += children.pop(pid, [])
    return found


def _parents() -> list[tuple[int, int]]:
    if sys.platform != "linux":
        table = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True, check=False).stdout
        return [(int(pid), int(parent)) for pid, parent in map(bytes.split, table.splitlines())]
    pairs = []
    for process in Path("/proc").iterdir():
        with contextlib.suppress(OSError, ValueError, IndexError):  # not a process, or gone since
            pairs.append((int(process.name), int((process / "stat").read_bytes().rpartition(b")")[2].split()[1])))
    return pairs


def _flush_to_disk(paths: list[str]) -> None:
    """After a power cut, an outcome must not be there without the results that it vouches for."""
    for path in paths:
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _disk_is_full() -> bool:
    """Tried rather than asked, because a quota does not show in the free space."""
    trial = CONTROL / "room"
    try:
        trial.write_bytes(bytes(8192))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    finally:
        trial.unlink(missing_ok=True)
    return False


if __name__ == "__main__":
    main(sys.argv[1])
