"""Checks of each output's `gradient` and `hessian`."""

from collections.abc import Iterator

from bbopt.problem.build import Spec
from bbopt.problem.conflicts import Conflict
from bbopt.problem.outputs import ORDERS
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Derivative
from bbopt.problem.variables import Categorical
from bbopt.text.suggestions import not_among

_KEYS = {order: key for key, order in ORDERS.items()}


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
    if by in problem.simulator.dakota.state:
        return f"is by `{by}`, but Dakota's drivers do not differentiate by a state variable. Leave it out."
    output = next(output for output in problem.outputs if output.name == name)
    if name not in spec["outputs"] and output.position is None:
        function = next(output for output in problem.outputs if output.name == derivative.of)
        if function.take in ("min", "max", "absmax"):
            return f"cannot follow `take: {function.take}` to its row. List `{name}` under `outputs`, with a reader."
        if function.position and function.position.protocol != "nomad":
            return f"is by `{by}`, but Dakota's drivers differentiate by real variables only. Leave it out."
    return None
