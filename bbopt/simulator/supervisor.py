"""Runs one simulation, enforces its time-out, and writes down how it ended, whether or not a driver is alive.

Started as a script in the job's folder. Its argument is the job's token, as `STEP/TOKEN` if the step has a name, and
after that comes the name of any further signal by which the scheduler ends a job. It imports the standard library
alone, so that it starts in milliseconds on any node. All its paths are relative, so the folder may move meanwhile.
A job that an earlier release queued lacks the keys that are read with `get`.
"""

import contextlib
import ctypes
import errno
import glob
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

HEARTBEAT_SECONDS = 20.0
GRACE_SECONDS = 3.0  # between SIGTERM and SIGKILL
_LOOK_SECONDS = 0.25
_SUSPENDED_SECONDS = 1.0  # a longer gap between two looks means that the job was suspended
_LAST_WORDS_SECONDS = 0.5  # after a match of `fail_on`, for the simulator to finish saying what went wrong
_KILL_PATIENCE_SECONDS = 30.0  # a process that waits for a dead disk cannot be killed
_QUESTION_SECONDS = 90.0
_OUTCOME_BYTES = 4096
_MOST_MATCHES = 10  # of each file pattern, that are noted in the outcome
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
WARNING_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2)  # by which a scheduler may announce a job's time limit
_PR_SET_CHILD_SUBREAPER = 36

Job = dict[str, Any]
Facts = dict[str, Any]  # fields of the driver's `Outcome`
Logs = dict[str, BinaryIO]  # by their file names


class Files:
    """Those of one step, from within its folder."""

    def __init__(self, step: str) -> None:
        self.step = step
        self.control = Path(f".bbopt/step-{step}" if step else ".bbopt")
        self.job = self.control / "job.json"  # what to run; written by the driver
        self.started = self.control / "started.json"  # made by exactly one supervisor, and touched as its heartbeat
        self.cancel = self.control / "cancel"  # asks the supervisor to end the simulation
        self.disturbance = self.control / "disturbance.sh"  # of a batch job: prints what the scheduler did to it
        self.outcome = self.control / "outcome.json"
        self.logs = [f"{step}.{name}" if step else name for name in ("stdout.txt", "stderr.txt")]


def main(step_and_token: str, *stop_signals: str) -> None:
    step, _, token = step_and_token.rpartition("/")
    files = Files(step)
    job = json.loads(files.job.read_bytes())
    if job["token"] != token:
        return  # a job that was queued for an earlier attempt
    signals = _Signals([signal.Signals[name] for name in stop_signals])
    draft = files.outcome.with_suffix(f".{os.getpid()}")
    draft.write_bytes(b" " * _OUTCOME_BYTES)  # takes its room now, as the disk may be full by the end
    started = time.time()
    try:
        with files.started.open("x") as claim:
            json.dump({"host": os.uname().nodename, "time": started}, claim)
    except FileExistsError:
        draft.unlink()
        return
    outcome = {"ending": "cancelled"} if files.cancel.exists() else _simulate(job, files, signals)
    if _is_gone(files.started):
        return  # the folder was purged, and a driver runs the simulation again
    outcome |= {"timeout": job["timeout"], "started": started, "ended": time.time()}
    if outcome["ending"] not in ("cancelled", "interrupted"):
        outcome |= _disturbance(files)
    outcome |= _secure_files(job, files)
    draft.touch()  # a cleaner may have removed it for its age
    with draft.open("r+") as file:
        json.dump(outcome, file)
    _flush_to_disk([str(draft)])
    draft.replace(files.outcome)


class _Signals:
    """Turns signals into bytes on a pipe, so that waiting for the child, a signal or a deadline is one `select`."""

    def __init__(self, further_stop_signals: list[signal.Signals]) -> None:
        self.told_to_stop = False
        self._stop_signals = (*STOP_SIGNALS, *further_stop_signals)
        self._pipe, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in (*STOP_SIGNALS, *WARNING_SIGNALS, signal.SIGCHLD):
            signal.signal(number, lambda *_: None)

    def wait(self, seconds: float) -> None:
        if select.select([self._pipe], [], [], max(seconds, 0))[0]:
            self.told_to_stop |= any(number in self._stop_signals for number in os.read(self._pipe, 4096))


class _Stopwatch:
    """The time for which the simulation could run. A frozen job gets no signal, so only a gap shows a suspension."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._last = time.monotonic()  # stands still while the machine sleeps, as the simulation does

    def advance(self, is_stopped: bool = False) -> None:
        now = time.monotonic()
        gap, self._last = now - self._last, now
        if not is_stopped:
            self.seconds += gap if gap < _SUSPENDED_SECONDS else _LOOK_SECONDS


class _LogWatcher:
    """Looks for `fail_on` in a process of its own, so that no pattern and no size of log can hold up the supervisor.

    It only saves time: the driver searches the files again at the end.
    """

    def __init__(self, job: Job, step: str, logs: Logs) -> None:
        self.match: dict[str, Any] | None = None
        self._is_due = bool(job.get("fail_on"))
        self._step = step
        self._descriptors = [log.fileno() for log in logs.values()]
        self._process: subprocess.Popen[bytes] | None = None

    def look(self) -> None:
        if self._is_due:
            self._is_due = False
            self._start()
        elif self._process and self._process.poll() is not None:
            self.close()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            with contextlib.suppress(ValueError):  # it has found nothing
                self.match = json.loads(self._process.communicate()[0])
            self._process = None

    def _start(self) -> None:
        launcher = "import sys; sys.path.append(sys.argv[1]); from bbopt.simulator.log_watcher import main; main()"
        root = Path(__file__).parents[2]
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", launcher, root, self._step, *map(str, self._descriptors)],
                stdin=subprocess.PIPE,  # closes if the supervisor dies, which ends the watcher
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=self._descriptors,
            )


def adopt_orphans() -> None:
    """Orphans then become this process's children, so none escapes by `setsid` or a double fork."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _simulate(job: Job, files: Files, signals: _Signals) -> Facts:
    adopt_orphans()
    place = Path.cwd()
    with Path(files.logs[0]).open("a+b") as stdout, Path(files.logs[1]).open("a+b") as stderr:
        logs: Logs = dict(zip(files.logs, (stdout, stderr), strict=True))
        arguments = [*job.get("shell", ["/bin/sh"]), "-c", job.get("preamble", "") + job["command"]]
        try:
            shell = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=os.environ
                | job["env"]
                | job.get("saved_env", {})
                | {"PWD": str(place), "BBOPT_FOLDER": str(place)},
                start_new_session=True,
            )
        except OSError as error:
            detail = f"the shell `{arguments[0]}` cannot be started: {error.strerror}"
            return {"ending": "exited", "exit_code": 127, "seconds": 0.0, "detail": detail}
        stopwatch = _Stopwatch()
        with contextlib.closing(_LogWatcher(job, files.step, logs)) as watcher:
            ending = _watch(shell, files, signals, stopwatch, watcher, job["timeout"] or float("inf"))
        ended_processes = _end_descendants(shell, signals)
        facts = {
            "ending": ending,
            "exit_code": shell.returncode,
            "seconds": round(stopwatch.seconds, 3),
            "match": watcher.match,
            "left_running": ended_processes[:3] if ending == "exited" else [],
            "mishap": _mishap(job, files, place),
        }
        _restore(logs)
    return facts


def _watch(
    shell: subprocess.Popen[bytes],
    files: Files,
    signals: _Signals,
    stopwatch: _Stopwatch,
    watcher: _LogWatcher,
    timeout: float,
) -> str:
    heartbeat = time.monotonic()
    matched_at = float("inf")
    while shell.poll() is None:
        if signals.told_to_stop or _is_gone(files.started):
            return "interrupted"
        if os.access(files.cancel, os.F_OK):
            return "cancelled"
        if stopwatch.seconds >= timeout:
            return "timed_out"
        if stopwatch.seconds >= matched_at + _LAST_WORDS_SECONDS:
            return "matched"
        if time.monotonic() - heartbeat > HEARTBEAT_SECONDS:
            heartbeat = time.monotonic()
            with contextlib.suppress(OSError):
                os.utime(files.started)
        if stopwatch.seconds >= _LOOK_SECONDS:  # a quicker simulation is not worth a second interpreter
            watcher.look()
        if watcher.match:
            matched_at = min(matched_at, stopwatch.seconds)
        was_stopped = _is_stopped(shell)
        signals.wait(min(_LOOK_SECONDS, timeout - stopwatch.seconds))
        stopwatch.advance(was_stopped)
    signals.wait(0)
    if any(shell.returncode in (-number, 128 + number) for number in (*STOP_SIGNALS, signal.SIGKILL)):
        # A shutdown signals every process, and ours may come a moment later.
        patience = time.monotonic() + 0.5
        while not signals.told_to_stop and time.monotonic() < patience:
            signals.wait(patience - time.monotonic())
    # A simulator that is told to stop may exit with 0 and a half-converged result, so no exit code is trusted then.
    return "interrupted" if signals.told_to_stop else "exited"


def _is_stopped(shell: subprocess.Popen[bytes]) -> bool:
    """Whether the simulation is suspended while its supervisor is not."""
    if sys.platform != "linux":
        return False
    try:
        return os.waitid(os.P_PID, shell.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:  # it has just ended
        return False


def _is_gone(path: Path) -> bool:
    """A file system that does not answer is no proof of that."""
    try:
        path.stat()
    except OSError as error:
        return error.errno in (errno.ENOENT, errno.ESTALE)
    return False


class _Process(NamedTuple):
    pid: int
    parent: int
    name: str


def _end_descendants(shell: subprocess.Popen[bytes], signals: _Signals) -> list[str]:
    """Gives the names of those that had to be ended."""
    start = time.monotonic()
    warned: dict[int, str] = {}
    while _has_children(shell) and (waited := time.monotonic() - start) < _KILL_PATIENCE_SECONDS:
        # After a normal end, what is left (a `tee`, say) gets a moment to finish by itself.
        if shell.returncode is None or warned or waited > _LOOK_SECONDS:
            for process in descendants():
                with contextlib.suppress(OSError):
                    if waited > GRACE_SECONDS:
                        os.kill(process.pid, signal.SIGKILL)
                    elif process.pid not in warned:
                        os.kill(process.pid, signal.SIGTERM)
                warned[process.pid] = process.name
        signals.wait(0.05)
    if sys.platform != "linux":  # orphans are not ours there, but most stay in the shell's process group
        with contextlib.suppress(OSError):
            os.killpg(shell.pid, signal.SIGKILL)
    return list(dict.fromkeys(warned.values()))


def _has_children(shell: subprocess.Popen[bytes]) -> bool:
    if shell.poll() is None:
        return True
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def descendants() -> list[_Process]:
    children: dict[int, list[_Process]] = {}
    for process in _processes():
        children.setdefault(process.parent, []).append(process)
    found = children.pop(os.getpid(), [])
    for process in found:
        found += children.pop(process.pid, [])
    return found


def _processes() -> list[_Process]:
    if sys.platform != "linux":
        table = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True, check=False).stdout
        return [_Process(int(pid), int(parent), "") for pid, parent in map(bytes.split, table.splitlines())]
    processes = []
    for entry in Path("/proc").iterdir():
        with contextlib.suppress(OSError, ValueError, IndexError):  # not a process, or gone since
            before, _, after = (entry / "stat").read_text(errors="replace").rpartition(")")
            processes.append(_Process(int(entry.name), int(after.split()[1]), before.partition("(")[2]))
    return processes


def _mishap(job: Job, files: Files, place: Path) -> str:
    """What happened around the simulation that could explain its failure."""
    for path in job.get("needs", ()):
        if _is_gone(Path(path)):
            return f"{path} was moved or removed while it ran"
    if _is_gone(place):
        return "its folder was moved while it ran"
    if any(_is_gone(Path(log)) for log in files.logs):
        return "files were removed from its folder while it ran"
    return ""


def _restore(logs: Logs) -> None:
    """A log that `rm *` or a cleaner has removed lives on while it is open, so nothing that was printed is lost."""
    for name, log in logs.items():
        with contextlib.suppress(OSError), Path(name).open("xb") as copy:
            try:
                log.seek(0)
                while block := log.read(2**20):
                    copy.write(block)
            except OSError:
                Path(name).unlink()  # a part could be misread, whereas a missing log has the simulation run again


def _disturbance(files: Files) -> Facts:
    """A scheduler may signal a job's parallel tasks alone, and their exit then looks like any other from here."""
    if not files.disturbance.exists():
        return {}
    try:
        answer = subprocess.run(
            ["/bin/sh", files.disturbance, *files.logs],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_QUESTION_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {}
    if answer.returncode < 0:  # the job is being cancelled just now
        return {"ending": "interrupted"}
    cause = answer.stdout.decode(errors="replace").strip()[:100]
    return {"ending": "interrupted", "detail": cause} if cause else {}


def _secure_files(job: Job, files: Files) -> Facts:
    """Flushes the files that the verdict will rest on, and notes them, so that their later loss can be told."""
    results = [_files_matching(pattern) for pattern in job["result_files"]]
    evidence = [_files_matching(pattern) for pattern in job.get("sign_files", ())]
    written = [name for names in (*results, *evidence) for name in names]
    _flush_to_disk([*files.logs, *written])
    return {"wrote_results": all(results), "written": written, "disk_full": _disk_is_full(files)}


def _files_matching(pattern: str) -> list[str]:
    if os.access(pattern, os.F_OK):
        return [pattern]
    names = glob.glob(pattern, recursive=True)  # noqa: PTH207  (`Path.glob` takes hidden files)
    files = sorted((name for name in names if os.access(name, os.F_OK)), key=lambda name: Path(name).stat().st_mtime)
    return files[-_MOST_MATCHES:]


def _flush_to_disk(paths: list[str]) -> None:
    """After a power cut, an outcome must not be there without the results that it vouches for."""
    for path in paths:
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _disk_is_full(files: Files) -> bool:
    """Tried rather than asked, because a quota does not show in the free space."""
    trial = files.control / "room"
    try:
        trial.write_bytes(bytes(8192))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    finally:
        trial.unlink(missing_ok=True)
    return False


if __name__ == "__main__":
    main(*sys.argv[1:])
