"""The queue and the node of a stand-in for a batch system. It has no daemon: each job has a process that runs it."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from itertools import count
from pathlib import Path


class Job:
    """A folder. Each fact is a file of its own in it, so that no two processes write to one."""

    def __init__(self, folder):
        self.folder, self.id = folder, folder.name

    def get(self, fact):
        try:
            return json.loads((self.folder / fact).read_text())
        except FileNotFoundError:
            return None

    def set(self, fact, value):
        draft = self.folder / f".{fact}.{os.getpid()}"
        draft.write_text(json.dumps(value))
        draft.replace(self.folder / fact)

    @property
    def phase(self):
        if self.get("status") is not None:
            return "ended"
        if self.get("pid"):
            return "suspended" if self.get("suspended") else "running"
        predecessor = self.get("after") and Job(self.folder.with_name(self.get("after")))
        return "held" if self.get("held") or (predecessor and predecessor.phase != "ended") else "queued"

    def end(self, reason, number):
        """Has its runner send the signal."""
        self.set("reason", reason)
        self.set("signal", number)

    def signal_all(self, number):
        import psutil

        with contextlib.suppress(psutil.Error):
            top = psutil.Process(self.get("pid"))
            for process in [*top.children(recursive=True), top]:
                with contextlib.suppress(psutil.Error):
                    process.send_signal(number)


class Queue:
    def __init__(self, folder=None):
        self.folder = Path(folder or os.environ["STAND_IN"])
        self.down, self.full = self.folder / "down", self.folder / "full"  # either holds while the file is there

    def jobs(self):
        jobs = (Job(folder) for folder in self.folder.glob("[0-9]*"))
        return sorted((job for job in jobs if job.get("name")), key=lambda job: int(job.id))

    def living(self):
        return [job for job in self.jobs() if job.phase != "ended"]

    def add(self, name, script, env, directory, finish, **facts):
        """`finish` is called with the job and its exit code, and returns whether the job is to run again."""
        for number in count(1):
            with contextlib.suppress(FileExistsError):
                job = Job(self.folder / str(number))
                job.folder.mkdir()
                break
        (job.folder / "script").write_text(script)
        for fact, value in (facts | {"name": name}).items():
            job.set(fact, value)
        if os.fork() == 0:
            _detach(self.folder)
            while finish(job, code := _run(job, env(job), directory)):
                job.set("pid", None)
            job.set("status", code)
            os._exit(0)
        return job


def options_in(words, with_value):
    """The last of each option counts."""
    options, operands, words = {}, [], list(words)
    while words:
        word = words.pop(0)
        if word.startswith("-"):
            options[word] = words.pop(0) if word in with_value else True
        else:
            operands.append(word)
    return options, operands


def fail(message, code):
    print(message, file=sys.stderr)
    sys.exit(code)


def _detach(place):
    os.setsid()
    os.chdir(place)
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in range(3):
        os.dup2(nothing, descriptor)
    os.closerange(3, 1024)


def _run(job, env, directory):
    while job.phase == "held" and not job.get("signal"):
        time.sleep(0.1)
    if job.get("signal"):
        return 1
    with (job.folder / "output").open("ab") as output:
        command = ["/bin/sh", job.folder / "script"]
        shell = subprocess.Popen(command, env=env, cwd=directory, stdout=output, stderr=output, start_new_session=True)
    job.set("pid", shell.pid)
    while shell.poll() is None and not job.get("signal"):
        time.sleep(0.1)
    if shell.poll() is None:
        job.signal_all(job.get("signal"))
        job.signal_all(signal.SIGCONT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            shell.wait(10)
        job.signal_all(signal.SIGKILL)
    code = shell.wait()
    return code if code >= 0 else 128 - code
