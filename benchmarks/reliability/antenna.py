"""Checks the yield of the antenna example with real simulations of randomly scattered copies.

python -m benchmarks.reliability.antenna yagi.run yagi-robust.run
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import yaml

import bbopt
from bbopt.problem.tolerance import DEVIATIONS

EXAMPLE = Path(__file__).parents[2] / "examples" / "yagi"
BOOM = 2.2  # m


@click.command()
@click.argument("rundirs", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--copies", default=200, show_default=True)
def main(rundirs: tuple[Path, ...], copies: int) -> None:
    for rundir in rundirs:
        best = bbopt.load(rundir).best
        assert best is not None
        click.echo(f"{rundir}: {good_copies(best['variables'], copies)} of {copies} copies meet every limit")


def good_copies(design: dict[str, list[float]], copies: int) -> int:
    """They are run as the rows of a sweep, without the bounds and the limit on the boom, which would exclude some."""
    spec, rng = yaml.safe_load((EXAMPLE / "robust.yaml").read_text()), np.random.default_rng(0)
    columns = {
        f"{name}[{index}]": rng.normal(value, spec["variables"][name]["tolerance"] / DEVIATIONS, copies)
        for name, values in design.items()
        for index, value in enumerate(values)
    }
    spec["variables"] = {name: {"count": len(values), "bounds": [0, 2]} for name, values in design.items()}
    spec["simulator"]["templates"] = {"yagi.nec": str(EXAMPLE / "yagi.nec.j2")}
    spec["constraints"].remove(f"sum(gap) <= {BOOM}")
    del spec["yield"], spec["maximize"]
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "copies.csv").open("w") as table:
            csv.writer(table).writerows([columns, *zip(*columns.values(), strict=True)])
        spec |= {"budget": copies, "design": {"import": "copies.csv"}}
        Path(folder, "copies.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        command = [sys.executable, "-m", "bbopt", "sweep", "copies.yaml", "--dir", "copies", "--quiet"]
        subprocess.run(command, cwd=folder, check=True)
        evaluations = bbopt.load(Path(folder, "copies")).evaluations
    assert len(evaluations) == copies
    return sum(each["feasible"] and sum(each["variables"]["gap"]) <= BOOM for each in evaluations)


if __name__ == "__main__":
    main()
