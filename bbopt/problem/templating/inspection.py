"""What can be told of a template from its syntax tree, without rendering it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from jinja2 import meta, nodes

from bbopt.problem.formula import FUNCTIONS

_PLAIN_NODES = (
    *(nodes.Output, nodes.TemplateData, nodes.Name, nodes.Const, nodes.Tuple, nodes.Add, nodes.Sub, nodes.Div),
    *(nodes.Neg, nodes.If, nodes.CondExpr, nodes.Compare, nodes.Operand, nodes.And, nodes.Or, nodes.Not),
)
_ARITHMETIC = (nodes.Add, nodes.Sub, nodes.Mul, nodes.Div, nodes.FloorDiv, nodes.Pow)
_PRINTF_FIELD = re.compile(r"%[-+ #0]*[0-9]*(?:\.(?P<digits>[0-9]*))?(?P<kind>[^%])")
_BRACES_FIELD = re.compile(r"\{(?::[^{}.]*?(?:\.(?P<digits>[0-9]+))?(?P<kind>[a-zA-Z]?))?\}")


class Rounding(NamedTuple):
    step: float
    line: int


@dataclass(frozen=True)
class Usage:
    """How a template uses the names that it looks up. Each name comes with the line of its first such use."""

    names: dict[str, int]
    operands: dict[str, int]  # those that it computes with
    roundings: dict[str, Rounding]  # those that it only ever writes rounded, with the finest step


def usage_of(tree: nodes.Template) -> Usage:
    undeclared = _undeclared(tree)
    uses = [node for node in tree.find_all(nodes.Name) if node.name in undeclared]
    operands = [node for node in _operands(tree) if isinstance(node, nodes.Name) and node.name in undeclared]
    roundings = defaultdict(list)
    for name, step in _rounded_names(tree):
        roundings[name.name].append(Rounding(step, name.lineno))
    counts = Counter(node.name for node in uses)
    return Usage(
        names={node.name: node.lineno for node in reversed(uses)},
        operands={node.name: node.lineno for node in reversed(operands)},
        roundings={name: min(found) for name, found in roundings.items() if len(found) == counts[name]},
    )


def _undeclared(tree: nodes.Template) -> set[str]:
    environment = tree.environment
    assert environment is not None
    tracker = meta.TrackingCodeGenerator(environment)
    tracker.optimizer = None  # `meta.find_undeclared_variables` would compute with the template's literals
    functions, environment.globals = environment.globals, {}  # a variable may be called `range`
    tracker.visit(tree)
    environment.globals = functions
    return tracker.undeclared_identifiers


def is_plain(tree: nodes.Template) -> bool:
    """Whether it only looks values up, adds, chooses and formats them, so that its size bounds its cost."""
    return all(isinstance(node, _PLAIN_NODES) or _is_narrow_format(node) for node in tree.find_all(nodes.Node))


def _is_narrow_format(node: nodes.Node) -> bool:
    if not isinstance(node, nodes.Mod) or not isinstance(node.left, nodes.Const):
        return False
    return not re.search(r"[*(]|[0-9]{3}", str(node.left.value))


def _operands(tree: nodes.Template) -> Iterator[nodes.Expr]:
    for node in tree.find_all(nodes.Expr):
        if isinstance(node, _ARITHMETIC):
            yield from (node.left, node.right)
        elif isinstance(node, nodes.Neg | nodes.Pos):
            yield node.node
        elif isinstance(node, nodes.Call) and _function_of(node) in FUNCTIONS:
            yield from node.args
        elif isinstance(node, nodes.Filter) and node.name in ("width", "round", "abs") and node.node:
            yield node.node
        elif isinstance(node, nodes.Compare) and node.ops[0].op in ("lt", "lteq", "gt", "gteq"):
            yield from (node.expr, node.ops[0].expr)
        else:
            yield from (argument for argument, field in _formatted(node) if field["kind"] not in (None, "", "s", "r"))


def _function_of(call: nodes.Call) -> str | None:
    return call.node.name if isinstance(call.node, nodes.Name) else None


def _rounded_names(tree: nodes.Template) -> Iterator[tuple[nodes.Name, float]]:
    found: dict[int, tuple[nodes.Name, float]] = {}
    for node in tree.find_all(nodes.Expr):
        for argument, decimals in _rounded_arguments(node):
            scaled = _scaled_name(argument)
            if scaled and abs(decimals) < 100:
                name, factor = scaled
                found[id(name)] = name, 10.0**-decimals / factor
    return iter(found.values())


def _rounded_arguments(node: nodes.Expr) -> Iterator[tuple[nodes.Expr, int]]:
    """Each expression that the node rounds, and to how many decimals."""
    for argument, field in _formatted(node):
        if field["kind"] in ("d", "i"):
            yield argument, 0
        elif field["kind"] in ("f", "F"):
            yield argument, 6 if field["digits"] is None else int(field["digits"][:9] or 0)
    if isinstance(node, nodes.Filter) and node.node and node.name == "int":
        yield node.node, 0
    elif isinstance(node, nodes.Filter) and node.node and node.name == "round" and not node.kwargs:
        yield from _with_decimals(node.node, node.args[:1])
    elif isinstance(node, nodes.Call) and node.args and _function_of(node) in ("round", "floor", "ceil"):
        yield from _with_decimals(node.args[0], node.args[1:])


def _with_decimals(argument: nodes.Expr, decimals: list[nodes.Expr]) -> Iterator[tuple[nodes.Expr, int]]:
    if not decimals:
        yield argument, 0
    elif isinstance(decimals[0], nodes.Const) and isinstance(decimals[0].value, int):
        yield argument, decimals[0].value


def _formatted(node: nodes.Expr) -> Iterator[tuple[nodes.Expr, re.Match[str]]]:
    """Each argument of a literal format, with its field."""
    pattern = _PRINTF_FIELD
    text: nodes.Expr | None
    if isinstance(node, nodes.Mod):
        text, arguments = node.left, node.right.items if isinstance(node.right, nodes.Tuple) else [node.right]
    elif isinstance(node, nodes.Filter) and node.name == "format":
        text, arguments = node.node, node.args
    elif isinstance(node, nodes.Call) and isinstance(node.node, nodes.Getattr) and node.node.attr == "format":
        text, arguments, pattern = node.node.node, node.args, _BRACES_FIELD
    else:
        return
    if isinstance(text, nodes.Const) and isinstance(text.value, str):
        fields = list(pattern.finditer(text.value.replace("%%", "")))
        if len(fields) == len(arguments):
            yield from zip(arguments, fields, strict=True)


def _scaled_name(node: nodes.Expr) -> tuple[nodes.Name, float] | None:
    """The name and the factor of an expression such as `1000 * width`."""
    if isinstance(node, nodes.Name):
        return node, 1.0
    if not isinstance(node, nodes.Mul | nodes.Div):
        return None
    name, number = node.left, node.right
    if isinstance(node, nodes.Mul) and isinstance(number, nodes.Name):
        name, number = number, name
    if not isinstance(name, nodes.Name) or not isinstance(number, nodes.Const):
        return None
    if not isinstance(number.value, int | float) or not 1e-100 < number.value < 1e100:
        return None
    return name, number.value if isinstance(node, nodes.Mul) else 1 / number.value
