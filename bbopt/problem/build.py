"""From a specification to a `Problem`.

A specification is a valid problem file as JSON data, with the files that its patterns matched and the numbers that its
`data` held. The journal stores it, so a run can be opened without validating anything again.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from bbopt.errors import InputError
from bbopt.problem.arrays.elements import Shapes, element_names
from bbopt.problem.arrays.series import Series
from bbopt.problem.conflicts import conflicts
from bbopt.problem.constraint import Constraint, parse_comparison, resolve
from bbopt.problem.formula import Formula, parse_formula
from bbopt.problem.methods import METHODS, InitialDesign, Method
from bbopt.problem.outputs import build_data, build_outputs
from bbopt.problem.patterns import expanded
from bbopt.problem.problem import Fidelity, Import, Objective, Problem, Stops, names_depending_on
from bbopt.problem.simulation import (
    DAKOTA_EXIT_CODES,
    DakotaStudy,
    SchedulerChoice,
    Sign,
    Simulator,
    is_dakota,
    reserved_names,
)
from bbopt.problem.variables import Categorical, Listed, Real, Stepped, Value, Variable, rounded

Spec = Mapping[str, Any]


def build_problem(spec: Spec) -> Problem:
    levels = spec.get("fidelities", {})
    true_fidelity = next(reversed(levels), None)
    constants = with_elements(spec.get("constants", {})) | levels.get(true_fidelity, {}).get("constants", {})
    variables = build_variables(spec)
    simulator = _simulator(spec["simulator"])
    outputs, derivatives = build_outputs(spec["outputs"], variables, simulator)
    entries = {name: _long_form(entry, "formula") for name, entry in spec.get("derived", {}).items()}
    formulas = in_order_of_computation({name: parse_formula(entry["formula"]) for name, entry in entries.items()})
    data = build_data(spec.get("data", {}))
    series = {each.name: each.against is not None for each in (*outputs, *data) if each.is_array}
    shapes = Shapes(_elements(spec), series)
    derived = {name: part for each in formulas.items() for name, part in shapes.derive(*each).items()}
    fixed_values = constant_values(constants, derived)
    simulated = names_depending_on((output.name for output in (*outputs, *data)), derived)
    if conflict := next(conflicts(spec, variables), None):  # the file was checked, but a flag may have changed it
        raise InputError(conflict.message)
    design = dict(spec.get("design", {}))
    imports = [Import(**_long_form(entry, "file")) for entry in design.pop("import", ())]
    problem = Problem(
        name=spec["name"],
        variables=variables,
        constants=constants,
        derived=derived,
        derived_units={name: entry["unit"] for name, entry in entries.items() if "unit" in entry},
        elements=shapes.elements,
        series_names=frozenset(shapes.series),
        data=data,
        measured={
            name: Series.from_json(value) if isinstance(value, dict) else value
            for name, value in spec.get("measured", {}).items()
        },
        simulator=simulator,
        outputs=outputs,
        derivatives=derivatives,
        cheap_fidelities=_cheap_fidelities(levels, spec.get("constants", {})) if levels else (),
        true_fidelity=true_fidelity,
        objectives=tuple(
            Objective(shapes.scalar(parse_formula(text)), maximize=sense == "maximize")
            for sense in ("minimize", "maximize")
            for text in spec.get(sense, ())
        ),
        constraints=tuple(
            replace(part, position=position)
            for position, text in enumerate(spec.get("constraints", ()))
            for constraint in constraints_of(text, shapes, fixed_values, simulated)
            for part in shapes.on_extremes(constraint)
        ),
        stop=Stops(**spec.get("stop", {})),
        method=_method(spec),
        design=InitialDesign(**design),
        imports={each.name: each for each in imports},
        scheduler=SchedulerChoice(**_frozen(spec.get("scheduler", {}))),
        **{key: spec[key] for key in ("budget", "workers", "seed", "noise") if key in spec},
    )
    return _with_optional_outputs(problem)


def constraints_of(
    text: str, shapes: Shapes, constants: Mapping[str, Value], simulated: frozenset[str]
) -> Iterator[Constraint]:
    whole = parse_comparison(text)
    for comparison in shapes.comparisons(whole):
        for constraint in resolve(comparison, constants, simulated):
            yield constraint if comparison.text == whole.text else replace(constraint, whole_text=whole.text)


def _elements(spec: Spec) -> dict[str, tuple[str, ...]]:
    counts = {name: entry["count"] for name, entry in spec["variables"].items() if "count" in entry}
    counts |= {name: len(value) for name, value in spec.get("constants", {}).items() if isinstance(value, list)}
    return {name: element_names(name, count) for name, count in counts.items()}


def with_elements(constants: Spec) -> dict[str, Any]:
    """With a constant for each element of a list."""
    scalars: dict[str, Any] = {}
    for name, value in constants.items():
        is_list = isinstance(value, list)
        scalars.update(zip(element_names(name, len(value)), value, strict=True) if is_list else [(name, value)])
    return scalars


def _long_form(entry: str | Spec, key: str) -> Spec:
    return {key: entry} if isinstance(entry, str) else entry


def _simulator(entry: Spec) -> Simulator:
    keys = _frozen(entry)
    if "protocol" in entry:
        study = _frozen(_long_form(entry["protocol"], "name"))
        keys["protocol"] = study.pop("name")
        keys["dakota"] = DakotaStudy(**study)
    if is_dakota(keys.get("protocol")):
        keys.setdefault("ok_exit_codes", DAKOTA_EXIT_CODES)
    for key in ("fail_on", "require", "retry_later_on"):
        keys[key] = tuple(Sign(**_long_form(sign, "regex")) for sign in entry.get(key, ()))
    keys["matches"] = _frozen(entry.get("matches", {}))
    written = [*reserved_names(keys.get("protocol")), *entry.get("templates", {})]
    keys["files"], keys["links"] = expanded(entry.get("files", ()), entry.get("links", ()), keys["matches"], written)
    return Simulator(**keys)


def _with_optional_outputs(problem: Problem) -> Problem:
    """Marks what an evaluation may lack, unless it is judged by it: derivatives, metadata, and NOMAD's columns."""
    dispensable = {derivative.name for derivative in problem.derivatives}
    for output in problem.outputs:
        position = output.position
        if position and output.valid is None and (position.protocol == "nomad" or position.index >= position.of):
            dispensable.add(output.name)
    optional = dispensable - problem.judged_names
    outputs = tuple(replace(output, optional=output.name in optional) for output in problem.outputs)
    return replace(problem, outputs=outputs)


def _method(spec: Spec) -> Method:
    options = dict(spec.get("method", {"name": "auto"}))
    if "goal" in options and "maximize" in spec:
        options["goal"] = -options["goal"]
    return METHODS[options["name"]](**options)


def _cheap_fidelities(levels: Spec, defaults: Spec) -> tuple[Fidelity, ...]:
    *cheap, truth = levels.values()
    replaced = {name: defaults[name] for name in truth.get("constants", {}) if name in defaults}
    return tuple(
        Fidelity(name, level["cost"] / truth["cost"], replaced | level.get("constants", {}))
        for name, level in zip(levels, cheap, strict=False)
    )


def _frozen(entry: Spec) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()}


def in_order_of_computation(derived: Mapping[str, Formula]) -> dict[str, Formula]:
    """Raises `graphlib.CycleError` where formulas use each other in a circle."""
    uses = {name: sorted(formula.names & derived.keys()) for name, formula in derived.items()}
    return {name: derived[name] for name in TopologicalSorter(uses).static_order()}


def constant_values(constants: Mapping[str, Value], derived: Mapping[str, Formula]) -> dict[str, Value]:
    """The constants, and what is derived from them alone."""
    values = dict(constants)
    for name, formula in derived.items():
        if formula.names <= values.keys():
            values[name] = formula.value(values)
    return values


def build_variables(spec: Spec) -> tuple[Variable, ...]:
    return tuple(variable for name, entry in spec["variables"].items() for variable in variables_of(name, entry))


def variables_of(name: str, entry: Spec) -> Iterator[Variable]:
    """The variable itself, or one for each of its elements."""
    if "count" not in entry:
        yield _variable(name, entry)
    lists = {key: entry[key] for key in ("baseline", "fixed") if isinstance(entry.get(key), list)}
    for index, element in enumerate(element_names(name, entry.get("count", 0))):
        yield _variable(element, {**entry, **{key: values[index] for key, values in lists.items()}})


def _variable(name: str, entry: Spec) -> Variable:
    log = entry.get("scale") == "log"
    if "values" in entry:
        values = entry["values"]
        if any(isinstance(value, str) for value in values):
            return Categorical(values=tuple(values), **_common(name, entry, str, values))
        levels = tuple(sorted(_as_run(value) for value in values))
        return Listed(values=levels, log=log, **_common(name, entry, lambda x: _as_listed(x, levels), levels))
    lower, upper = entry.get("bounds") or [entry["fixed"]] * 2
    if entry.get("type") == "integer" or "step" in entry:
        step = entry.get("step", 1)
        whole = entry.get("type") == "integer" or (isinstance(lower, int) and isinstance(step, int))
        kind = _as_whole if whole else rounded
        lower, upper = kind(lower), kind(upper)
        return Stepped(lower=lower, upper=upper, step=kind(step), log=log, **_common(name, entry, kind, (lower, upper)))
    lower, upper = rounded(lower), rounded(upper)
    return Real(lower=lower, upper=upper, log=log, **_common(name, entry, rounded, (lower, upper)))


def _common(name: str, entry: Spec, convert: Any, extremes: Iterable[Value]) -> dict[str, Any]:
    special = {key: convert(entry[key]) for key in ("baseline", "fixed") if key in entry}
    if len(choices := set(extremes)) == 1:
        special.setdefault("fixed", choices.pop())
    return {"name": name, "unit": entry.get("unit", ""), **special}


def _as_run(value: float) -> float:
    return value if isinstance(value, int) else rounded(value)


def _as_listed(value: float, levels: tuple[float, ...]) -> float:
    return next((level for level in levels if level == _as_run(value)), value)


def _as_whole(value: float) -> float:
    return int(value) if value == int(value) else value
