"""A formula as a tree, for recognizing its structure."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from bbopt.problem.formula import ARRAY_OPERATIONS, Apply, Formula, Step

Steps = tuple[Step, ...]

NEGATE = Apply("negative", 1)


@dataclass(frozen=True, eq=False)
class Node:
    operation: str  # empty for a name or a number
    operands: tuple["Node", ...]
    is_fixed: bool  # whether it is the same for every design
    reduces: bool  # whether an operation on a whole array is part of it
    whole: Formula
    start: int  # of its steps, among those of the whole
    end: int

    @property
    def steps(self) -> Steps:
        return self.whole.steps[self.start : self.end]

    @property
    def formula(self) -> Formula:
        return Formula(self.whole.text, self.steps)


def tree_of(formula: Formula, fixed_names: Collection[str]) -> Node:
    stack: list[Node] = []
    for index, step in enumerate(formula.steps):
        if isinstance(step, Apply):
            operands = tuple(stack[-step.operands :])
            is_fixed = all(operand.is_fixed for operand in operands)
            reduces = step.operation in ARRAY_OPERATIONS or any(operand.reduces for operand in operands)
            node = Node(step.operation, operands, is_fixed, reduces, formula, operands[0].start, index + 1)
            stack[-step.operands :] = [node]
        else:
            is_fixed = not isinstance(step, str) or step in fixed_names
            stack.append(Node("", (), is_fixed, False, formula, index, index + 1))
    return stack[0]


def fixed_parts(formula: Formula, fixed_names: Collection[str]) -> Iterator[Formula]:
    """The largest ones that are the same for every design."""
    waiting = [tree_of(formula, fixed_names)]
    while waiting:
        node = waiting.pop()
        if node.is_fixed:
            yield node.formula
        else:
            waiting += node.operands


def summands(node: Node) -> Iterator[tuple[Node, int]]:
    """Each with its sign."""
    return _chained(node, "+", "-")


def factors(node: Node) -> Iterator[tuple[Node, int]]:
    """Each with its exponent, 1 or -1."""
    return _chained(node, "*", "/")


def _chained(node: Node, operation: str, inverse: str) -> Iterator[tuple[Node, int]]:
    waiting = [(node, 1)]
    while waiting:
        node, sign = waiting.pop()
        if node.operation in (operation, inverse) and not node.is_fixed:
            left, right = node.operands
            waiting += [(right, -sign if node.operation == inverse else sign), (left, sign)]
        elif node.operation == "negative" and operation == "+":
            waiting.append((node.operands[0], -sign))
        else:
            yield node, sign
