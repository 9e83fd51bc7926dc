"""`predict` against real simulations of designs near a run's best one. `benchmarks.forecasts` is the command."""

import csv
import json
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import yaml

from bbopt.campaign.store.run import Run, RunDirectory
from bbopt.campaign.store.state import RunState
from bbopt.models.space import Space
from bbopt.problem.variables import Design
from bbopt.report.predictions import predict
from benchmarks.overhead import BBOPT

DESIGNS = 60
REACH = 0.02  # of each variable's range, to either side


def table(rundirs: Sequence[Path]) -> Iterator[str]:
    yield "| run | designs | outputs | held | by output |\n| --- | ---: | ---: | ---: | --- |"
    for rundir in rundirs:
        held = _held(rundir.resolve())
        each = ", ".join(f"{name} {np.mean(flags):.0%}" for name, flags in held.items())
        mean = np.mean([np.mean(flags) for flags in held.values()])
        yield f"| {rundir.stem} | {len(next(iter(held.values())))} | {len(held)} | {mean:.1%} | {each} |"


def _held(rundir: Path) -> dict[str, list[float]]:
    """For each output and each design that ran, whether its interval held; of an array, the share of the elements."""
    state, folder = Run(RunDirectory(rundir)).state, rundir.with_suffix(".near")
    if not folder.exists():
        _simulate(state, rundir, folder)
    results = [e for e in json.loads((folder / "results.json").read_text())["evaluations"] if e["status"] == "ok"]
    rows = list(csv.DictReader(predict(state, folder / "near.csv").csv.splitlines()))
    held: dict[str, list[float]] = {}
    for result in results:
        row = rows[result["id"] - 1]
        for name, values in result["outputs"].items():
            headings = (
                [name] if name in row else [key for key in row if key.startswith((f"{name}[", f"at({name},"))][::3]
            )
            lower, upper = (np.array([float(row[key + end]) for key in headings]) for end in ("_lower", "_upper"))
            held.setdefault(name, []).append(float(np.mean((lower <= values) & (values <= upper))))
    return held


def _simulate(state: RunState, rundir: Path, folder: Path) -> None:
    """In a run of its own, which is given the designs. It stays beside the other, so that it is simulated once."""
    shutil.copytree(rundir, folder, ignore=shutil.ignore_patterns("evaluations", "attempts", "journal*"))
    designs = _nearby(state)
    with (folder / "near.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(designs[0]))
        writer.writeheader()
        writer.writerows(designs)
    problem = yaml.safe_load((folder / "problem.yaml").read_text())
    for variable in problem["variables"].values():
        if isinstance(variable, dict):
            variable.pop("baseline", None)
    problem |= {"design": {"import": ["near.csv"]}, "budget": len(designs)}
    (folder / "problem.yaml").write_text(yaml.safe_dump(problem, sort_keys=False))
    with (folder / "results.json").open("w") as results:  # the exit code is 1 if none is feasible
        subprocess.run([*BBOPT, "run", "problem.yaml", "--json", "--quiet"], cwd=folder, stdout=results, check=False)


def _nearby(state: RunState) -> list[Design]:
    assert state.best is not None
    space = Space(state.problem.variables)
    box = space.box.around(space.encode([state.best.design])[0], REACH, space.real)
    designs = map(space.design, box.sample(100 * DESIGNS, np.random.default_rng(100)))
    return list(islice(filter(state.problem.admits, designs), DESIGNS))
