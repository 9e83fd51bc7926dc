"""The stored runs of several optimizers, on the problems that all of them have run."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean

from benchmarks.optimizers.peer import PEERS
from benchmarks.problems.problem import Problem
from benchmarks.runs import Ending, Run, load, stored_keys
from benchmarks.score import Targets, score

BEST_PEER = "best peer per problem"
CLOCK_RESOLUTION = 1e-3  # keeps a run that died at once from zeroing a geometric mean


class NoRuns(ValueError):
    """The folder holds nothing to report on."""


@dataclass(frozen=True)
class Results:
    stored: Mapping[str, Mapping[str, Sequence[Run]]]  # by label, then by problem
    problems: Sequence[Problem]
    left_out: Sequence[Problem] = ()
    coarse: bool = False

    @property
    def peers(self) -> list[str]:
        return [label for label in self.stored if label in PEERS]

    @property
    def contenders(self) -> list[str]:
        return [label for label in self.stored if label not in PEERS]

    @property
    def labels(self) -> list[str]:
        """In the order of a table's rows."""
        return [*self.peers, *([BEST_PEER] if self.peers else []), *self.contenders]

    @property
    def suites(self) -> dict[str, list[Problem]]:
        suites = defaultdict(list)
        for problem in self.problems:
            suites[problem.suite].append(problem)
        return dict(suites)

    def best_peer(self, problem: Problem) -> str:
        return max(self.peers, key=lambda peer: self.score(peer, problem))

    def runs(self, label: str, problem: Problem) -> Sequence[Run]:
        return self.stored[self.best_peer(problem) if label == BEST_PEER else label][problem.name]

    def targets(self, problem: Problem) -> Targets:
        return problem.targets.coarse if self.coarse else problem.targets

    def score(self, label: str, problem: Problem) -> float:
        return fmean(score(run, self.targets(problem)) for run in self.runs(label, problem))

    def suite_scores(self, label: str) -> list[float]:
        return [fmean(self.score(label, problem) for problem in suite) for suite in self.suites.values()]

    def cpu_seconds(self, label: str, problems: Iterable[Problem]) -> float:
        """The geometric mean over seeds, and then over problems."""
        return geometric_mean(
            geometric_mean(max(run.cpu_seconds, CLOCK_RESOLUTION) for run in self.runs(label, problem))
            for problem in problems
        )

    def seeds_per_problem(self, label: str) -> str:
        counts = [len(self.runs(label, problem)) for problem in self.problems]
        return str(min(counts)) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"

    def caveats(self) -> list[str]:
        """What a reader must know to trust the figures."""
        notes = []
        if self.left_out:
            names = ", ".join(problem.name for problem in self.left_out)
            notes.append(f"Left out, since not every optimizer has run them: {names}.")
        for label in self.stored:
            runs = [run for problem in self.problems for run in self.runs(label, problem)]
            for ending in (Ending.CPU_CAP, Ending.HUNG, Ending.CRASHED):
                if affected := Counter(run.key.problem for run in runs if run.ending is ending):
                    where = f"{affected.total()} of {len(runs)} runs ({', '.join(affected)})"
                    notes.append(f"{label} {ending} in {where}, which are scored as far as they got.")
        return notes


@dataclass(frozen=True, kw_only=True)
class Query:
    folder: Path
    variant: str
    problems: Sequence[Problem]
    seeds: Collection[int] = ()  # none: all that are stored
    coarse: bool = False

    def results(self, labels: Sequence[str], *, with_peers: bool = True) -> Results:
        """A label may be `label@variant`, to take its runs from another variant. Peers without runs are omitted."""
        stored = {peer: runs for peer in PEERS if with_peers and (runs := self._runs_of(peer))}
        stored |= {label: self._runs_of(label) for label in labels}
        if absent := [label for label, runs in stored.items() if not runs]:
            raise NoRuns(f"{self.folder} has no runs of {', '.join(absent)} on these problems, seeds and variant")
        is_shared = {problem.name: all(problem.name in runs for runs in stored.values()) for problem in self.problems}
        if not stored or not any(is_shared.values()):
            raise NoRuns(f"{self.folder} has no problem that every optimizer has run")
        shared = [problem for problem in self.problems if is_shared[problem.name]]
        left_out = [problem for problem in self.problems if not is_shared[problem.name]]
        return Results(stored, shared, left_out, self.coarse)

    def _runs_of(self, label: str) -> dict[str, list[Run]]:
        label, _, variant = label.partition("@")
        names = {problem.name for problem in self.problems}
        runs = defaultdict(list)
        for key in stored_keys(self.folder, variant or self.variant, label):
            if key.problem in names and (not self.seeds or key.seed in self.seeds):
                runs[key.problem].append(load(key, self.folder))
        return dict(runs)
