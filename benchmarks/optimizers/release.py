"""The first release of bbopt, installed from this checkout's git history, as one more optimizer to compare with."""

import importlib
import subprocess
import sys
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from bbopt.search.task import Task
from benchmarks.recorder import Recorder

COMMIT = "f444d24"
CHECKOUT = Path(__file__).parents[2]
INSTALLED = CHECKOUT / "benchmarks" / "runs" / f".{COMMIT}"
_MODULES = ("problem.limit", "problem.variables", "search.strategy", "search.task")


@dataclass(frozen=True)
class Release:
    @classmethod
    def installed(cls) -> "Release":
        if not (INSTALLED / "bbopt").is_dir():
            source = f"git+{CHECKOUT.as_uri()}@{COMMIT}"
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", str(INSTALLED), source], check=True)
        return cls()

    def __call__(self, recorder: Recorder, seed: int) -> None:
        old = _released_modules()
        task = _released_task(old, recorder.problem.task, seed)
        history: list[Any] = []
        memory: Any = {}
        while recorder.remaining:
            try:
                proposal = old.strategy.propose(task, history, (), memory)
            except old.task.SpaceExhausted:
                return
            memory = proposal.memory
            outcome = recorder.evaluate(proposal.design, proposal.origin, proposal.why, fidelity=proposal.fidelity)
            objectives = () if outcome.objective is None else (outcome.objective, *outcome.further)
            results = objectives, outcome.constraints, outcome.derivatives
            history.append(old.task.Observation(proposal.design, *results, proposal.fidelity))


@cache
def _released_modules() -> SimpleNamespace:
    """Its package has the same name as today's, which is put out of sight while it is imported."""
    todays = _unload_bbopt()
    sys.path.insert(0, str(INSTALLED))
    try:
        return SimpleNamespace(**{name.split(".")[1]: importlib.import_module(f"bbopt.{name}") for name in _MODULES})
    finally:
        sys.path.remove(str(INSTALLED))
        _unload_bbopt()
        sys.modules.update(todays)


def _unload_bbopt() -> dict[str, Any]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "bbopt"}


def _released_task(old: SimpleNamespace, task: Task, seed: int) -> Any:
    known = [old.task.KnownConstraint(c.compute, _released(old.limit, c.limit)) for c in task.known_constraints]
    return old.task.Task(
        variables=tuple(_released(old.variables, variable) for variable in task.variables),
        limits=tuple(_released(old.limit, limit) for limit in task.limits),
        known_constraints=tuple(known),
        known_objective=task.known_objective,
        further_objectives=task.further_objectives,
        costs=task.costs,
        seed=seed,
    )


def _released(module: Any, instance: Any) -> Any:
    """The instance, as one of the release's class of the same name."""
    kind = getattr(module, type(instance).__name__)
    return kind(**{field.name: getattr(instance, field.name) for field in fields(kind)})
