"""A user's folder with a problem in it, and the real command run there."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import yaml

from tests import forked

ROOT = Path(__file__).parent.parent
BBOPT = [sys.executable, "-m", "bbopt"]
PATIENCE = 240  # seconds; only ever used up by a test that is failing

# Notes each call, so that tests can count simulations independently of the journal.
LOG_CALL = "echo {{ evaluation }} {{ x }} {{ y }} >> {{ problem_dir }}/calls"
BOWL = "awk -v x={{ x }} -v y={{ y }} 'BEGIN { printf \"f = %.12g\\ng = %.12g\\n\", (x-0.3)^2 + (y-0.6)^2 + 1, x + y }'"
# Runs until the test lets it go, so that no test depends on timing.
GATE = "until [ -e {{ problem_dir }}/go ] || [ -e {{ problem_dir }}/go{{ evaluation }} ]; do sleep 0.02; done"


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _checked(ended, code):
    assert "Traceback (most" not in (ended.stderr or ""), ended.stderr
    assert code is None or ended.returncode == code, (ended.returncode, ended.stdout, ended.stderr)
    return ended


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.run_dir = folder / "problem.run"
        self.env = os.environ | {"PYTHONPATH": str(ROOT)}
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of commands compiles bbopt anew
        self._started = []

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def problem(self, before=":", simulator=None, **keys):
        """A bowl in x and y. `before` runs first. The design is large, so that by default no model is fitted."""
        spec = {
            "variables": {"x": [0, 1], "y": [0, 1]},
            "simulator": {"command": f"{LOG_CALL}\n{before}\n{BOWL}", **(simulator or {})},
            "outputs": ["f", "g"],
            "minimize": "f",
            "budget": 4,
            "design": {"size": 40},
        } | keys
        given = {key: value for key, value in spec.items() if value is not None}
        return self.write("problem.yaml", yaml.safe_dump(given, sort_keys=False))

    def start(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder, "env": self.env} | options
        self._started.append(subprocess.Popen([*BBOPT, *map(str, arguments)], text=True, **options))
        return self._started[-1]

    def finish(self, process, code=0):
        stdout, stderr = process.communicate(timeout=PATIENCE)
        return _checked(subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr), code)

    def bbopt(self, *arguments, code=0, **options):
        """With `Popen`'s options, it starts a new interpreter, as `start` does."""
        if options:
            return self.finish(self.start(*arguments, **options), code)
        return _checked(forked.run(list(map(str, arguments)), self.folder, self.env, PATIENCE), code)

    def run(self, *arguments, code=0):
        return json.loads(self.bbopt("run", "problem.yaml", "--json", *arguments, code=code).stdout)

    def resume(self, *arguments, code=0):
        return json.loads(self.bbopt("resume", self.run_dir, "--json", *arguments, code=code).stdout)

    def report(self):
        return json.loads(self.bbopt("report", self.run_dir, "--json").stdout)

    def tick_to_the_end(self, between=lambda: None):
        def tick():
            between()
            return self.run("--detach", "--quiet")["state"] == "finished"

        wait_until(tick, "the run's end")
        return self.report()

    @property
    def calls(self):
        """The evaluation and the design of each simulation that was started."""
        path = self.folder / "calls"
        lines = path.read_text().splitlines() if path.exists() else []
        return [(int(id), float(x), float(y)) for id, x, y in map(str.split, lines)]

    def wait_for_calls(self, count):
        wait_until(lambda: len(self.calls) >= count, f"call {count}")

    def wait_for_outcome(self, id):
        wait_until((self.run_dir / f"evaluations/{id:04d}/.bbopt/outcome.json").exists, f"the outcome of {id}")

    def open_gate(self, id=""):
        self.write(f"go{id}", "")

    def processes(self):
        """The supervisors and simulators that work in this project."""
        found = []
        for process in psutil.process_iter(["cmdline"]):  # read at once, since a process may end at any moment
            with contextlib.suppress(psutil.Error):
                place = Path(process.cwd())
                if place != self.folder and place.is_relative_to(self.folder.parent):
                    found.append(process)
        return found

    def clean_up(self):
        for process in self._started:
            if process.returncode is None:
                process.kill()
                process.communicate()
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()


def designs(result):
    return [tuple(evaluation["variables"].values()) for evaluation in result["evaluations"]]


def statuses(result):
    return [evaluation["status"] for evaluation in result["evaluations"]]
