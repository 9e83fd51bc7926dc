"""Measures how soon `fail_on` ends a simulation, and what watching a large log costs.

python -m benchmarks.watching --megabytes 2000
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import psutil

from bbopt.simulator.folder import Folder

PROBLEM = """\
variables: {x: [0, 1]}
simulator:
  command: |
    yes "Solving for Ux, initial residual = 0.0123, final residual = 1e-06" | head -c BYTES > log
    sleep 1; touch diverged; echo FATAL ERROR >> log; sleep 600; echo {{ x }}
  fail_on: [{file: "log*", regex: "FATAL|aborted"}]
outputs: [f]
minimize: f
budget: 1
"""


@click.command()
@click.option("--megabytes", default=2000, help="The size of the log before the line that matches.")
def main(megabytes: int) -> None:
    with tempfile.TemporaryDirectory() as place:
        Path(place, "problem.yaml").write_text(PROBLEM.replace("BYTES", str(megabytes * 10**6)))
        command = [sys.executable, "-m", "bbopt", "run", "problem.yaml", "--detach", "--quiet"]
        subprocess.run(command, cwd=place, check=True)
        folder = Folder(Path(place, "problem.run/evaluations/0001"))
        seconds, memory = 0.0, 0
        while (outcome := folder.outcome) is None:
            for process in psutil.process_iter(["cmdline", "cwd", "cpu_times", "memory_info"]):
                facts = process.info
                if facts["cwd"] == str(folder.path) and "log_watcher" in " ".join(facts["cmdline"] or ()):
                    seconds, memory = sum(facts["cpu_times"][:2]), max(memory, facts["memory_info"].rss)
            time.sleep(0.1)
        delay = (outcome.ended or 0) - (folder.path / "diverged").stat().st_mtime
    click.echo(f"It was ended {delay:.1f} s after the line.")
    click.echo(f"The watcher took {seconds:.1f} s of processor time and {memory / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
