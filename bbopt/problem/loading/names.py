"""The names that a problem file declares, and the checks of the formulas that use them.

These checks read the file's raw data and pass over whatever has the wrong shape, so that one mistake hides no other.
"""

import re
from collections.abc import Iterable, Iterator
from graphlib import CycleError
from typing import Any

from bbopt import capacity
from bbopt.problem.arrays.elements import Shapes, element_names
from bbopt.problem.build import constraints_of, in_order_of_computation, with_elements
from bbopt.problem.constraint import Constraint, merged, parse_comparison
from bbopt.problem.formula import Formula, FormulaError, Undefined, parse_formula
from bbopt.problem.loading.document import Document, Location
from bbopt.problem.loading.fields import listed
from bbopt.problem.outputs import ORDERS, reads_array
from bbopt.problem.problem import names_depending_on
from bbopt.problem.simulation import is_dakota
from bbopt.problem.templating.template import BUILT_IN_NAMES, KEYWORDS
from bbopt.text.suggestions import did_you_mean
from bbopt.text.wording import excerpt, listing

_KINDS = {
    "variables": "a variable",
    "constants": "a constant",
    "derived": "a derived value",
    "outputs": "an output",
    "data": "measured data",
}

_MOST_QUANTITIES = 2 * capacity.ENTRIES["constraints"]  # a range may limit two


def entries(data: Any, *path: str) -> Iterator[tuple[Location, str, Any]]:
    """The location, key and value of each entry of the mapping at the path, if there is one."""
    mapping = _at(data, path)
    if isinstance(mapping, dict):
        for key, value in mapping.items():
            yield (*path, key), key, value


def texts(data: Any, *path: str) -> Iterator[tuple[Location, str]]:
    """The location and text of the scalar at the path, or of each one in the list there."""
    value = _at(data, path)
    for index, item in enumerate(value if isinstance(value, list) else [value]):
        if isinstance(text := getattr(item, "text", item), str) and text.strip():
            yield (*path, index), text


def protocol_in(data: Any) -> str | None:
    protocol = _at(data, ("simulator", "protocol"))
    name = protocol.get("name") if isinstance(protocol, dict) else protocol
    return name if isinstance(name, str) else None


def _at(data: Any, path: Iterable[str]) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _fidelities_constants(data: Any) -> Iterator[tuple[Location, str, Any]]:
    for _, name, _ in entries(data, "fidelities"):
        yield from entries(data, "fidelities", name, "constants")


def _derivative_names(data: Any) -> Iterator[tuple[Location, str]]:
    for _, output, _ in entries(data, "outputs"):
        for key in ORDERS:
            named = entries(data, "outputs", output, key)
            yield from ((location, name) for location, _, name in named if isinstance(name, str))


def stated_length(section: str, entry: Any) -> int | None:
    """That of an array of variables or of constants."""
    if section == "constants" and isinstance(entry, list):
        return len(entry) or 1
    count = _at(entry, ["count"]) if section == "variables" else None
    if count is None:
        return None
    is_sound = isinstance(count, int | float) and 1 <= count <= capacity.ENTRIES["variables"]
    return int(count) if is_sound else 1


def _declared_shapes(data: Any) -> Shapes:
    elements, series = {}, {}
    for section in ("variables", "constants"):
        for _, name, entry in entries(data, section):
            if length := stated_length(section, entry):
                elements[name] = element_names(name, length)
    for section in ("outputs", "data"):
        for readers in listed(data.get(section)):
            for _, name, reader in entries(readers):
                if isinstance(reader, dict) and reads_array(reader, is_measured=section == "data"):
                    series[name] = reader.get("against") is not None
    return Shapes(elements, series)


class Names:
    def __init__(self, document: Document) -> None:
        self._document = document
        self.sections: dict[str, str] = {}  # of each name
        self._textual: set[str] = set()
        for section in _KINDS:
            for location, name, value in self._declarations(section):
                self._declare(section, location, name, value)
        # Where a whole section is unreadable, every use of its names would be reported as well.
        self.complete = {"variables", "outputs"} <= set(self.sections.values())
        self._shapes = _declared_shapes(document.data)
        formulas = self._read_derived()
        self._derived = self._written_out(formulas)
        read = [name for name, section in self.sections.items() if section in ("outputs", "data")]
        self.simulated = names_depending_on(read, formulas) | names_depending_on(read, self._derived)
        self._constants = self._read_constants()

    def check_formulas(self) -> None:
        self._check_objectives()
        constraints: dict[object, Constraint] = {}
        for location, text in texts(self._document.data, "constraints"):
            subject = f"constraint `{excerpt(text)}`"
            try:
                comparison = parse_comparison(text)
                is_sound = self._check_uses(location, subject, comparison.names) and self._has_shapes(comparison.names)
                if is_sound and self._constants is not None:
                    _check_satisfiable(constraints, constraints_of(text, self._shapes, self._constants, self.simulated))
            except FormulaError as error:
                self._document.complain(location, f"{subject} {error}")

    def _declarations(self, section: str) -> Iterator[tuple[Location, str, Any]]:
        data = self._document.data
        yield from entries(data, section)
        if section == "outputs":
            yield from ((location, name, None) for location, name in texts(data, section))
            for index, item in enumerate(data[section] if isinstance(data.get(section), list) else ()):
                yield from (((section, index), name, None) for _, name, _ in entries(item))
            yield from ((location, name, None) for location, name in _derivative_names(data))
        if section == "constants":
            yield from _fidelities_constants(data)

    def _declare(self, section: str, location: Location, name: str, value: Any) -> None:
        for_dakota = is_dakota(protocol_in(self._document.data))
        plain = re.sub(r"\b\.\b", "", name) if for_dakota else name  # its descriptors often hold dots
        if not (plain.isidentifier() and re.fullmatch(r"\w+", plain)):
            cure = "Use letters, digits and `_`, and start with a letter."
            if for_dakota:
                cure += " The driver's own name for it goes in `protocol`: `{name: dakota, descriptors: {mine: its}}`."
            elif section == "outputs":
                cure += " The simulator's own label goes in `key`: `my_name: {key: its label}`."
            self._document.complain(location, f"`{excerpt(name, 60)}` cannot be a name. {cure}")
        elif name == "pi" or (section != "outputs" and name in (*BUILT_IN_NAMES, *KEYWORDS)):
            self._document.complain(location, f"`{name}` already has a meaning in formulas or templates. Rename it.")
        elif self.sections.get(name, section) != section:
            self._document.complain(location, f"`{name}` is already {_KINDS[self.sections[name]]}. Rename one of them.")
        elif location[0] == "fidelities" and isinstance(_at(self._document.data, ("constants", name)), list):
            self._document.complain(location, f"`{name}` is a list, which a fidelity cannot replace. Use numbers.")
        self.sections.setdefault(name, section)
        choices = (
            _at(value, ["values"]) if section == "variables" else listed(value) if section == "constants" else None
        )
        if isinstance(choices, list) and any(isinstance(choice, str) for choice in choices):
            self._textual.add(name)

    def _read_derived(self) -> dict[str, Formula]:
        formulas = {}
        for _, name, entry in entries(self._document.data, "derived"):
            path = ("derived", name, "formula") if isinstance(entry, dict) else ("derived", name)
            for location, text in texts(self._document.data, *path):
                if formula := self._read_formula(location, f"derived value `{name}`", text):
                    formulas[name] = formula
        try:
            return in_order_of_computation(formulas)
        except CycleError as error:
            circle = error.args[1][::-1]
            self._document.complain(
                ("derived", circle[0]), f"derived values go in a circle: {' uses '.join(circle)}. Break the circle."
            )
            return {}

    def _written_out(self, formulas: dict[str, Formula]) -> dict[str, Formula]:
        self._shapeless = {name for name, section in self.sections.items() if section == "derived"}
        written: dict[str, Formula] = {}
        for name, formula in formulas.items():
            try:
                if self._has_shapes(formula.names):
                    written |= self._shapes.derive(name, formula)
                    self._shapeless.discard(name)
            except FormulaError as error:
                self._document.complain(("derived", name), f"derived value `{name}` {error}")
        return written

    def _has_shapes(self, names: frozenset[str]) -> bool:
        """A mistake in a derived value leaves it unknown whether that is an array."""
        return names.isdisjoint(self._shapeless)

    def _read_constants(self) -> dict[str, Any] | None:
        """None where a mistake elsewhere leaves them unknown."""
        constants = with_elements({name: value for _, name, value in self._declarations("constants")})
        numbers: dict[str, Any] = {name: value for name, value in constants.items() if isinstance(value, int | float)}
        for name, formula in self._derived.items():
            try:
                if formula.names <= numbers.keys():
                    numbers[name] = formula.value(numbers)
            except Undefined as error:
                location = ("derived", name.partition("[")[0])
                self._document.complain(location, f"derived value `{name}` has no value: {error}.")
                return None
        return numbers

    def _check_objectives(self) -> None:
        data = self._document.data
        objectives = [found for sense in ("minimize", "maximize") for found in texts(data, sense)]
        measured = [name for _, name, _ in entries(data, "data")]
        for index, (location, text) in enumerate(objectives):
            subject = f"objective `{excerpt(text)}`"
            formula = self._read_objective(location, subject, text)
            if text in (earlier for _, earlier in objectives[:index]):
                self._document.complain(location, f"{subject} is given twice. Remove one.")
            if formula and self._constants is not None and formula.names <= {*self._constants, *measured}:
                self._document.complain(
                    location, f"{subject} holds no variable and no output. Name what should improve."
                )
        if len(objectives) > capacity.OBJECTIVES:
            most, cure = capacity.OBJECTIVES, "Turn some into constraints, or add them up."
            message = f"there are {len(objectives)} objectives, and bbopt takes at most {most}. {cure}"
            self._document.complain(objectives[most][0], message)
        if not any(did_you_mean(key, ["minimize", "maximize"]) and value is not None for key, value in data.items()):
            self._document.complain((), "the problem has no objective. Add `minimize` or `maximize`: `minimize: mass`.")

    def _read_objective(self, location: Location, subject: str, text: str) -> Formula | None:
        formula = self._read_formula(location, subject, text)
        try:
            return self._shapes.scalar(formula) if formula and self._has_shapes(formula.names) else None
        except FormulaError as error:
            self._document.complain(location, f"{subject} {error}")
            return None

    def _read_formula(self, location: Location, subject: str, text: str) -> Formula | None:
        try:
            formula = parse_formula(text)
        except FormulaError as error:
            self._document.complain(location, f"{subject} {error}")
            return None
        return formula if self._check_uses(location, subject, formula.names) else None

    def _check_uses(self, location: Location, subject: str, names: frozenset[str]) -> bool:
        unknown, textual = names - self.sections.keys(), names & self._textual
        for name in sorted(unknown)[:10] if self.complete else ():
            cure = did_you_mean(name, self.sections, f"The names are {listing(self.sections)}.")
            self._document.complain(location, f"{subject} uses `{name}`, which is not a variable or an output. {cure}")
        for name in sorted(textual):
            cure = "Leave it out."
            if self.sections[name] == "constants":
                cure = "Give it a number without quotes, or move it to `derived`."
            self._document.complain(location, f"{subject} computes with `{name}`, which is text. {cure}")
        return not unknown and not textual


def _check_satisfiable(by_quantity: dict[object, Constraint], new: Iterable[Constraint]) -> None:
    for constraint in new:
        key = constraint.quantity.steps
        [whole] = merged((by_quantity[key], constraint)) if key in by_quantity else [constraint]
        if whole.limit.lower > whole.limit.upper:
            raise FormulaError(f"can never hold: no value meets `{excerpt(whole.text)}`. Change a limit.")
        by_quantity[key] = whole
        if len(by_quantity) > _MOST_QUANTITIES:
            raise FormulaError(f"brings the constraints to more than {_MOST_QUANTITIES:,}, with one for each element.")
