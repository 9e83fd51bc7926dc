"""Reads evaluations that were made elsewhere: from a table, Dakota's tabular output, or another run directory."""

import contextlib
import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path

from bbopt.campaign.intake.conversion import Conversion, agree
from bbopt.campaign.intake.design_table import DesignTable
from bbopt.campaign.store.edition import Edition
from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import Run, RunDirectory
from bbopt.errors import InputError
from bbopt.problem.arrays.series import Outputs, Series
from bbopt.problem.problem import Fidelity, Problem
from bbopt.problem.simulation import Output
from bbopt.problem.variables import Categorical, Design
from bbopt.text.data_file import Row
from bbopt.text.numbers import NotANumber, is_not_finite, parse_cell
from bbopt.text.suggestions import not_among
from bbopt.text.wording import assignments, counted, excerpt, quoted, short_path

log = logging.getLogger(__name__)

_FAILED = re.compile(
    r"(?:fail|crash|error|abort|kill|diverge|timed?[ _-]?out|(?:un|not[ _])converged)\w*", re.IGNORECASE
)
_DAKOTAS_OWN_COLUMNS = ("eval_id", "interface")
_STRAY_PUNCTUATION = ".,;:'\"` "
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Entry:
    """With neither outputs nor a reason, a design that is yet to be run."""

    place: str
    design: Design
    outputs: Outputs | None = None
    reason: str | None = None  # why it failed
    fidelity: Fidelity | None = None  # a cheap one

    @property
    def is_simulated(self) -> bool:
        return self.outputs is not None or self.reason is not None


def read_entries(
    path: Path, problem: Problem, sheet: str | None = None, input_names: Collection[str] = ()
) -> list[Entry]:
    """`input_names` are those that reach the simulator."""
    return list(_from_run(path, problem)) if path.is_dir() else _Table(path, problem, sheet, input_names).entries()


def _needed(problem: Problem, present: Collection[str]) -> list[str]:
    """The judged outputs. Those of a step or a case may be lacking altogether, as where `only_if` has spared it."""
    jobs = [job for job in problem.jobs if not job.output_names.isdisjoint(present)] or problem.jobs
    names = problem.judged_names & frozenset().union(*(job.output_names for job in jobs))
    return [output.name for output in problem.outputs if output.name in names]


def _kind(output: Output) -> tuple[str, bool, bool]:
    """A number, an array and a curve of one name are different outputs."""
    return output.name, output.is_array, output.is_array and output.against is not None


def _from_run(path: Path, problem: Problem) -> Iterator[Entry]:
    state, name = Run(RunDirectory(path)).state, short_path(path)
    conversion = _conversion(state.edition, problem, name)
    theirs = {_kind(output) for output in state.problem.outputs}
    alike_outputs = [output.name for output in problem.outputs if _kind(output) in theirs]
    if lacking := [output for output in _needed(problem, alike_outputs) if output not in alike_outputs]:
        raise InputError(f"{name}: that run has no output {quoted(lacking, 'or')}. Add it to that run's problem first.")
    left_out = Counter[str]()
    for evaluation in (e for e in state.evaluations if e.is_modelled):
        assert evaluation.result is not None
        design = conversion.design(evaluation.design, evaluation.fidelity.constants if evaluation.fidelity else {})
        outputs = {each: evaluation.result.outputs[each] for each in alike_outputs if each in evaluation.result.outputs}
        reason, place = evaluation.result.reason, f"evaluation {evaluation.id} of {name}"
        alike = _fidelities_like(evaluation, state.problem, problem)
        if design is None:
            left_out[f"run with other values of {quoted(conversion.removed or conversion.added)}"] += 1
        elif not alike:
            left_out["of no fidelity of this problem"] += 1
        else:
            yield Entry(place, design, None if reason else outputs, reason, alike[0])
    for cause, number in left_out.items():
        log.warning("%s: left out, as %s: %s.", name, cause, counted(number, "evaluation"))


def _conversion(theirs: Edition, ours: Problem, name: str) -> Conversion:
    """As in a table, a fixed variable of ours need not be there."""
    unknown = Conversion(theirs, ours, {}).obstacles
    assumed = {v.name: v.fixed for v in ours.variables if v.fixed is not None and v.name in unknown}
    conversion = Conversion(theirs, ours, assumed)
    if conversion.obstacles:
        raise InputError(
            f"{name}: that run and this problem differ in the variables {quoted(conversion.obstacles)}. "
            "Import a copy of its results.csv instead, with a column for each of this problem's variables."
        )
    known = {**assumed, **theirs.problem.constants}
    if values := {each: known[each] for each in conversion.added if each in known}:
        log.warning("%s: its evaluations are taken to have %s.", name, assignments(values))
    return conversion


def _fidelities_like(evaluation: Evaluation, theirs: Problem, ours: Problem) -> list[Fidelity | None]:
    """By the constants that tell ours apart. A run that has none of them is taken to be of the truth."""
    had = {**theirs.constants, **evaluation.inputs}
    names = {name for fidelity in ours.cheap_fidelities for name in fidelity.constants if name in had}
    if not names:
        return [] if evaluation.fidelity else [None]
    offered = [(None, ours.constants), *((f, {**ours.constants, **f.constants}) for f in ours.cheap_fidelities)]
    return [fidelity for fidelity, constants in offered if all(constants.get(name) == had[name] for name in names)]


class _Table(DesignTable):
    def __init__(self, path: Path, problem: Problem, sheet: str | None, input_names: Collection[str]) -> None:
        super().__init__(path, problem, sheet)
        self._unknown_values: set[tuple[str, str]] = set()
        if self._assumed:
            self._remark(f"with no column for it, every row is taken to have {assignments(self._assumed)}.")
        self._results = {output.name for output in problem.required_outputs}
        self._results |= {element.name for elements in self._elements.values() for element in elements}
        # In our own results.csv, these say what became of a row.
        self._status, self._set_aside = self._own_column("status"), self._own_column("set_aside")
        self._fidelity = self._own_column("fidelity")
        self._constants = self._varied_constants(input_names)
        columns = [*self._taken, *self._constants.values()]
        self._constants_marks = self.file.decimal_marks(columns) if self._constants else {}

    def entries(self) -> list[Entry]:
        entries, left_out = [], Counter[str]()
        for row in self.file.rows:
            if self._set_aside is not None and row.cells[self._set_aside].lower() == "true":
                continue
            try:
                entry = replace(self._entry(row), fidelity=self._fidelity_in(row))
            except NotANumber as error:
                self.file.complain(row.line, str(error))
                continue
            if entry.is_simulated and not entry.fidelity and (name := self._other_constant(row)):
                left_out[name] += 1
            else:
                entries.append(entry)
        self.file.raise_errors()
        for name, number in left_out.items():
            value = assignments({name: self._problem.constants[name]})
            self._remark(f"left out, as not run with the constant {value}: {counted(number, 'row')}.")
        return entries

    def _varied_constants(self, input_names: Collection[str]) -> dict[str, int]:
        """The columns that were variables where the table was made, and are constants of the simulator's here."""
        varied = {}
        for name in (name for name in self._problem.constants if name in input_names):
            for column in set(self.file.heading.columns(name)) - set(self._taken):
                is_namesake = len(name) > 1 or self.file.heading.cells[column].startswith(name)  # `T` is not `t`
                if is_namesake and len({row.cells[column] for row in self.file.rows}) > 1:
                    varied[name] = column
        return varied

    def _other_constant(self, row: Row) -> str | None:
        """A constant of the simulator's for which the row has another value."""
        for name, column in self._constants.items():
            cell, value = row.cells[column].removeprefix("'"), self._problem.constants[name]
            if isinstance(value, str):
                if cell and cell.casefold() != value.casefold():
                    return name
                continue
            with contextlib.suppress(NotANumber):
                if not agree(parse_cell(cell, self._constants_marks[column], ""), value):
                    return name
        return None

    def _output_columns(self) -> dict[str, int]:
        cells = self.file.heading.cells
        self._elements = {o.name: self._elements_of(o) for o in self._problem.outputs if o.is_array}
        scalars = [output for output in self._problem.outputs if not output.is_array]
        if columns := self._columns_of(
            [*scalars, *(each for elements in self._elements.values() for each in elements)]
        ):
            present = {name.partition("[")[0] for name in columns}
            needed = _needed(self._problem, present)
            if absent := [o.name for o in self._problem.outputs if o.name in self._problem.judged_names - {*needed}]:
                self._remark(f"no column is headed {quoted(absent, 'or')}, so the rows only inform the models.")
            if lacking := [name for name in needed if name not in present]:
                cure = "Add it, or remove the other outputs to have the designs run."
                if lacking[0] in self._elements:
                    cure = f"An array has the columns `{lacking[0]}[0]` and so on. For a curve, import a run directory."
                raise self.file.error(self.file.heading_line, f"no column is headed {quoted(lacking, 'or')}. {cure}")
            return columns
        spare = set(range(len(cells))) - set(self._variables.values())
        others = [index for index in sorted(spare) if cells[index] not in _DAKOTAS_OWN_COLUMNS]
        outputs = self._problem.required_outputs
        if (
            cells[0] == "eval_id" and len(others) == len(outputs) and not self._elements
        ):  # Dakota's default names: obj_fn, ...
            columns = {output.name: column for output, column in zip(outputs, others, strict=True)}
            self._remark(f"reading by position: {assignments({name: cells[i] for name, i in columns.items()})}.")
        elif others:
            unused = excerpt(quoted(cells[index] for index in others))
            self._remark(f"no column is headed like an output, so the rows are designs to run. Not used: {unused}.")
        return columns

    def _elements_of(self, array: Output) -> list[Output]:
        """Those that have a column. A table has no place for abscissae."""
        elements = (replace(array, name=f"{array.name}[{index}]") for index in count())
        return list(takewhile(lambda each: array.against is None and self.file.heading.columns(each.name), elements))

    def _own_column(self, name: str) -> int | None:
        columns = self.file.heading.columns(f"bbopt_{name}") or self.file.heading.columns(name)
        return next((column for column in columns if column not in self._taken), None)

    def _remark(self, message: str) -> None:
        log.warning("%s: %s", self.file.place_of(self.file.heading_line), message)

    def _entry(self, row: Row) -> Entry:
        place = self.file.place_of(row.line)
        design = self.design_in(row)
        self._notice_misspellings(row, design)
        cells = {name: row.cells[column] for name, column in self._outputs.items()}
        cells = {name: cell for name, cell in cells.items() if name in self._results or not is_not_finite(cell)}
        status = "" if self._status is None else row.cells[self._status]
        if _FAILED.fullmatch(status) or any(_FAILED.fullmatch(cell) or is_not_finite(cell) for cell in cells.values()):
            return Entry(place, design, reason="it had failed where it was run")
        if not any(cells.values()):
            return Entry(place, design)
        return Entry(place, design, self._outputs_in(cells))

    def _outputs_in(self, cells: dict[str, str]) -> Outputs:
        outputs: dict[str, float | Series] = {}
        needed = _needed(self._problem, [name.partition("[")[0] for name, cell in cells.items() if cell])
        for output in self._problem.outputs:
            names = [each.name for each in self._elements.get(output.name, [output]) if each.name in cells]
            if names and (output.name in needed or any(cells[name] for name in names)):
                numbers = [self._output(name, cells[name]) for name in names]
                outputs[output.name] = Series.of(numbers) if output.is_array else numbers[0]
        return outputs

    def _notice_misspellings(self, row: Row, design: Design) -> None:
        """A value that is not listed may be one that is no longer offered, so only stray punctuation is an error."""
        for variable in self._problem.variables:
            text = str(design[variable.name])
            if not isinstance(variable, Categorical) or text in variable.values:
                continue
            message = f"`{excerpt(text, 40)}` {not_among(text, variable.values, f'a value of `{variable.name}`')}"
            if text.strip(_STRAY_PUNCTUATION).casefold() in map(str.casefold, variable.values):
                raise NotANumber(message)
            if (variable.name, text) not in self._unknown_values and len(self._unknown_values) < _MOST_WARNINGS:
                self._unknown_values.add((variable.name, text))
                log.warning("%s: %s Its rows count as outside the bounds.", self.file.place_of(row.line), message)

    def _fidelity_in(self, row: Row) -> Fidelity | None:
        if self._fidelity is None:
            return None
        problem, name = self._problem, row.cells[self._fidelity].removeprefix("'")
        known = {problem.true_fidelity or name: None, **{cheap.name: cheap for cheap in problem.cheap_fidelities}}
        if problem.true_fidelity is None and name != self.file.rows[0].cells[self._fidelity].removeprefix("'"):
            cure = "Add `fidelities`, or keep only the true one's rows."
            raise self.file.error(row.line, f"the rows are of several fidelities. {cure}")
        if name and name not in known:
            raise NotANumber(f"`{excerpt(name, 40)}` {not_among(name, known, 'a fidelity')}")
        return known.get(name)

    def _output(self, name: str, cell: str) -> float:
        try:
            return parse_cell(cell, self._marks[name], self._problem.unit_of(name))
        except NotANumber as error:
            cure = "Write NaN for a failed run, or empty all of its outputs to have it run."
            raise NotANumber(f"`{name}` {error}. {cure}") from None
