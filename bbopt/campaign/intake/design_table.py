"""A user's table with a design in each row."""

from collections.abc import Iterable
from pathlib import Path

from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Output
from bbopt.problem.variables import Design, Value, Variable, default_value, free_variables, read_value
from bbopt.text.data_file import DataFile, Row
from bbopt.text.numbers import NotANumber


class DesignTable:
    """It needs a column for each free variable."""

    def __init__(self, path: Path, problem: Problem, sheet: str | None = None) -> None:
        self._problem = problem
        free = [variable.name for variable in free_variables(problem.variables)]
        descriptors = {name: each for step in problem.steps for name, each in step.dakota.descriptors.items()}
        self.file = file = DataFile(path, free or [problem.variables[0].name], sheet, descriptors)
        self._variables = self._columns_of(problem.variables)
        self._outputs = self._output_columns()
        columns = self._variables | self._outputs
        self._taken = list(columns.values())
        if len(set(self._taken)) < len(self._taken):
            twice = file.heading.cells[max(self._taken, key=self._taken.count)]
            raise file.error(file.heading_line, f"`{twice}` could head two of the problem's names. Spell each exactly.")
        marks = file.decimal_marks(self._taken)
        self._marks = {name: marks[column] for name, column in columns.items()}
        self._assumed = {v.name: v.fixed for v in problem.variables if v.fixed is not None and v.name not in columns}

    @property
    def spare_columns(self) -> list[int]:
        return [column for column in range(len(self.file.heading.cells)) if column not in self._taken]

    def design_in(self, row: Row) -> Design:
        """A variable that is switched off may have any cell. Raises `NotANumber`, with a message for the row."""
        variables = self._problem.variables
        design = {v.name: default_value(v) for v in variables}
        for variable in sorted(variables, key=lambda variable: len(variable.when)):  # each after those it depends on
            if variable.is_used_in(design):
                design[variable.name] = self._value(row, variable)
        return design

    def _columns_of(self, quantities: Iterable[Variable | Output]) -> dict[str, int]:
        return {q.name: column for q in quantities if (column := self.file.column(q.name, q.unit)) is not None}

    def _output_columns(self) -> dict[str, int]:
        """Those of the outputs that are to be read as well."""
        return {}

    def _value(self, row: Row, variable: Variable) -> Value:
        if variable.name in self._assumed:
            return self._assumed[variable.name]
        cell = row.cells[self._variables[variable.name]].removeprefix("'")  # which keeps a spreadsheet from running it
        try:
            return read_value(variable, cell, self._marks[variable.name])
        except NotANumber as error:
            raise NotANumber(f"`{variable.name}` {error}. Correct it, or remove the row.") from None
