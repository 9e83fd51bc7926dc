"""Reads evaluations that were made elsewhere: from a table, Dakota's tabular output, or another run directory."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from bbopt.campaign.run import Run, RunDirectory
from bbopt.errors import InputError
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Categorical, Design, read_value
from bbopt.text.data_file import DataFile, Row
from bbopt.text.numbers import NotANumber, is_not_finite, parse_cell
from bbopt.text.wording import assignments, excerpt, quoted, short_path

log = logging.getLogger(__name__)

_FAILED = re.compile(r"fail(?:ed|ure)?|crash(?:ed)?", re.IGNORECASE)
_DAKOTAS_OWN_COLUMNS = ("eval_id", "interface")


@dataclass(frozen=True)
class Entry:
    """With neither outputs nor a reason, a design that is yet to be run."""

    place: str
    design: Design
    outputs: Mapping[str, float] | None = None
    reason: str | None = None  # why it failed

    @property
    def is_simulated(self) -> bool:
        return self.outputs is not None or self.reason is not None


def read_entries(path: Path, problem: Problem) -> list[Entry]:
    return list(_from_run(path, problem)) if path.is_dir() else _Table(path, problem).entries()


def _needed(problem: Problem) -> list[str]:
    return [output.name for output in problem.outputs if output.name in problem.judged_names]


def _from_run(path: Path, problem: Problem) -> Iterator[Entry]:
    state, name = Run(RunDirectory(path)).state, short_path(path)
    theirs, ours = ({v.name: isinstance(v, Categorical) for v in p.variables} for p in (state.problem, problem))
    if different := sorted({name for name, _ in theirs.items() ^ ours.items()}):
        raise InputError(
            f"{name}: that run and this problem differ in the variables {quoted(different)}. "
            "Import a copy of its results.csv instead, with a column for each of this problem's variables."
        )
    if lacking := [output for output in _needed(problem) if output not in {o.name for o in state.problem.outputs}]:
        raise InputError(f"{name}: that run has no output {quoted(lacking, 'or')}. Add it to that run's problem first.")
    for evaluation in state.evaluations:
        if evaluation.informs and evaluation.result:
            design = {v.name: read_value(v, str(evaluation.design[v.name])) for v in problem.variables}
            outputs = {o.name: x for o in problem.outputs if (x := evaluation.result.outputs.get(o.name)) is not None}
            reason = evaluation.result.reason
            yield Entry(f"evaluation {evaluation.id} of {name}", design, None if reason else outputs, reason)


class _Table:
    def __init__(self, path: Path, problem: Problem) -> None:
        self._problem = problem
        self._file = file = DataFile(
            path, [v.name for v in problem.variables if v.fixed is None] or [problem.variables[0].name]
        )
        self._variables = {
            v.name: column for v in problem.variables if (column := file.column(v.name, v.unit)) is not None
        }
        self._outputs = self._output_columns()
        taken = [*self._variables.values(), *self._outputs.values()]
        if len(set(taken)) < len(taken):
            twice = file.heading.cells[max(taken, key=taken.count)]
            raise file.error(file.heading_line, f"`{twice}` could head two of the problem's names. Spell each exactly.")
        self._mark = file.decimal_mark(taken)
        if assumed := {
            v.name: v.fixed for v in problem.variables if v.name not in self._variables and v.fixed is not None
        }:
            log.warning(
                "%s: with no column for it, every row is taken to have %s.",
                file.place_of(file.heading_line),
                assignments(assumed),
            )

    def _output_columns(self) -> dict[str, int]:
        file, outputs = self._file, self._problem.outputs
        columns = {o.name: column for o in outputs if (column := file.column(o.name, o.unit)) is not None}
        cells = file.heading.cells
        others = [
            i for i, cell in enumerate(cells) if i not in self._variables.values() and cell not in _DAKOTAS_OWN_COLUMNS
        ]
        if not columns and cells[0] == "eval_id" and len(others) == len(outputs):  # Dakota's default names: obj_fn, ...
            columns = {output.name: column for output, column in zip(outputs, others, strict=True)}
            log.warning(
                "%s: reading by position: %s.", file.place_of(1), assignments({n: cells[i] for n, i in columns.items()})
            )
        if columns and (lacking := [name for name in _needed(self._problem) if name not in columns]):
            cure = "Add it, or remove the other outputs to have the designs run."
            raise file.error(file.heading_line, f"no column is headed {quoted(lacking, 'or')}. {cure}")
        if not columns and others:
            log.warning(
                "%s: no column is headed like an output, so the rows are designs to run. Not used: %s.",
                file.place_of(file.heading_line),
                excerpt(quoted(cells[index] for index in others)),
            )
        return columns

    def entries(self) -> list[Entry]:
        entries = []
        # The columns of our own results.csv that say what became of a row.
        status, aside = (self._own_column(name) for name in ("status", "set_aside"))
        for row in self._file.rows:
            if aside is not None and row.cells[aside].lower() == "true":
                continue
            try:
                entries.append(
                    self._entry(row, has_failed=status is not None and bool(_FAILED.fullmatch(row.cells[status])))
                )
            except NotANumber as error:
                self._file.complain(row.line, str(error))
        self._file.raise_errors()
        return entries

    def _own_column(self, name: str) -> int | None:
        columns = self._file.heading.columns(f"bbopt_{name}") or self._file.heading.columns(name)
        return next((column for column in columns if column not in (self._variables | self._outputs).values()), None)

    def _entry(self, row: Row, has_failed: bool) -> Entry:
        place, design = self._file.place_of(row.line), {}
        for variable in self._problem.variables:
            if variable.name not in self._variables:
                assert variable.fixed is not None
                design[variable.name] = variable.fixed
                continue
            try:
                # results.csv puts an apostrophe before text that a spreadsheet would run.
                design[variable.name] = read_value(
                    variable, row.cells[self._variables[variable.name]].removeprefix("'"), self._mark
                )
            except NotANumber as error:
                raise NotANumber(f"`{variable.name}` {error}. Correct it, or remove the row.") from None
        cells = {name: row.cells[column] for name, column in self._outputs.items()}
        if has_failed or any(_FAILED.fullmatch(cell) or is_not_finite(cell) for cell in cells.values()):
            return Entry(place, design, reason="it had failed where it was run")
        if not any(cells.values()):
            return Entry(place, design)
        outputs = {}
        for name, cell in cells.items():
            try:
                if cell or name in self._problem.judged_names:
                    outputs[name] = parse_cell(cell, self._mark, self._problem.unit_of(name))
            except NotANumber as error:
                cure = "Write NaN for a failed run, or empty all of its outputs to have it run."
                raise NotANumber(f"`{name}` {error}. {cure}") from None
        return Entry(place, design, outputs)
