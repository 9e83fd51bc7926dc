"""What `bbopt report` costs on a large run: `python -m benchmarks.report_cost`.

`auto` optimizes the tower, with 13 variables and 6 responses. The whole command is timed, its imports included.
"""

import json
import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean, median

import click

from bbopt.campaign.store.run import REPORT
from bbopt.problem.variables import Design
from benchmarks.overhead import BBOPT
from benchmarks.problems.tower import DIAMETERS, LIMITS, WALLS, tower
from benchmarks.recorded import recorded_run


@click.command()
@click.option("--evaluations", default=300, show_default=True)
@click.option("--repeats", default=3, show_default=True)
def main(evaluations: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run, proposals = recorded_run(tower_file(Path(folder), evaluations), simulate)
        seconds = median(_cpu_seconds([*BBOPT, "report", str(run.directory.path)]) for _ in range(repeats))
        megabytes = (run.directory.path / REPORT).stat().st_size / 1e6
    figures = {"proposal": fmean(proposals), "report": seconds, "in_proposals": seconds / fmean(proposals)}
    click.echo(json.dumps({key: round(x, 3) for key, x in (figures | {"megabytes": megabytes}).items()}))


def tower_file(folder: Path, budget: int) -> Path:
    problem = {
        "variables": {v.name: {"bounds": [v.lower, v.upper], "unit": "m"} for v in (*DIAMETERS, *WALLS)},
        "simulator": {"command": "tower " + " ".join(f"{{{{ {v.name} }}}}" for v in (*DIAMETERS, *WALLS))},
        "outputs": ["mass", *LIMITS],
        "minimize": "mass",
        "constraints": [f"{n} >= {x.lower}" if x.lower > 0 else f"{n} <= {x.upper}" for n, x in LIMITS.items()],
        "budget": budget,
    }
    (path := folder / "tower.yaml").write_text(json.dumps(problem))
    return path


def simulate(design: Design) -> dict[str, float]:
    mass, limited = tower(design)
    return dict(zip(["mass", *LIMITS], map(float, [mass, *limited]), strict=True))


def _cpu_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    main()
