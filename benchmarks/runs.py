"""The record of a run, and the folder that keeps one file for each."""

import json
import math
from dataclasses import asdict, dataclass
from enum import StrEnum
from itertools import accumulate
from pathlib import Path

from bbopt.problem.variables import Design


@dataclass(frozen=True)
class Evaluation:
    design: Design
    objective: float | None  # as the optimizer saw it; None where the evaluation failed
    constraints: tuple[float, ...]
    error: float  # this design's true error; infinite unless it is feasible
    best_error: float  # that of the best design so far, which is what the score counts
    cpu_seconds: float  # the optimizer's own, since the run began
    origin: str = ""
    why: str = ""
    cost: float = 1.0  # less at a cheap fidelity


class Ending(StrEnum):
    FINISHED = "finished"
    CPU_CAP = "reached the CPU cap"
    HUNG = "hung"
    CRASHED = "crashed"


@dataclass(frozen=True)
class RunKey:
    label: str
    variant: str
    problem: str
    seed: int

    def path_in(self, folder: Path) -> Path:
        return folder / self.variant / self.label / f"{self.problem}.{self.seed}.json"


@dataclass(frozen=True, kw_only=True)
class Run:
    key: RunKey
    optimizer: str  # with its options
    dimension: int
    evaluations: tuple[Evaluation, ...]
    cpu_seconds: float
    peak_megabytes: float | None = None  # of the process, with its libraries and earlier runs; None if it was killed
    ending: Ending = Ending.FINISHED
    note: str = ""

    def error_after(self, count: int) -> float:
        """A run that ended early keeps what it had reached."""
        done = self.evaluations[:count]
        return done[-1].best_error if done else math.inf

    def cost_to_reach(self, error: float) -> float:
        """In true evaluations. Infinite if the run never did."""
        costs = accumulate(evaluation.cost for evaluation in self.evaluations)
        return next((cost for cost, e in zip(costs, self.evaluations, strict=True) if e.best_error <= error), math.inf)

    @property
    def final_error(self) -> float:
        return self.error_after(len(self.evaluations))


def save(run: Run, folder: Path) -> None:
    """The file appears whole or not at all, so that its presence means that the run is done."""
    path = run.key.path_in(folder)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(asdict(run)), encoding="utf-8")
    draft.replace(path)


def load(key: RunKey, folder: Path) -> Run:
    """The key is taken from the file's place, so a label is renamed by renaming its folder."""
    fields = json.loads(key.path_in(folder).read_text(encoding="utf-8"))
    evaluations = tuple(Evaluation(**row | {"constraints": tuple(row["constraints"])}) for row in fields["evaluations"])
    return Run(**fields | {"key": key, "evaluations": evaluations, "ending": Ending(fields["ending"])})


def stored_keys(folder: Path, variant: str, label: str) -> list[RunKey]:
    stems = sorted(path.stem.rpartition(".") for path in (folder / variant / label).glob("*.json"))
    return [RunKey(label, variant, problem, int(seed)) for problem, _, seed in stems]
