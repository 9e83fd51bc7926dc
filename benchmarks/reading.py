"""What it costs to read outputs: many columns against one, and large files against small ones.

python -m benchmarks.reading
"""

import random
import resource
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path

from bbopt.problem.simulation import STDOUT, Output, Take
from bbopt.simulator.readers import Unread, read_outputs
from bbopt.text.wording import aligned

COLUMNS = 300
MEGABYTES = (1, 10, 100)
NUMBERS = [f"{random.Random(seed).uniform(-1e3, 1e3):14.6E}" for seed in range(997)]


def numbers(row: int, width: int) -> list[str]:
    return [NUMBERS[(7 * row + column) % len(NUMBERS)] for column in range(width)]


def wide_table(rows: int) -> Iterator[str]:
    yield "row " + " ".join(f"c{column}" for column in range(COLUMNS))
    yield from (f"{row} " + " ".join(numbers(row, COLUMNS)) for row in range(rows))


def history() -> Iterator[str]:
    yield "time,a,b,y,c,d"
    yield from (f"{row}," + ",".join(numbers(row, 5)) for row in count())


def pages() -> Iterator[str]:
    for row in count():
        if row % 50 == 0:
            yield from (f"1    JOB        PAGE {row // 50 + 1}", "", "     D I S P L A C E M E N T S", "")
            yield "  POINT ID.   TYPE" + "".join(f"{name:>14}" for name in "abycde")
        yield f"{row:11d}      G" + "".join(numbers(row, 6))


def log() -> Iterator[str]:
    for step in count():
        yield from (f"Time = {step}", "")
        yield from (f"Solving for {name}, Initial residual = 0.01, No Iterations 3" for name in "uvwpk")
        yield f"y = {NUMBERS[step % len(NUMBERS)]}"


def write(folder: Path, lines: Iterator[str], most_bytes: float = float("inf")) -> None:
    with (folder / STDOUT).open("w") as file:
        for line in lines:
            most_bytes -= file.write(line + "\n")
            if most_bytes < 0 and line.endswith(tuple("0123456789")) and "PAGE" not in line:
                break


def seconds(folder: Path, outputs: Sequence[Output], repeats: int) -> float:
    """The least processor time of some repeats."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        results = read_outputs(outputs, folder)
        times.append(time.process_time() - started)
        for result in results.values():
            if isinstance(result, Unread):
                raise result
    return min(times)


def many_columns(folder: Path) -> None:
    rows = [["rows", "take", "1 column (s)", f"{COLUMNS} columns (s)", "ratio"]]
    takes: list[Take] = ["last", "mean", "absmax"]
    for length in (10, 100, 1000, 10_000):
        write(folder, wide_table(length))
        for take in takes:
            outputs = [Output(name=f"c{n}", column=f"c{n}", take=take) for n in range(COLUMNS)]
            one, many = (seconds(folder, chosen, repeats=3) for chosen in (outputs[:1], outputs))
            rows.append([str(length), take, f"{one:.4f}", f"{many:.4f}", f"{many / one:.2f}"])
    print("\n".join(aligned(rows)), end="\n\n")


def large_files(folder: Path) -> None:
    files: dict[str, tuple[Callable[[], Iterator[str]], Output]] = {
        "CSV": (history, Output(name="y", column="y", take="mean")),
        "pages": (pages, Output(name="y", after="D I S P L", column="y", take="absmax")),
        "labels in a log": (log, Output(name="y")),
    }
    rows = [["file", *(f"{size} MB (s)" for size in MEGABYTES)]]
    for name, (lines, output) in files.items():
        rows.append([name])
        for size in MEGABYTES:
            write(folder, lines(), size * 1e6)
            rows[-1].append(f"{seconds(folder, [output], repeats=1):.2f}")
    print("\n".join(aligned(rows)))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        many_columns(Path(scratch))
        large_files(Path(scratch))
