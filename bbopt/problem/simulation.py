"""What a problem says of its simulator: how each step is started, where, and how its outputs are read."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

Take = Literal["last", "first", "min", "max", "absmax", "mean", "sum", "all"]
Blocks = Literal["last", "all"]
Keep = Literal["all", "failed", "best", "none"]
Protocol = Literal["dakota", "dakota-aprepro", "dakota-json", "nomad"]
SchedulerName = Literal["local", "slurm", "sge", "pbs", "lsf"]

STDOUT, STDERR = "stdout.txt", "stderr.txt"
DAKOTA_PARAMETERS, DAKOTA_RESULTS, NOMAD_POINT = "params.in", "results.out", "x.txt"
# Dakota ignores an exit code unless it is 255 or stands for a signal, and drivers have come to rely on that.
DAKOTA_EXIT_CODES = (*range(129), *range(160, 255))
CONTROL_FOLDER = ".bbopt"  # in each evaluation's folder: what the driver and the supervisor tell each other


@dataclass(frozen=True)
class Position:
    """An output's place in the answer of a protocol's driver."""

    protocol: Protocol
    index: int
    of: int  # how many functions the driver gives. An index beyond them is that of Dakota's metadata.
    entry: "Entry | None" = None  # for one of its derivatives
    descriptors: tuple[str, ...] = ()  # what the driver calls each function, and then each item of metadata


@dataclass(frozen=True)
class Entry:
    """A derivative's place in the brackets of Dakota's results."""

    order: int
    function: str
    block: int  # among those of this order
    blocks: int
    variable: int  # among the continuous ones
    variables: int


@dataclass(frozen=True)
class Derivative:
    """Which output holds a derivative of which other."""

    name: str
    of: str
    by: str  # a variable
    order: int  # 1, or 2 for a pure second derivative


@dataclass(frozen=True, kw_only=True)
class Output:
    """A number or an array in a file. Without a `regex`, `column` or `position`, its `key` or name finds it."""

    name: str
    file: str = STDOUT  # or a pattern
    sheet: str | None = None  # of a workbook
    key: str | None = None
    regex: str | None = None
    column: str | int | None = None
    after: str | None = None
    blocks: Blocks = "last"  # below which occurrences of `after` to read
    where: tuple[tuple[str | int, str | float], ...] = ()  # a column, and the cell that a row must have in it
    take: Take = "last"
    against: str | int | None = None  # what holds the abscissae
    between: tuple[float, float] | None = None  # a window of them; either end may be infinite
    step: str = field(default="", compare=False)  # the one that writes it
    is_measured: bool = False  # whether it is `data`, and not the simulator's
    position: Position | None = None
    unit: str = field(default="", compare=False)  # two outputs are equal if they are read alike
    valid: tuple[float, float] | None = field(default=None, compare=False)  # inclusive; either may be infinite
    optional: bool = field(default=False, compare=False)  # whether an evaluation counts without it

    @property
    def is_array(self) -> bool:
        return self.take == "all"


@dataclass(frozen=True)
class Sign:
    """Something by which a simulation shows how it went: a text in a file, or else an exit code."""

    regex: str | None = None
    file: str | None = None  # or a pattern. None stands for both stdout and stderr.
    exit_code: int | None = None


@dataclass(frozen=True, kw_only=True)
class DakotaStudy:
    """What a driver knows from Dakota's input file, beyond the design variables and the functions."""

    state: tuple[str, ...] = ()  # variables, constants and derived values
    descriptors: Mapping[str, str] = field(default_factory=dict)  # by name, where the two differ
    metadata: tuple[str, ...] = ()
    analysis_components: tuple[str, ...] = ()

    def descriptor_of(self, name: str) -> str:
        return self.descriptors.get(name, name)


@dataclass(frozen=True, kw_only=True)
class SchedulerChoice:
    name: SchedulerName = "local"
    options: tuple[str, ...] = ()  # for sbatch, qsub or bsub
    latency: float = 30.0  # seconds that a file may take to appear on a shared file system


@dataclass(frozen=True, kw_only=True)
class Step:
    """One command of the simulator. A plain `command` is the only step, and has no name."""

    name: str = ""
    command: str
    cases: tuple[str, ...] = ()  # it runs once for each of these, or else once for them all
    scheduler: SchedulerChoice = field(default_factory=SchedulerChoice)
    shell: tuple[str, ...] = ("/bin/sh",)  # the words before `-c`
    templates: Mapping[str, str] = field(default_factory=dict)  # file to write: its template
    files: tuple[str, ...] = ()
    links: tuple[str, ...] = ()
    env: Mapping[str, str] = field(default_factory=dict)
    timeout: float | None = None
    retries: int = 0
    ok_exit_codes: tuple[int, ...] | Literal["any"] = (0,)
    fail_on: tuple[Sign, ...] = ()
    require: tuple[Sign, ...] = ()
    retry_later_on: tuple[Sign, ...] = ()
    keep: Keep = "all"
    protocol: Protocol | None = None
    dakota: DakotaStudy = field(default_factory=DakotaStudy)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The user's files of which a run keeps its own copy."""
        return tuple(dict.fromkeys((*self.templates.values(), *self.files)))


def log_names(step: str) -> tuple[str, str]:
    """The files for a step's stdout and stderr. Steps share a folder, so each has its own."""
    return (f"{step}.{STDOUT}", f"{step}.{STDERR}") if step else (STDOUT, STDERR)


def own_log(file: str, step: str) -> str:
    """Within a step, `stdout.txt` and `stderr.txt` stand for its own."""
    return dict(zip((STDOUT, STDERR), log_names(step), strict=True)).get(file, file)


def control_folder(step: str) -> str:
    return f"{CONTROL_FOLDER}/step-{step}" if step else CONTROL_FOLDER


def reserved_names(protocol: str | None, step: str = "") -> dict[str, str]:
    """What is written into a step's folder whatever the problem says, and by whom."""
    names = dict.fromkeys((*log_names(step), CONTROL_FOLDER), "bbopt itself")
    if protocol:
        exchanged = [DAKOTA_PARAMETERS, DAKOTA_RESULTS] if is_dakota(protocol) else [NOMAD_POINT]
        names |= dict.fromkeys(exchanged, "the protocol")
    return names


def destination_of(written: str) -> str:
    """Where one of `files` or `links` goes in an evaluation's folder: under its own name, as with `cp`."""
    return PurePosixPath(written).name


def is_dakota(protocol: str | None) -> bool:
    return protocol is not None and protocol.startswith("dakota")


def words_of(option: str) -> list[str]:
    """For a batch system: `-p short` is two arguments, but `--comment=two words` is one."""
    return [option] if re.match(r"--[\w-]+=", option) and " -" not in option else shlex.split(option)
