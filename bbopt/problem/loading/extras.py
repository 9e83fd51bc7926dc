"""Checks of what a problem may offer besides one objective's values: a front, fidelities and derivatives."""

from collections.abc import Iterator
from itertools import pairwise

from bbopt import capacity
from bbopt.errors import not_among
from bbopt.problem.build import Spec
from bbopt.problem.conflicts import Conflict
from bbopt.problem.outputs import ORDERS
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Derivative
from bbopt.problem.variables import Categorical
from bbopt.text.wording import quoted

_KEYS = {order: key for key, order in ORDERS.items()}


def unsupported(spec: Spec, problem: Problem) -> Iterator[Conflict]:
    """Combinations that the search could not honour."""
    method = spec.get("method", {"name": "auto"})
    offered = {
        "several objectives": problem.has_front,
        "`fidelities`": bool(problem.cheap_fidelities),
        "derivatives": bool(problem.derivatives),
    }
    if method["name"] != "auto" and (unused := [what for what, is_there in offered.items() if is_there]):
        yield Conflict(("method",), f"`{method['name']}` cannot use {unused[0]}. Use `method: auto`, or remove them.")
    if problem.noise == "random" and (problem.has_front or problem.cheap_fidelities):
        cause = "a front would be made of the luckiest draws" if problem.has_front else "noise hides how they agree"
        what = next(what for what, is_there in offered.items() if is_there)
        yield Conflict(("noise",), f"`noise: random` does not go with {what}: {cause}. Average in the simulator.")
    if problem.cheap_fidelities and problem.derivatives:
        cause = "no model here joins the two. Keep the one that saves more"
        yield Conflict(("fidelities",), f"`fidelities` do not go with an output's `gradient`: {cause}.")
    for key in ("target", "expected_improvement") if problem.has_front else ():
        if key in spec.get("stop", {}):
            cure = "Use `no_improvement`, which counts from the latest addition to the front."
            yield Conflict(("stop", key), f"`stop.{key}` is a value of one objective, and there are several. {cure}")
    if method["name"] == "auto" and "criterion" in method:
        needed = "two or more" if method["criterion"] == "hypervolume" else "exactly two"
        if not problem.has_front or (method["criterion"] != "hypervolume" and len(problem.objectives) > 2):
            message = f"`criterion: {method['criterion']}` is for {needed} objectives. Remove it."
            yield Conflict(("method", "criterion"), message)


def unsound_fidelities(spec: Spec, problem: Problem, used: frozenset[str]) -> Iterator[Conflict]:
    """`used` holds the names that reach the simulator."""
    if (levels := spec.get("fidelities")) is None:
        return
    if not 2 <= len(levels) <= capacity.FIDELITIES:
        message = f"`fidelities` takes from 2 to {capacity.FIDELITIES}: the cheap ones, and last the true one."
        yield Conflict(("fidelities",), message)
        return
    every = {name for level in levels.values() for name in level.get("constants", {})}
    constants = {name: spec.get("constants", {}) | level.get("constants", {}) for name, level in levels.items()}
    for name, own in constants.items():
        if lacking := sorted(every - own.keys()):
            message = f"fidelity `{name}` has no value for {quoted(lacking)}. Add one here, or under `constants`."
            yield Conflict(("fidelities", name), message)
    reached = problem.ingredients(used)
    for cheaper, name in pairwise(levels):
        if levels[name]["cost"] <= levels[cheaper]["cost"]:
            cure = "List the cheapest first, and the true one last."
            yield Conflict(("fidelities", name, "cost"), f"`{name}` costs no more than `{cheaper}`. {cure}")
        elif all(constants[name].get(each) == constants[cheaper].get(each) for each in reached):
            cure = "Give them different `constants`, and use those in the command or a template."
            yield Conflict(("fidelities", name), f"the simulator cannot tell `{name}` from `{cheaper}`. {cure}")
    if problem.cheap_fidelities[0].cost < capacity.LEAST_COST:
        message = f"the cheapest fidelity costs less than {capacity.LEAST_COST:g} of the true one. Count its overhead."
        yield Conflict(("fidelities", next(iter(levels)), "cost"), message)


def unsound_derivatives(spec: Spec, problem: Problem) -> Iterator[Conflict]:
    holders: dict[str, Derivative] = {}
    for derivative in problem.derivatives:
        key = _KEYS[derivative.order]
        if cause := _fault(derivative, spec, problem, holders.setdefault(derivative.name, derivative)):
            yield Conflict(("outputs", derivative.of, key, derivative.by), f"the `{key}` of `{derivative.of}` {cause}")


def _fault(derivative: Derivative, spec: Spec, problem: Problem, holder: Derivative) -> str | None:
    name, by, variables = derivative.name, derivative.by, {v.name: v for v in problem.variables}
    if by not in variables:
        return f"is by `{by}`, which {not_among(by, variables, 'a variable')}"
    if isinstance(variables[by], Categorical):
        return f"is by `{by}`, which is text. Leave it out."
    if holder is not derivative or name == derivative.of or name in (*variables, *problem.constants, *problem.derived):
        return f"names `{name}`, which already stands for something else. Give each derivative an output of its own."
    output = next(output for output in problem.outputs if output.name == name)
    if name not in spec["outputs"] and output.position is None:
        function = next(output for output in problem.outputs if output.name == derivative.of)
        if function.position and function.position.protocol != "nomad":
            return f"is by `{by}`, but Dakota's drivers differentiate by real variables only. Leave it out."
    return None
