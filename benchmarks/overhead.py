"""What the command itself costs: how busy it keeps its workers, and how quickly it answers when there is nothing to do.

python -m benchmarks.overhead workers --workers 4 --seconds 1 2.5 --budget 60
python -m benchmarks.overhead workers --workers 8 --cases 3
python -m benchmarks.overhead steps
python -m benchmarks.overhead idle
"""

import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import yaml

from bbopt.campaign.store.run import Run, RunDirectory
from bbopt.cli import main as bbopt

BBOPT = [sys.executable, "-m", "bbopt"]
MYSTERY_OPTIMUM = -1.174274

# The time that a simulation takes is as good as random, but the same for the same evaluation.
MYSTERY = """\
variables: {x1: [0, 5], x2: [0, 5]}
simulator:
  command: |
    sleep {{ shortest + (longest - shortest) * mod((evaluation + offset) * 0.618034, 1) }}
    awk -v a={{ x1 }} -v b={{ x2 }} 'BEGIN {
      printf "f = %.12g\\n", 2 + 0.01*(b - a^2)^2 + (1 - a)^2 + 2*(2 - b)^2 + 7*sin(0.5*a)*sin(0.7*a*b)
      printf "g = %.12g\\n", sin(a - b - atan2(0, -1)/8) }'
outputs: [f, g]
constraints: [g >= 0]
"""
GATED = """\
variables: {x1: [0, 5], x2: [0, 5], x3: [0, 5], x4: [0, 5]}
simulator:
  command: |
    [ {{ evaluation }} -le {{ count }} ] || sleep 3600
    echo f = {{ (x1 - 1)**2 + sin(3 * x2) + x3 * cos(x4) }} g = {{ x1 + x2 * x3 - x4 }}
outputs: [f, g]
minimize: f
constraints: [g >= 0, x1 + x2 <= 9]
"""


@click.group()
def main() -> None:
    """Each command prints a line of JSON for each measurement."""


@main.command()
@click.option("--workers", "count", default=4, show_default=True)
@click.option("--seconds", type=(float, float), default=(1.0, 2.5), show_default=True, help="A simulation's range.")
@click.option("--budget", default=60, show_default=True)
@click.option("--seeds", default=1, show_default=True)
@click.option("--cases", default=0, show_default=True, help="They differ only in how long they take.")
def workers(count: int, seconds: tuple[float, float], budget: int, seeds: int, cases: int) -> None:
    """The share of the time in which workers simulate, on the `mystery` problem."""
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as folder:
            keys = {
                "constants": {"shortest": seconds[0], "longest": seconds[1], "offset": 0},
                "cases": {f"case_{index}": {"offset": 1000 * index} for index in range(cases)} or None,
                "minimize": "mean(f)" if cases else "f",
                "budget": budget,
            }
            Path(folder, "problem.yaml").write_text(MYSTERY + yaml.safe_dump(keys))
            options = ["--workers", str(count), "--seed", str(seed), "--quiet"]
            subprocess.run([*BBOPT, "run", "problem.yaml", *options], cwd=folder, check=True)
            state = Run(RunDirectory(Path(folder, "problem.run"))).state
        assert state.best is not None
        spans = [each.span for e in state.evaluations for each in e.simulations.values() if each.span]
        starts, ends = zip(*spans, strict=True)
        figures = {
            "busy": _share_busy(spans, min(starts), max(ends)) / count,
            "busy_until_last_launch": _share_busy(spans, min(starts), max(starts)) / count,
            "error": abs(state.loss(state.best) / MYSTERY_OPTIMUM - 1),
        }
        click.echo(
            json.dumps({"workers": count, "seed": seed} | {key: float(f"{x:.3g}") for key, x in figures.items()})
        )


def _share_busy(spans: list[tuple[float, float]], start: float, end: float) -> float:
    return sum(max(min(finish, end) - begin, 0) for begin, finish in spans) / (end - start)


@main.command()
@click.option("--simulations", default=300, show_default=True)
def steps(simulations: int) -> None:
    """The driver's own processor time for a simulation that takes none, with no model fitted."""
    command = "echo f = {{ x }}"
    kinds: dict[str, dict[str, Any]] = {
        "plain": {"simulator": {"command": command}, "minimize": "f", "budget": simulations},
        "steps": {"simulator": {"steps": dict.fromkeys("abc", command)}, "minimize": "f"},
        "cases": {"simulator": {"command": command}, "cases": ["a", "b", "c"], "minimize": "max(f)"},
    }
    shared = {"variables": {"x": [0, 1]}, "outputs": ["f"], "budget": simulations // 3, "noise": "none"}
    milliseconds = {}
    for kind, keys in [("plain", kinds["plain"] | {"budget": 3}), *kinds.items()]:  # the first pays for the imports
        with tempfile.TemporaryDirectory() as folder:
            problem = Path(folder, "problem.yaml")
            problem.write_text(yaml.safe_dump(shared | keys | {"design": {"size": simulations}}))
            start = time.process_time()
            with contextlib.suppress(SystemExit):
                bbopt(["run", str(problem), "--dir", str(Path(folder, "run")), "--quiet"])
            milliseconds[kind] = round(1000 * (time.process_time() - start) / simulations, 1)
    click.echo(json.dumps(milliseconds))


@main.command()
@click.option("--evaluations", default=1000, show_default=True)
@click.option("--repeats", default=21, show_default=True)
def idle(evaluations: int, repeats: int) -> None:
    """`status` and a tick with nothing to do, as multiples of `python -c "import click, yaml"`."""
    commands = {
        "reference": [sys.executable, "-c", "import click, yaml"],
        "status": [*BBOPT, "status", "problem.run"],
        "tick": [*BBOPT, "run", "problem.yaml", "--detach", "--quiet"],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.yaml").write_text(
            f"{GATED}constants: {{count: {evaluations}}}\nbudget: {evaluations + 9}\n"
        )
        subprocess.run([*BBOPT, "run", "problem.yaml", "--budget", str(evaluations), "-q"], cwd=folder, check=True)
        try:
            subprocess.run([*commands["tick"], "--budget", str(evaluations + 9)], cwd=folder, check=True)
            rounds = [{name: _seconds(command, folder) for name, command in commands.items()} for _ in range(repeats)]
        finally:
            subprocess.run([*BBOPT, "stop", "problem.run"], cwd=folder, capture_output=True, check=True)
        megabytes = Path(folder, "problem.run/journal.jsonl").stat().st_size / 1e6
    medians = {name: statistics.median(times[name] for times in rounds) for name in commands}
    ratios = {f"{name}_ratio": medians[name] / medians["reference"] for name in ("status", "tick")}
    click.echo(
        json.dumps({key: round(x, 3) for key, x in (medians | ratios | {"journal_megabytes": megabytes}).items()})
    )


def _seconds(command: list[str], folder: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
