"""Recognizes a sum of squares in a formula, however it is spelt."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bbopt.problem.arrays.expressions import Node, Steps, factors, summands
from bbopt.problem.formula import Apply, Formula

_TIMES, _PLUS, _POWER = Apply("*", 2), Apply("+", 2), Apply("pow", 2)


@dataclass(frozen=True)
class Term:
    """`scale` times the sum, the mean or the integral of the squares of the residuals."""

    residuals: Steps  # an array or a number, with any weights that the formula gives it
    reduction: str = "sum"
    scale: float = 1.0

    @property
    def formula(self) -> Formula:
        return Formula("residuals", self.residuals)


@dataclass(frozen=True)
class Squares:
    """The sum of the terms, to a power above zero."""

    terms: tuple[Term, ...]
    power: float = 1.0

    def raised_to(self, exponent: float) -> "Squares":
        return Squares(self.terms, self.power * exponent)

    def times(self, factor: float) -> "Squares":
        inner = factor ** (1 / self.power)
        return Squares(tuple(replace(term, scale=term.scale * inner) for term in self.terms), self.power)


class Recognizer:
    """`number_of` gives the value of a node that is the same number for every design, and None for any other."""

    def __init__(self, number_of: Callable[[Node], float | None]) -> None:
        self._number_of = number_of

    def squares(self, node: Node) -> Squares | None:
        """Of a node whose value is a number."""
        operation, operands = node.operation, node.operands
        if node.is_fixed:
            return None
        if operation == "rms":
            return Squares((Term(_unsigned(operands[0]).steps, "mean"),), 0.5)
        if operation in ("sum", "mean", "integral"):
            roots = self._roots(operands[0])
            return Squares(tuple(Term(root, operation) for root in roots)) if roots else None
        if operation == "hypot":
            return Squares(tuple(term for operand in operands for term in self._squared(operand).terms), 0.5)
        if operation in ("pow", "sqrt"):
            return self._of_power(operands[0], self._number_of(operands[1]) if operands[1:] else 0.5)
        if operation == "+":
            return _added([self.squares(each) if sign > 0 else None for each, sign in summands(node)])
        return self._of_product(node) if operation in ("*", "/") else None

    def _squared(self, node: Node) -> Squares:
        inner = self.squares(node)
        return inner.raised_to(2) if inner and inner.power == 0.5 else Squares((Term(_unsigned(node).steps),))

    def _of_power(self, base: Node, exponent: float | None) -> Squares | None:
        if exponent is None or exponent <= 0:
            return None
        if inner := self.squares(base):
            return inner.raised_to(exponent)
        return self._squared(base) if exponent == 2 else None

    def _of_product(self, node: Node) -> Squares | None:
        factor, varying = 1.0, []
        for each, exponent in factors(node):
            number = self._number_of(each)
            if number is None and exponent > 0:
                varying.append(each)
            elif number is not None and number > 0:
                factor *= number**exponent
            else:
                return None
        if len(varying) == 2 and varying[0].steps == varying[1].steps:
            return self._squared(varying[0]).times(factor)
        inner = self.squares(varying[0]) if len(varying) == 1 else None
        return inner and inner.times(factor)

    def _roots(self, node: Node) -> list[Steps] | None:
        """Arrays whose squares add up to this one, provided that its weights are not negative."""
        if node.is_fixed:
            return None
        if node.operation == "+":
            parts = [self._roots(each) if sign > 0 else None for each, sign in summands(node)]
            return [_at_points_of(node.steps, root) for roots in parts for root in roots or ()] if all(parts) else None
        if node.operation == "pow":
            exponent = self._number_of(node.operands[1])
            if exponent is None or exponent <= 0 or exponent % 2:
                return None
            base = _unsigned(node.operands[0]).steps
            return [base if exponent == 2 else (*base, exponent / 2, _POWER)]
        return self._roots_of_product(node) if node.operation in ("*", "/") else None

    def _roots_of_product(self, node: Node) -> list[Steps] | None:
        parts = list(factors(node))
        counts = Counter(each.steps for each, exponent in parts if exponent > 0 and not each.is_fixed)
        for index, (each, exponent) in enumerate(parts):
            others = parts[:index] + parts[index + 1 :]
            if exponent < 0:
                continue
            if counts[each.steps] > 1:
                others.remove(next(part for part in others if (part[0].steps, part[1]) == (each.steps, 1)))
                return _weighted([_unsigned(each).steps], others)
            if roots := self._roots(each):
                return _weighted(roots, others)
        return None


def _weighted(roots: Sequence[Steps], weights: Sequence[tuple[Node, int]]) -> list[Steps]:
    product: Steps = (1.0,)
    for node, exponent in weights:
        weight = node.steps if node.is_fixed else _at_points_of(roots[0], node.steps)
        product += (*weight, _TIMES if exponent > 0 else Apply("/", 2))
    return [(*root, *product, Apply("sqrt", 1), _TIMES) if weights else root for root in roots]


def _at_points_of(model: Steps, steps: Steps) -> Steps:
    """The latter may be one number, or a curve with other abscissae."""
    return (*steps, *model, 0.0, _TIMES, _PLUS)


def _added(parts: Sequence[Squares | None]) -> Squares | None:
    sums = [part for part in parts if part and part.power == 1]
    return Squares(tuple(term for each in sums for term in each.terms)) if len(sums) == len(parts) else None


def _unsigned(node: Node) -> Node:
    """A square has no use for `abs`, and a model is better off without its kink."""
    return node.operands[0] if node.operation == "abs" else node
