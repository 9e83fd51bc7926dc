"""A paper's experiment: a table of runs, each stored as it ends, so that it can be stopped and taken up again."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path
from typing import Any, NamedTuple

Result = dict[str, Any]
Results = Mapping[str, Mapping[str, list[Result]]]  # by label and problem, one for each repeat


class Trial(NamedTuple):
    label: str
    problem: str
    repeat: int


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    labels: Sequence[str]
    problems: Sequence[str]
    repeats: int  # the paper's
    run: Callable[[Trial], Result]
    tables: Callable[[Results], str]

    def missing(self, folder: Path, repeats: int | None = None) -> list[Trial]:
        """Repeat by repeat, so that what is done at any time is an even subset."""
        rounds = range(self.repeats if repeats is None else min(repeats, self.repeats))
        return [trial for repeat in rounds for trial in self._round(repeat) if not self._path(trial, folder).exists()]

    def perform(self, trial: Trial, folder: Path) -> float:
        """Returns the CPU time."""
        started = time.process_time()
        result = self.run(trial)
        result["cpu_seconds"] = seconds = time.process_time() - started
        path = self._path(trial, folder)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".draft").write_text(json.dumps(result), encoding="utf-8")
        path.with_suffix(".draft").replace(path)
        return seconds

    def report(self, folder: Path) -> str:
        """Over the repeats that every label has done on every problem."""
        done = next(r for r in count() if not all(self._path(trial, folder).exists() for trial in self._round(r)))
        if not done:
            return "No repeat is complete."

        def stored(label: str, problem: str) -> list[Result]:
            paths = (self._path(Trial(label, problem, repeat), folder) for repeat in range(done))
            return [json.loads(path.read_text(encoding="utf-8")) for path in paths]

        results = {label: {problem: stored(label, problem) for problem in self.problems} for label in self.labels}
        return f"{done} of {self.repeats} repeats.\n\n{self.tables(results)}"

    def _round(self, repeat: int) -> list[Trial]:
        return [Trial(label, problem, repeat) for problem, label in product(self.problems, self.labels)]

    def _path(self, trial: Trial, folder: Path) -> Path:
        return folder / self.name / trial.label / f"{trial.problem}.{trial.repeat}.json"
