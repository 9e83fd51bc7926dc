"""Checks that the command, the environment and the templates use known names and can be filled in."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bbopt.problem.formula import Undefined
from bbopt.problem.loading.command_checks import Doubt, doubts_about, texts_read_again
from bbopt.problem.loading.document import Complaint, Document, Location
from bbopt.problem.loading.names import Names, entries, texts
from bbopt.problem.problem import Problem
from bbopt.problem.templating.shell import is_harmless
from bbopt.problem.templating.template import (
    BUILT_IN_NAMES,
    CommandTemplate,
    FileTemplate,
    PastLimit,
    Template,
    TemplateError,
    UnquotableText,
    template_values,
)
from bbopt.problem.variables import Categorical, Real, Stepped, Value, Variable, design_at, rounded
from bbopt.text.suggestions import did_you_mean
from bbopt.text.wording import excerpt, listing, short_path, shown

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SHARES = (0.37, 0.83, 0.0)  # of each variable's range: the designs that templates are tried at
_MOST_TEXTS_TRIED = 50
_FEW_LEVELS = 1_000  # with more, a search seldom comes upon one twice


@dataclass(frozen=True)
class _Found:
    template: Template
    subject: str
    file: str
    first_line: int

    def complaint(self, line: int, message: str) -> Complaint:
        return Complaint(self.file, self.first_line + line - 1, f"{self.subject} {message}")

    def warning(self, line: int, message: str) -> Complaint:
        return Complaint(self.file, self.first_line + line - 1, f"warning: {self.subject} {message}")


class TemplateChecks:
    def __init__(self, document: Document, problem_dir: Path, files: list[Path], shell: tuple[str, ...]) -> None:
        self._document, self._problem_dir = document, problem_dir
        self._templates: list[_Found] = []
        for location, text in texts(document.data, "simulator", "command"):
            self._add_text(location, "`command`", text, lambda source: CommandTemplate(source, shell))
        for _, name, _ in entries(document.data, "simulator", "env"):
            for location, text in texts(document.data, "simulator", "env", name):
                self._add_text(location, f"`env.{name}`", text, Template)
        for path in files:
            self._add(FileTemplate, path, "the template", short_path(path), 1)
        self.used_names = frozenset(name for found in self._templates for name in found.template.names)

    def check_names(self, names: Names) -> None:
        visible = [*(name for name in names.sections if name not in names.simulated), *BUILT_IN_NAMES]
        for found in self._templates:
            for name, line in found.template.names.items():
                if name in visible or name in found.template.functions or not names.complete:
                    continue
                if names.sections.get(name) == "data":
                    cause = "which is measured data, for formulas only. Give the simulator its file, under `files`."
                elif name in names.simulated:
                    cause = "which is only known after the simulation. Use a variable or a constant."
                else:
                    cure = did_you_mean(name, visible, f"It can use {listing(visible)}.")
                    cause = f"which is not a variable or a constant. {cure}"
                self._document.complaints.append(found.complaint(line, f"uses `{name}`, {cause}"))

    def check_rendering(self, problem: Problem) -> None:
        for found in self._templates:
            values = self._values_that_work(found, problem)
            if values is None:
                continue
            for name, line in found.template.usage.operands.items():
                if _is_quoted_number(values.get(name)):
                    self._document.warnings.append(found.warning(line, _computing_with_text(name, values[name])))
            if isinstance(found.template, CommandTemplate):
                self._check_command(found, found.template, problem, values)
        if not problem.simulator.protocol:  # whose driver gets all the digits
            for variable in problem.variables:
                self._check_rounding(variable, problem)

    def _values_that_work(self, found: _Found, problem: Problem) -> Mapping[str, Any] | None:
        """Complains only of what fails at several designs: one alone may be beyond what a template can express."""
        complaints = []
        for share in _SHARES:
            design = design_at(problem.variables, share)
            try:
                values = template_values(problem, design, 1, self._problem_dir, self.used_names)
                found.template.render(values)
            except Undefined:
                continue
            except TemplateError as error:
                complaints.append(_explained(error, found, values))
                if isinstance(error, PastLimit | UnquotableText):  # slow to try again, or true of other designs too
                    del complaints[:-1]
                    break
            else:
                return values
        self._document.complaints += complaints[:1]
        return None

    def _check_command(
        self, found: _Found, command: CommandTemplate, problem: Problem, values: Mapping[str, Any]
    ) -> None:
        doubts = list(doubts_about(*command.code_and_texts(values), problem.simulator))
        exposed: list[Doubt] = []
        for others in (values, *_with_other_texts(values, problem, command)):
            try:
                command.render(others)
            except (PastLimit, UnquotableText) as error:
                self._document.complaints.append(_explained(error, found, others))
                return
            except TemplateError:  # it fails that design alone
                continue
            exposed += texts_read_again(*command.code_and_texts(others), problem.simulator)
        self._document.warnings += [found.warning(*doubt) for doubt in (*doubts, *exposed[:1])]

    def _check_rounding(self, variable: Variable, problem: Problem) -> None:
        name = variable.name
        users = [found for found in self._templates if name in found.template.names]
        if not isinstance(variable, Real | Stepped) or variable.fixed is not None or not users:
            return
        if name in problem.ingredients(self.used_names - {name}):  # a derived value may carry its other digits
            return
        if any(name not in found.template.usage.roundings for found in users):
            return
        finest = min(users, key=lambda found: found.template.usage.roundings[name])
        step, line = finest.template.usage.roundings[name]
        step = rounded(step)
        levels = rounded((variable.upper - variable.lower) / step)
        if levels > _FEW_LEVELS or (isinstance(variable, Stepped) and variable.step >= step):
            return
        cure = "Write more digits"
        if levels >= 1:
            cure += f", or give `{name}` `step: {shown(step)}` and a lower bound that is a multiple of it"
        cause = f"rounds `{name}` to multiples of {shown(step)}, so designs that differ by less are one simulation"
        self._document.warnings.append(finest.warning(line, f"{cause}. {cure}."))

    def _add_text(self, location: Location, subject: str, text: str, make: Callable[[str], Template]) -> None:
        is_block = text.endswith("\n")  # its text starts on the line below the key
        self._add(make, text, subject, self._document.file, self._document.line_of(location) + is_block)

    def _add(self, make: Callable[[Any], Template], source: Any, subject: str, file: str, first_line: int) -> None:
        try:
            self._templates.append(_Found(make(source), subject, file, first_line))
        except TemplateError as error:
            line = first_line + error.line - 1
            self._document.complaints.append(Complaint(file, line, f"{subject} is not valid: {error}."))


def _explained(error: TemplateError, found: _Found, values: Mapping[str, Any]) -> Complaint:
    if re.search(r"\bstr\b|sequence", error.cause):  # Python's words for text
        operands = found.template.usage.operands
        suspects = [name for name in operands if isinstance(values.get(name), str)]
        suspects += [name for name in found.template.names if _is_quoted_number(values.get(name))]
        if suspects:
            name = min(suspects, key=lambda suspect: operands.get(suspect) != error.line)
            return found.complaint(error.line, _computing_with_text(name, values[name]))
    return found.complaint(error.line, f"cannot be filled in: {error}.")


def _computing_with_text(name: str, text: str) -> str:
    if _is_quoted_number(text):
        cure = f"Remove the quotes around it in the problem file, or write `{name} | float`."
    else:
        cure = "Write a plain number, with a decimal point and no unit. A formula goes under `derived`."
    return f"computes with `{name}`, whose value `{excerpt(text, 40)}` is text. {cure}"


def _is_quoted_number(value: Any) -> bool:
    return isinstance(value, str) and bool(_NUMBER.fullmatch(value.strip()))


def _with_other_texts(values: Mapping[str, Any], problem: Problem, command: Template) -> Iterator[Mapping[str, Any]]:
    """The values with one text at a time in place of another, for those texts that need quotes."""
    choices: list[tuple[str, Value]] = []
    choices += [(v.name, text) for v in problem.variables if isinstance(v, Categorical) for text in v.values]
    choices += [item for fidelity in problem.cheap_fidelities for item in fidelity.constants.items()]
    risky = [(name, text) for name, text in choices if isinstance(text, str) and not is_harmless(text)]
    for name, text in [choice for choice in risky if choice[0] in command.names][:_MOST_TEXTS_TRIED]:
        yield {**values, name: text}
