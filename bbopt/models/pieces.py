"""A limit on a `max` is a limit on each of its operands, and those are smooth."""

from collections.abc import Callable, Sequence

import numpy as np

from bbopt.models.formulas import kinks_with
from bbopt.problem.formula import Formula
from bbopt.surrogates.arrays import Array

# A sum of kinks has a piece for each choice of branches. Pieces that would be longer than this in all are not made.
_GROWTH, _FREE_STEPS = 6, 400
_ROUNDING = 1e-12

Tabulate = Callable[[Sequence[Formula]], Array]  # (k, formulas): their values at the successful samples


def pieces_of(formula: Formula, outputs: frozenset[str], tabulate: Tabulate, sign: int) -> list[Formula]:
    """Formulas of which it is the greatest or, with a `sign` of -1, the least.

    Whether a formula rises or falls with a kink inside it can depend on the signs of other values, so the samples
    decide: a kink is split only if the pieces give the formula's value at all of them.
    """
    pieces: list[Formula] = []
    waiting, room = [formula], _FREE_STEPS + _GROWTH * len(formula.steps)
    while waiting:
        piece = waiting.pop()
        branches = _split(piece, outputs, tabulate, sign)
        if branches is None:
            pieces.append(piece)
            continue
        room -= sum(len(branch.steps) for branch in branches) - len(piece.steps)
        if room < 0:
            return [formula]
        waiting += reversed(branches)
    return pieces


def _split(formula: Formula, outputs: frozenset[str], tabulate: Tabulate, sign: int) -> list[Formula] | None:
    for branches in kinks_with(formula, outputs):
        whole, *parts = sign * tabulate([formula, *branches]).T
        if len(whole) and np.allclose(np.max(parts, axis=0), whole, rtol=_ROUNDING, atol=0.0):
            return branches
    return None
