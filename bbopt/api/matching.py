"""Recognizes a design that was asked for, after it has been rounded, printed or stored with fewer digits."""

from collections.abc import Sequence
from decimal import Decimal

from bbopt.problem.variables import Design, Real, Stepped

SINGLE_PRECISION = 2e-7  # of a value
COARSEST = 0.01  # of a variable's range: a design that is further off is another one


def asked_for(told: Design, pending: Sequence[Design], variables: Sequence[Real | Stepped]) -> int | None:
    """The index of the nearest pending design that could have become the told one, if there is any."""
    distances = {}
    for index, asked in enumerate(pending):
        gaps = [_gap(float(told[v.name]), float(asked[v.name]), v) for v in variables]
        if None not in gaps:
            distances[index] = max(gap or 0.0 for gap in gaps)
    return min(distances, key=distances.__getitem__, default=None)


def _gap(told: float, asked: float, variable: Real | Stepped) -> float | None:
    """As a share of the variable's range. None if no loss of digits explains it."""
    gap, span = abs(told - asked), variable.upper - variable.lower
    if gap == 0:
        return 0.0
    span = span or abs(asked)  # of a variable that is held
    if isinstance(variable, Stepped) or gap > COARSEST * span:
        return None
    # Seven digits are all that survive where a rounded value was also stored in single precision.
    last_digit = 10.0 ** int(Decimal(f"{told:.6e}").normalize().as_tuple().exponent)
    return gap / span if gap <= last_digit + SINGLE_PRECISION * abs(asked) else None
