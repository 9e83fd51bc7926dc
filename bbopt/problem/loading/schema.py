"""The keys of a problem file and the shape of each. Defaults are in the classes that `build` makes of them."""

import dataclasses
import json
import re
import shlex
from functools import cache
from typing import Annotated, Any, Literal, Self, get_type_hints

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, create_model, model_validator

from bbopt import capacity
from bbopt.errors import not_among
from bbopt.problem.loading import fields
from bbopt.problem.loading.fields import (
    AnyText,
    Count,
    Duration,
    LocalPath,
    Number,
    NumberOrText,
    Pattern,
    Section,
    Text,
)
from bbopt.problem.loading.variable_schema import Bounds, VariableEntry
from bbopt.problem.methods import METHODS, MOST_EXPLORATION, DesignKind, Noise
from bbopt.problem.simulation import Blocks, Keep, Protocol, Take, words_of
from bbopt.text.wording import quoted

# bbopt finds its jobs by their names, and each must be one run of one command in the evaluation's folder.
_OUR_SBATCH_OPTIONS = re.compile(
    r"--(job-name|chdir|output|error|array|wrap|wait|clusters|test-only)(=|\s|$)|-[JDoeaWM]"
)


def _as_column(value: Any) -> str | int:
    if isinstance(value, int) and value < 1:
        raise ValueError(f"is {value}, but columns count from 1.")
    return int(value) if isinstance(value, int) else fields.as_text(value)


def _above_zero(value: float) -> float:
    if value <= 0:
        raise ValueError(f"is {value:g}, but must be more than 0.")
    return value


def _as_derivatives(value: Any) -> Any:
    if value == "all":
        return value
    if not isinstance(value, dict) or not value or not all(isinstance(name, str) for name in value.values()):
        raise ValueError("takes `all`, or an output's name for each variable, as in `{span: ddrag_dspan}`.")
    return value


_Derivatives = Annotated[Any, PlainValidator(_as_derivatives, json_schema_input_type=dict[str, str] | Literal["all"])]


def _as_cells(value: Any) -> list[list[Any]]:
    if not isinstance(value, dict) or not value:
        raise ValueError("takes a column and the cell that a row must have in it, as in `{PHI: 0}`.")
    return [
        [_as_column(int(key) if key.isdecimal() else key), fields.as_number_or_text(cell)]
        for key, cell in value.items()
    ]


def _as_range(value: Any) -> list[float | None]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("takes the least and the greatest value, as in `[0, 1]` or `[1, .inf]`.")
    return [None if re.fullmatch(r"[-+]?\.?inf", str(end), re.I) else fields.as_number(end) for end in value]


class OutputEntry(Section):
    example = "{file: polar.txt, column: CD}"

    file: LocalPath | None = None
    """The file to read, in the evaluation's folder. By default, what the command printed."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    key: Text | None = None
    """The label before `=` or `:`, or a path into JSON, such as `totals.mass`. By default, the output's name."""
    regex: Pattern | None = None
    """A regular expression whose first group is the number."""
    column: Annotated[Any, PlainValidator(_as_column, json_schema_input_type=str | int)] = None
    """A column of a table: its heading, or its number, counted from 1."""
    after: Text | None = None
    """Read only what follows the last occurrence of this text."""
    blocks: Blocks | None = None
    """Whether to read below the last occurrence of `after`, which is the default, or below all of them."""
    where: Annotated[Any, PlainValidator(_as_cells, json_schema_input_type=dict[str, float | str])] = None
    """Read only the rows of a table that have these cells."""
    valid: Annotated[Any, PlainValidator(_as_range, json_schema_input_type=list[float | str])] = None
    """The least and the greatest value that make sense. Any other is a failure."""
    take: Take | None = None
    """What to make of several values. By default, the last."""
    unit: AnyText | None = None
    gradient: _Derivatives = None
    """For each variable, the output that holds the derivative by it; or `all`, for names such as `ddrag_dspan`."""
    hessian: _Derivatives = None
    """The same for pure second derivatives; `all` names them `d2drag_dspan2`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(ways := [key for key in ("key", "regex", "column") if getattr(self, key) is not None]) > 1:
            raise ValueError(f"has {quoted(ways)}, which are different ways to find it. Keep one.")
        if self.regex is not None and not re.compile(self.regex).groups:
            raise ValueError("has a `regex` without a group. Put brackets around the number: `gain = (\\S+)`.")
        if self.hessian is not None and self.gradient is None:
            raise ValueError("has a `hessian`, which is of use only with a `gradient`. Add one.")
        return self


def _outputs_by_name(value: Any) -> Any:
    if isinstance(value, str | list):
        entries = [item if isinstance(item, dict) else {fields.as_text(item): None} for item in _listed(value)]
        names = [name for entry in entries for name in entry]
        if len(set(names)) < len(names):
            raise ValueError(f"lists `{max(names, key=names.count)}` twice. Remove one.")
        value = {name: reader for entry in entries for name, reader in entry.items()}
    if isinstance(value, dict):
        return {name: {} if reader is None else reader for name, reader in value.items()}
    return value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _as_exit_codes(value: Any) -> Any:
    if value == "any":
        return value
    if not _listed(value) or not all(isinstance(code, int) and 0 <= code <= 255 for code in _listed(value)):
        raise ValueError("takes `any`, or a list of numbers from 0 to 255, such as `[0, 2]`.")
    return [int(code) for code in _listed(value)]


def _environment_name(name: str) -> str:
    if not re.fullmatch(r"[^=\s\0]+", name):
        raise ValueError("is not a name for an environment variable. Write `NAME: value`.")
    return name


def _as_shell(value: Any) -> list[str]:
    return shlex.split(fields.as_text(value))


class SignEntry(Section):
    example = "{file: job.log, regex: FATAL}"

    regex: Pattern
    file: LocalPath | None = None


class RetrySignEntry(Section):
    example = "{exit_code: 75}"

    regex: Pattern | None = None
    file: LocalPath | None = None
    exit_code: Annotated[int, fields.whole_number(1, 255)] | None = None


class ImportEntry(Section):
    example = "{file: runs.xlsx, sheet: March}"

    file: Text
    sheet: Text | None = None


class DerivedEntry(Section):
    example = "{formula: limit - stress, unit: MPa}"

    formula: Text
    unit: AnyText | None = None


_Sign: Any = fields.text_or(SignEntry, Pattern)
_RetrySign: Any = fields.text_or(RetrySignEntry, Pattern)
_Import: Any = fields.text_or(ImportEntry, Text)
_Derived: Any = fields.text_or(DerivedEntry, Text)


class SimulatorSection(Section):
    example = "simulator: {command: solver < case.in}"

    command: Text
    """Run by the shell in a fresh folder for each evaluation. `{{ name }}` stands for a value."""
    shell: Annotated[Any, PlainValidator(_as_shell, json_schema_input_type=str)] = None
    """What runs the command, such as `bash -l`. By default, `/bin/sh`."""
    templates: dict[LocalPath, Text] | None = None
    """Each file to write into that folder, and its template."""
    files: Annotated[list[Text], fields.one_or_more(str)] | None = None
    """Files and folders to copy in."""
    links: Annotated[list[Text], fields.one_or_more(str)] | None = None
    """Files and folders to link in, where a copy would be too large."""
    env: dict[Annotated[str, AfterValidator(_environment_name)], AnyText] | None = None
    """Environment variables for the command."""
    timeout: Duration | None = None
    """Seconds, or 30s, 10m, 2h, 1d, 1h30m."""
    retries: Annotated[int, fields.whole_number(0, 100)] | None = None
    """How often to run a failed design again before it counts as failed."""
    ok_exit_codes: Annotated[Any, PlainValidator(_as_exit_codes, json_schema_input_type=list[int] | Literal["any"])] = (
        None
    )
    fail_on: Annotated[list[_Sign], fields.one_or_more(_Sign)] | None = None
    """Regular expressions. A match on stdout or stderr fails the evaluation."""
    require: Annotated[list[_Sign], fields.one_or_more(_Sign)] | None = None
    retry_later_on: Annotated[list[_RetrySign], fields.one_or_more(_RetrySign)] | None = None
    keep: Keep | None = None
    """Whose working files to keep. Logs, and the files that outputs are read from, always stay."""
    protocol: Protocol | None = None
    """Run a driver that was written for Dakota or NOMAD. Outputs are then matched by their order."""


class StopSection(Section):
    example = "stop: {target: 120, time: 12h}"

    target: Number | None = None
    """Stop at a feasible design whose objective is at least this good."""
    time: Duration | None = None
    """Launch nothing later than this after the first launch."""
    no_improvement: Count | None = None
    """Stop after this many evaluations without a better feasible design. The initial design does not count."""
    expected_improvement: Annotated[Number, AfterValidator(_above_zero)] | None = None
    """Stop once the total gain still expected, in the objective's units, is less than this."""
    failures_in_a_row: Count | None = None


class DesignSection(Section):
    example = "design: {kind: lhs, size: 12}"

    kind: DesignKind | None = None
    size: Annotated[int, fields.whole_number(1, capacity.DESIGN_SIZE)] | None = None
    imports: Annotated[list[_Import], fields.one_or_more(_Import)] | None = Field(default=None, alias="import")
    """Earlier evaluations: CSV or TSV files, Dakota's tabular output, or other run directories."""


class FidelityEntry(Section):
    example = "{cost: 1, constants: {cells: 2000}}"

    cost: Annotated[Number, AfterValidator(_above_zero)]
    """Of one run, in any unit that all fidelities share."""
    constants: dict[str, NumberOrText] | None = None
    """The constants that make this fidelity what it is."""


def _free_sbatch_option(option: str) -> str:
    if _OUR_SBATCH_OPTIONS.match(option):
        cure = "Set SLURM_CLUSTERS instead." if re.match("--clusters|-M", option) else "Remove it."
        raise ValueError(f"has `{option}`, which would hide the job or its files from bbopt. {cure}")
    try:
        words_of(option)
    except ValueError:
        raise ValueError(f"has `{option}`, in which a quote is never closed. Write it as `--option=value`.") from None
    return option


class SchedulerSection(Section):
    example = "scheduler: {name: slurm, options: [--partition=short]}"

    name: Literal["local", "slurm"]
    options: Annotated[list[Annotated[Text, AfterValidator(_free_sbatch_option)]], fields.one_or_more(str)] | None = (
        None
    )
    """Options for sbatch."""
    latency: Duration | None = None
    """How long a result file may take to appear on the shared file system."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name == "local" and (self.options or self.latency):
            raise ValueError("is `local`, which takes no other key. Remove them, or write `name: slurm`.")
        return self


_NUMERIC_OPTIONS = {"exploration": Annotated[int, fields.whole_number(1, MOST_EXPLORATION)], "goal": Number}


@cache
def _method_section(name: str) -> type[Section]:
    settings = METHODS[name]
    hints = get_type_hints(settings) | _NUMERIC_OPTIONS
    keys: dict[str, Any] = {field.name: (hints[field.name], field.default) for field in dataclasses.fields(settings)}
    return create_model(f"{settings.__name__}Method", __base__=Section, **keys)


def _by_name(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


def as_method(value: Any) -> dict[str, Any]:
    entry = _by_name(value)
    name = entry.get("name") if isinstance(entry, dict) else None
    if not isinstance(name, str):
        raise ValueError("takes a name, or a name and options, as in `{name: fbcego, kernel: matern1}`.")
    if name not in METHODS:
        raise ValueError(f"is {fields.describe(name)}, which {not_among(name, METHODS, 'a method')}")
    return _method_section(name).model_validate(entry).model_dump(exclude_unset=True)


def _any_method() -> Any:
    union: Any = Literal[tuple(METHODS)]
    for name in METHODS:
        union |= _method_section(name)
    return union


def _some(value: Any) -> Any:
    if not value:
        raise ValueError("is empty. Name at least one.")
    return value


_Objectives = Annotated[list[Text], fields.one_or_more(str), AfterValidator(_some)]
_Variable = Annotated[VariableEntry, BeforeValidator(lambda x: x, json_schema_input_type=Bounds | VariableEntry)]


class ProblemFile(Section):
    """A problem for bbopt: the variables, the simulator, its outputs, the objective and the limits."""

    example = "variables: ..., simulator: ..., outputs: ..., minimize: ..., budget: ..."

    name: Text | None = None
    """Names the run directory. By default, the file's name."""
    variables: Annotated[dict[str, _Variable], AfterValidator(_some)]
    """What the search may change: `name: [lower, upper]`."""
    constants: dict[str, NumberOrText] | None = None
    derived: dict[str, _Derived] | None = None
    """Named formulas over variables, constants, outputs and each other."""
    simulator: SimulatorSection
    outputs: Annotated[
        dict[str, OutputEntry],
        BeforeValidator(_outputs_by_name, json_schema_input_type=list[str] | dict[str, OutputEntry | None]),
        AfterValidator(_some),
    ]
    """What to read after each simulation."""
    minimize: _Objectives | None = None
    """A formula, or a list of them. With two or more objectives in all, the result is a Pareto front."""
    maximize: _Objectives | None = None
    """A formula, or a list of them. With two or more objectives in all, the result is a Pareto front."""
    constraints: Annotated[list[Text], fields.one_or_more(str)] | None = None
    """Such as `stress <= 240e6`, `0.1 <= area / span <= 2` or `lift == 0.6 +- 1e-3`."""
    budget: Count
    """The number of simulator runs, failed ones included. One at a cheap fidelity counts by its cost."""
    stop: StopSection | None = None
    workers: Annotated[int, fields.whole_number(1, capacity.WORKERS)] | None = None
    """How many simulations run at a time."""
    seed: Annotated[int, fields.whole_number(0)] | None = None
    design: DesignSection | None = None
    """The designs that are run before any model is fitted."""
    noise: Noise | None = None
    method: Annotated[Any, PlainValidator(as_method)] = None
    scheduler: (
        Annotated[
            SchedulerSection,
            BeforeValidator(_by_name, json_schema_input_type=Literal["local", "slurm"] | SchedulerSection),
        ]
        | None
    ) = None
    """Where simulations run."""
    fidelities: dict[str, FidelityEntry] | None = None
    """Cheaper ways to run the simulator, the cheapest first, and last the true one."""


def json_schema() -> str:
    # Only the schema needs every method's section. Reading a problem builds just the one that it names.
    method = Annotated[Any, PlainValidator(as_method, json_schema_input_type=_any_method())]
    whole = create_model("ProblemFile", __base__=ProblemFile, __doc__=ProblemFile.__doc__, method=(method, None))
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | whole.model_json_schema()
    return json.dumps(schema | {"title": "bbopt problem"}, indent=1) + "\n"
