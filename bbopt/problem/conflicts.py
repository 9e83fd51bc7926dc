"""Settings of the search that are each valid, but that the method could not honour together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from bbopt.problem.methods import UNSCALABLE_CRITERIA, CriterionName, Ego, SurrogateName
from bbopt.problem.problem import Problem
from bbopt.problem.variables import Categorical, Variable
from bbopt.text.wording import quoted

MOST_BRANCHED = 6  # variables: each box is bounded at all its corners

_KRIGING = {"surrogate": ["kriging"]}
_NORMAL = {"surrogate": [name for name in get_args(SurrogateName) if name != "conjugate"]}

# What an option of `ego` needs of the others, whatever its value or for one value.
_NEEDS: dict[str | tuple[str, str], Mapping[str, Sequence[str]]] = {
    "kernel": _KRIGING,
    "lengths": _KRIGING,
    "trend": _KRIGING,
    "exploration": {"criterion": ["generalized-ei", "lower-bound"]},
    ("criterion", "weighted-ei"): _NORMAL,
    ("criterion", "generalized-ei"): _NORMAL,
    ("criterion", "error"): {"surrogate": ["kriging", "conjugate", "rbf"]},
    ("criterion", "conditional-lower-bound"): _KRIGING | {"trend": ["constant"]},
    ("feasibility", "probability"): {"criterion": [c for c in get_args(CriterionName) if c not in UNSCALABLE_CRITERIA]},
    ("maximizer", "branch-and-bound"): _KRIGING
    | {"kernel": ["gaussian"], "trend": ["constant"], "criterion": ["ei"], "feasibility": ["probability"]},
}


class Conflict(NamedTuple):
    location: tuple[str, ...]  # the keys that lead to it
    message: str


def conflicts(settings: Mapping[str, Any], variables: Sequence[Variable]) -> Iterator[Conflict]:
    """`settings` holds the keys of a problem file as far as they are given, with their short forms written out."""
    method, design, noise = settings.get("method", {"name": "auto"}), settings.get("design", {}), settings.get("noise")
    if method["name"] == "ego":
        yield from _unmet_needs(method)
    if method["name"] == "auto" and (criterion := method.get("criterion")):
        count, is_general = (
            len((*settings.get("minimize", ()), *settings.get("maximize", ()))),
            criterion == "hypervolume",
        )
        if count < 2 or (count > 2 and not is_general):
            needed = "two or more" if is_general else "exactly two"
            yield Conflict(("method", "criterion"), f"`criterion: {criterion}` is for {needed} objectives. Remove it.")
    if method.get("maximizer") == "branch-and-bound" and (
        len(variables) > MOST_BRANCHED or any(isinstance(variable, Categorical) for variable in variables)
    ):
        message = f"`maximizer: branch-and-bound` takes at most {MOST_BRANCHED} variables, all numbers. Remove it."
        yield Conflict(("method", "maximizer"), message)
    if noise in ("repeatable", "random") and method["name"] not in ("auto", "fbcego"):
        message = f"`{method['name']}` takes every result as exact, so it cannot honour `noise: {noise}`."
        yield Conflict(("noise",), f"{message} Remove that, or use `method: auto`.")
    if design.get("kind") == "factorial" and "size" not in design:
        message = "a `factorial` design needs a `size`, such as 27 for three levels of three variables."
        yield Conflict(("design", "kind"), message)


def unsupported(spec: Mapping[str, Any], problem: Problem) -> Iterator[Conflict]:
    """What does not go with several objectives, fidelities or derivatives."""
    method = spec.get("method", {"name": "auto"})
    offered = {
        "several objectives": problem.has_front,
        "`fidelities`": bool(problem.cheap_fidelities),
        "derivatives": bool(problem.derivatives),
    }
    if method["name"] != "auto" and (unused := [what for what, is_there in offered.items() if is_there]):
        yield Conflict(("method",), f"`{method['name']}` cannot use {unused[0]}. Use `method: auto`, or remove them.")
    for key in ("target", "expected_improvement") if problem.has_front else ():
        if key in spec.get("stop", {}):
            cure = "Use `no_improvement`, which counts from the latest addition to the front."
            yield Conflict(("stop", key), f"`stop.{key}` is a value of one objective, and there are several. {cure}")


def _unmet_needs(options: Mapping[str, Any]) -> Iterator[Conflict]:
    for option, value in options.items():
        for other, allowed in {**_NEEDS.get(option, {}), **_NEEDS.get((option, value), {})}.items():
            if (actual := options.get(other, getattr(Ego, other))) not in (None, *allowed):
                message = f"`{option}: {value}` needs `{other}` to be {quoted(allowed, 'or')}, but it is `{actual}`."
                yield Conflict(("method", option), f"{message} Change one of them.")
