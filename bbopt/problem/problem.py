"""The problem: validated, frozen, and free of anything that is slow to import."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bbopt.problem.constraint import Constraint, merged
from bbopt.problem.formula import Formula, Undefined
from bbopt.problem.methods import InitialDesign, Method, Noise
from bbopt.problem.simulation import Derivative, Output, SchedulerChoice, Simulator
from bbopt.problem.variables import Design, Value, Variable, allows, free_variables


@dataclass(frozen=True)
class Objective:
    formula: Formula
    maximize: bool = False

    @property
    def sign(self) -> int:
        """The factor that makes less better."""
        return -1 if self.maximize else 1


@dataclass(frozen=True)
class Fidelity:
    """A cheap way to run the simulator. The true one is the problem as it stands."""

    name: str = field(compare=False)  # two fidelities are equal if they run alike
    cost: float = field(compare=False)  # as a share of the true one's
    constants: Mapping[str, Value]  # those that it has in place of the problem's


@dataclass(frozen=True)
class Import:
    """A table or a run directory with earlier evaluations."""

    file: str
    sheet: str | None = None  # of a workbook

    @property
    def name(self) -> str:
        return self.file if self.sheet is None else f"{self.file}[{self.sheet}]"


@dataclass(frozen=True, kw_only=True)
class Stops:
    """Reasons to end a run before its budget is spent."""

    target: float | None = None
    time: float | None = None
    no_improvement: int | None = None
    expected_improvement: float | None = None
    failures_in_a_row: int = 30


@dataclass(frozen=True, kw_only=True)
class Problem:
    name: str
    variables: tuple[Variable, ...]
    constants: Mapping[str, Value]
    derived: Mapping[str, Formula]  # each after those that it uses
    simulator: Simulator
    outputs: tuple[Output, ...]
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...]
    budget: int
    stop: Stops
    method: Method
    design: InitialDesign
    imports: Mapping[str, Import]  # by name
    scheduler: SchedulerChoice
    workers: int = 1
    seed: int = 0
    noise: Noise = "auto"
    derived_units: Mapping[str, str] = field(default_factory=dict)
    derivatives: tuple[Derivative, ...] = ()
    cheap_fidelities: tuple[Fidelity, ...] = ()  # the cheapest first
    true_fidelity: str | None = None  # its name, where there are others

    @cached_property
    def required_outputs(self) -> tuple[Output, ...]:
        """Those that a simulation is run for: all but the derivatives that no formula uses."""
        derivatives = {derivative.name for derivative in self.derivatives}
        return tuple(output for output in self.outputs if not (output.optional and output.name in derivatives))

    @cached_property
    def useful_derivatives(self) -> list[str]:
        """The names of those by a variable that is free."""
        free = {variable.name for variable in free_variables(self.variables)}
        return [derivative.name for derivative in self.derivatives if derivative.by in free]

    @property
    def has_front(self) -> bool:
        return len(self.objectives) > 1

    @cached_property
    def simulated_names(self) -> frozenset[str]:
        """The outputs, and what is derived from them."""
        return names_depending_on((output.name for output in self.outputs), self.derived)

    @cached_property
    def judged_names(self) -> frozenset[str]:
        """All that the objective and the constraints are computed from."""
        formulas = [o.formula for o in self.objectives] + [c.quantity for c in self.constraints]
        return self.ingredients(name for formula in formulas for name in formula.names)

    @cached_property
    def modelled_constraints(self) -> tuple[int, ...]:
        """For each simulated quantity that is constrained, the index of a constraint on it."""
        quantities = [constraint.quantity.steps for constraint in self.constraints]
        return tuple(quantities.index(c.quantity.steps) for c in merged(self.constraints) if c.simulated)

    @cached_property
    def baseline(self) -> Design | None:
        design = {v.name: v.baseline if v.fixed is None else v.fixed for v in self.variables}
        if None in design.values() or all(v.baseline is None for v in self.variables):
            return None
        return {name: value for name, value in design.items() if value is not None}

    def unit_of(self, name: str) -> str:
        quantities: tuple[Variable | Output, ...] = (*self.variables, *self.outputs)
        units = (quantity.unit for quantity in quantities if quantity.name == name)
        return next(units, self.derived_units.get(name, ""))

    def ingredients(self, names: Iterable[str]) -> frozenset[str]:
        """These names, and all that they are derived from."""
        found = set(names)
        for name, formula in reversed(list(self.derived.items())):
            if name in found:
                found |= formula.names
        return frozenset(found)

    def values(self, known: Mapping[str, Value], needed: frozenset[str] = frozenset()) -> dict[str, Any]:
        """The known values, the constants, and what can be derived from them. Raises if a needed one is undefined."""
        values: dict[str, Any] = {**self.constants, **known}
        for name, formula in self.derived.items():
            if formula.names <= values.keys():
                try:
                    values[name] = formula.value(values)
                except Undefined as error:
                    if name in needed:
                        raise Undefined(f"`{name}` has no value: {error}") from None
        return values

    def computed(self, formula: Formula, columns: Mapping[str, Any]) -> Any:
        """The formula for arrays of designs, and perhaps of outputs; NaN where it has no value."""
        values, needed = {**self.constants, **columns}, self.ingredients(formula.names)
        for name, derived in self.derived.items():
            if name in needed:
                values[name] = derived.values(values)
        return formula.values(values)

    def violated_before_launch(self, design: Design) -> list[Constraint]:
        """The constraints without an output that the design breaks."""
        values = self.values(design)
        return [c for c in self.constraints if not c.simulated and not _holds(c, values)]

    def admits(self, design: Design) -> bool:
        """Whether the design may be launched."""
        return (
            design.keys() == {v.name for v in self.variables}
            and allows(self.variables, design)
            and not self.violated_before_launch(design)
        )


def _holds(constraint: Constraint, values: Mapping[str, Any]) -> bool:
    try:
        return constraint.quantity.names <= values.keys() and constraint.limit.holds(constraint.quantity.value(values))
    except Undefined:
        return False


def names_depending_on(names: Iterable[str], derived: Mapping[str, Formula]) -> frozenset[str]:
    """These names, and what is derived from them. `derived` is in order of computation."""
    found = set(names)
    for name, formula in derived.items():
        if formula.names & found:
            found.add(name)
    return frozenset(found)


def as_folder_name(name: str) -> str:
    return re.sub(r"[^\w.+-]+", "-", name)[:60].strip(".-") or "problem"
