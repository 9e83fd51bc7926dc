"""What a problem says of its simulator: how it is started, where, and how its outputs are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

Take = Literal["last", "first", "min", "max", "absmax", "mean", "sum"]
Keep = Literal["all", "failed", "best", "none"]

STDOUT, STDERR = "stdout.txt", "stderr.txt"
CONTROL_FOLDER = ".bbopt"  # in each evaluation's folder: what the driver and the supervisor tell each other


@dataclass(frozen=True, kw_only=True)
class Output:
    """A number that the simulator gives. With no `regex` and no `column`, it is found by its `key` or its name."""

    name: str
    file: str = STDOUT
    key: str | None = None
    regex: str | None = None
    column: str | int | None = None
    after: str | None = None
    take: Take = "last"
    unit: str = field(default="", compare=False)  # two outputs are equal if they are read alike


@dataclass(frozen=True, kw_only=True)
class Simulator:
    command: str
    templates: Mapping[str, str] = field(default_factory=dict)  # file to write: its template
    files: tuple[str, ...] = ()
    links: tuple[str, ...] = ()
    env: Mapping[str, str] = field(default_factory=dict)
    timeout: float | None = None
    retries: int = 0
    ok_exit_codes: tuple[int, ...] | Literal["any"] = (0,)
    fail_on: tuple[str, ...] = ()
    keep: Keep = "all"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The user's files of which a run keeps its own copy."""
        return tuple(dict.fromkeys((*self.templates.values(), *self.files)))


@dataclass(frozen=True, kw_only=True)
class SchedulerChoice:
    name: Literal["local", "slurm"] = "local"
    options: tuple[str, ...] = ()  # for sbatch
    latency: float = 30.0  # seconds that a file may take to appear on a shared file system


def destination_of(written: str) -> str:
    """Where one of `files` or `links` goes in an evaluation's folder: under its own name, as with `cp`."""
    return PurePosixPath(written).name
