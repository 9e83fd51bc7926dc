"""The command and the formulas, so that a reader who has only the page knows what its numbers are."""

from collections.abc import Iterator

from bbopt.problem.constraint import parse_comparison
from bbopt.problem.problem import Problem
from bbopt.report.page.blocks import Block, Code, Paragraph, Section, Table
from bbopt.report.page.secrets import without_secrets
from bbopt.text.wording import excerpt, printable, quoted, shown

_MOST_CHARACTERS = 10_000  # of the command, or of one formula


def definition(problem: Problem) -> Iterator[Section]:
    blocks = [*_simulator(problem), Table.of(_formulas(problem), code=["formula"])]
    yield Section("problem", "The problem", blocks)


def _simulator(problem: Problem) -> Iterator[Block]:
    simulator = problem.simulator
    command = printable(without_secrets(simulator.command.strip(), problem))
    yield Paragraph("Each evaluation runs this command:")
    yield Code(command if len(command) <= _MOST_CHARACTERS else f"{command[:_MOST_CHARACTERS]}...")
    if simulator.templates:
        yield Paragraph(f"Before that, bbopt writes {quoted(simulator.templates)} for the design.")
    if simulator.env:
        yield Paragraph(f"Its environment has {quoted(simulator.env)}, whose values are not shown.", "aside")


def _formulas(problem: Problem) -> list[list[str]]:
    """Only the constants that a formula uses are given, since another may hold a secret for `env`."""
    rows = [["role", "formula", "unit"]]

    def add(role: str, text: str, quantity: str) -> None:
        rows.append([role, excerpt(text, _MOST_CHARACTERS), excerpt(problem.unit_of(quantity))])

    for objective in problem.objectives:
        add("maximize" if objective.maximize else "minimize", objective.formula.text, objective.formula.text)
    for constraint in problem.constraints:
        add("subject to", constraint.text, constraint.quantity.text)
    for name, formula in problem.derived.items():
        add("derived", f"{name} = {formula.text}", name)
    used = _names_in_formulas(problem)
    for name, value in problem.constants.items():
        if name in used:
            add("constant", f"{name} = {shown(value, 12)}", name)
    return rows


def _names_in_formulas(problem: Problem) -> set[str]:
    """A constraint's limit has been reduced to a number, so its names are taken from its text."""
    formulas = [*(objective.formula for objective in problem.objectives), *problem.derived.values()]
    names = {name for formula in formulas for name in formula.names}
    return names.union(*(parse_comparison(constraint.text).names for constraint in problem.constraints))
