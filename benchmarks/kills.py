"""Kills the driver again and again, and checks that every design was simulated exactly once.

python -m benchmarks.kills --kills 500 --workers 4
"""

import json
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run, RunDirectory
from bbopt.cli import main as bbopt

PROBLEM = """\
variables: {x: [0, 1], y: [0, 1]}
simulator:
  command: |
    echo {{ x }} {{ y }} >> {{ problem_dir }}/calls
    sleep 0.02
    awk -f sim.awk -v x={{ x }} -v y={{ y }}
  files: [sim.awk]
outputs: [f, g]
minimize: f
constraints: [g >= 0.8]
design: {size: 4}
"""
SIMULATOR = 'BEGIN { if (x > 0.85) exit 1; printf "f = %.12g\\ng = %.12g\\n", sin(5*x) + (y - 0.4)^2, x + y }'

# Whatever the driver does to the world outside itself passes one of these audit events first.
_EFFECTS = ("os.mkdir", "os.rename", "os.remove", "os.chmod", "os.lockf", "fcntl.flock", "subprocess.Popen")

# Each driver is forked from a server that has the imports behind it, so that kills fall on work and not on start-up.
_forks = multiprocessing.get_context("forkserver")
_PRELOADED = ("campaign.loop.adviser", "campaign.session", "problem.loading.load", "cli.sitting", "simulator.verdict")
_forks.set_forkserver_preload([f"bbopt.{module}" for module in _PRELOADED])


def _drive(arguments: list[str], fatal_effect: int | None) -> None:
    effects = 0

    def count(event: str, details: tuple[Any, ...]) -> None:
        nonlocal effects
        if event in _EFFECTS or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)):
            effects += 1
            if effects == fatal_effect:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.dont_write_bytecode = True
    sys.addaudithook(count)
    bbopt(arguments)


@dataclass(frozen=True)
class Trial:
    folder: Path
    budget: int
    workers: int = 1

    def drive(self, *, seconds: float | None = None, fatal_effect: int | None = None) -> bool:
        """Starts a driver, which is killed after that time or just before that effect. Says whether it was."""
        problem, run_dir = self.folder / "problem.yaml", self.folder / "run"
        if not problem.exists():
            self.folder.mkdir(exist_ok=True)
            (self.folder / "sim.awk").write_text(SIMULATOR)
            problem.write_text(f"{PROBLEM}budget: {self.budget}\nworkers: {self.workers}\n")
        command = ["resume", run_dir] if RunDirectory(run_dir).exists else ["run", problem, "--dir", run_dir]
        driver = _forks.Process(target=_drive, args=([*map(str, command), "--quiet"], fatal_effect))
        driver.start()
        driver.join(seconds)
        if driver.exitcode is None:
            driver.kill()
            driver.join()
        if driver.exitcode not in (0, -signal.SIGKILL):
            raise RuntimeError(f"the driver in {self.folder} exited with {driver.exitcode}")
        return driver.exitcode != 0

    def kill_at_random(self, rng: random.Random) -> int:
        """Until the run is finished. Says how often. The drivers get longer while they achieve nothing."""
        kills, patience, journal = 0, 0.02, self.folder / "run/journal.jsonl"
        while True:
            size = journal.exists() and journal.stat().st_size
            if not self.drive(seconds=rng.uniform(0, patience)):
                return kills
            kills += 1
            patience *= 0.8 if journal.exists() and journal.stat().st_size != size else 1.3

    @property
    def evaluations(self) -> list[Evaluation]:
        return Run(RunDirectory(self.folder / "run")).state.with_status("ok", "failed")

    @property
    def designs(self) -> list[tuple[Any, ...]]:
        return [tuple(evaluation.design.values()) for evaluation in self.evaluations]

    @property
    def probes(self) -> int:
        """After a streak of crashes a design is run again on purpose, as an evaluation of its own."""
        return sum(evaluation.origin == Origin.PROBE for evaluation in self.evaluations)

    @property
    def simulated(self) -> list[tuple[float, ...]]:
        """As the simulator itself noted."""
        return [tuple(map(float, line.split())) for line in (self.folder / "calls").read_text().splitlines()]

    def faults(self, unbroken: "Trial") -> Iterator[str]:
        if len(set(self.designs)) + self.probes != self.budget:
            yield f"{len(set(self.designs))} designs and {self.probes} probes were evaluated, not {self.budget}"
        if sorted(self.simulated) != sorted(self.designs):
            yield "not every design was simulated exactly once"
        if self.workers == 1 and self.designs != unbroken.designs:
            yield "the designs differ from an unbroken run's"
        if len((self.folder / "run/results.csv").read_text().splitlines()) != self.budget + 1:
            yield "results.csv is not up to date"


@click.command()
@click.option("--kills", default=500, show_default=True)
@click.option("--workers", default=1, show_default=True)
@click.option("--budget", default=25, show_default=True, help="Of each run.")
@click.option("--seed", default=0, show_default=True)
def main(kills: int, workers: int, budget: int, seed: int) -> None:
    """Kill drivers at random instants, in as many runs as it takes."""
    rng, start = random.Random(seed), time.monotonic()
    totals: dict[str, Any] = {"kills": 0, "runs": 0, "workers": workers, "probes": 0, "faults": []}
    with tempfile.TemporaryDirectory() as folder:
        unbroken = Trial(Path(folder, "unbroken"), budget)
        unbroken.drive()
        while totals["kills"] < kills:
            trial = Trial(Path(folder, str(totals["runs"])), budget, workers)
            totals["kills"] += trial.kill_at_random(rng)
            totals["runs"] += 1
            totals["probes"] += trial.probes
            totals["faults"] += trial.faults(unbroken)
    click.echo(json.dumps(totals | {"seconds": round(time.monotonic() - start)}))
    sys.exit(bool(totals["faults"]))


if __name__ == "__main__":
    main()
