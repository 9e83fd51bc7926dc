"""SciPy's constraints in the search's terms: linear ones are known, and nonlinear ones are simulated."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from bbopt.api.arguments import numbers, one_of
from bbopt.api.callables import further_arguments
from bbopt.models.observation import Columns
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Real, Stepped
from bbopt.search.task import KnownConstraint
from bbopt.surrogates.arrays import Array

Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Bounds | Mapping[str, Any]

# The tolerance where lb equals ub:
SIMULATED_TOLERANCE = 1e-6
ROUNDING_TOLERANCE = 2e-11  # of the size of the terms; a design has twelve digits


class Constraints:
    def __init__(
        self, constraints: Constraint | Sequence[Constraint] | None, variables: Sequence[Real | Stepped]
    ) -> None:
        if constraints is None:
            constraints = ()
        is_one = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
        given = [_as_class(each, len(variables)) for each in ([constraints] if is_one else constraints)]
        self.known = tuple(row for c in given if isinstance(c, LinearConstraint) for row in _known(c, variables))
        self._simulated = [constraint for constraint in given if isinstance(constraint, NonlinearConstraint)]
        for constraint in self._simulated:
            _ends(constraint)
        self.limits: tuple[Limit, ...] = ()  # empty until values show how many components each function has

    def evaluate(self, x: Array) -> list[ArrayLike]:
        return [constraint.fun(x.copy()) for constraint in self._simulated]

    def flatten(self, values: Sequence[ArrayLike] | Array) -> tuple[float, ...] | None:
        """The values of the nonlinear constraints, in the order of `limits`. None if any is not finite."""
        if len(self._simulated) == 1 and len(values) > 1:
            values = [numbers(values, "a constraint's value")]
        if len(values) != len(self._simulated):
            raise ValueError(f"there are {len(self._simulated)} nonlinear constraints, but values for {len(values)}")
        arrays = [numbers(value, "a constraint's value").ravel() for value in values]
        if not all(np.isfinite(array).all() for array in arrays):
            return None
        limits = tuple(limit for pair in zip(self._simulated, arrays, strict=True) for limit in _limits(*pair))
        if self.limits and limits != self.limits:
            raise ValueError(f"the constraints had {len(self.limits)} values in all before, and now have {len(limits)}")
        self.limits = limits
        return tuple(value for array in arrays for value in array.tolist())


def _as_class(constraint: object, variables: int) -> LinearConstraint | NonlinearConstraint:
    if isinstance(constraint, LinearConstraint | NonlinearConstraint):
        return constraint
    if isinstance(constraint, Bounds):
        return LinearConstraint(np.eye(variables), constraint.lb, constraint.ub)
    if not isinstance(constraint, Mapping):
        raise TypeError(f"a constraint must be a LinearConstraint, a NonlinearConstraint or a dict, not {constraint!r}")
    kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
    one_of(kind, ("eq", "ineq"), "a constraint's type")
    if not callable(function):
        raise ValueError(f"a constraint's fun must be callable, not {function!r}")
    args = further_arguments(function, constraint.get("args", ()))
    return NonlinearConstraint(lambda x: function(x, *args), 0.0, 0.0 if kind == "eq" else np.inf)


def _ends(constraint: LinearConstraint | NonlinearConstraint) -> Array:
    """(components, 2): each lower and upper bound."""
    lower, upper = numbers(constraint.lb, "lb").ravel(), numbers(constraint.ub, "ub").ravel()
    if len({len(lower), len(upper)} - {1}) > 1 or not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise ValueError(f"no value lies between a constraint's lb, {constraint.lb}, and its ub, {constraint.ub}")
    return np.column_stack(np.broadcast_arrays(lower, upper))


def _limits(constraint: NonlinearConstraint, values: Array) -> list[Limit]:
    ends = _ends(constraint)
    if len(ends) not in (1, len(values)):
        raise ValueError(f"a constraint has bounds for {len(ends)} values, but its function gave {len(values)}")
    return [
        _limit(lower, upper, max(SIMULATED_TOLERANCE, ROUNDING_TOLERANCE * abs(lower)))
        for lower, upper in np.broadcast_to(ends, (len(values), 2)).tolist()
    ]


def _known(constraint: LinearConstraint, variables: Sequence[Real | Stepped]) -> list[KnownConstraint]:
    matrix = numbers(constraint.A.toarray() if issparse(constraint.A) else constraint.A, "A")
    if matrix.shape[1] != len(variables) or not np.isfinite(matrix).all():
        raise ValueError(f"a LinearConstraint's A must be finite, with a column for each of {len(variables)} variables")
    sizes = np.abs([(variable.lower, variable.upper) for variable in variables]).max(axis=1)
    names = [variable.name for variable in variables]
    return [
        KnownConstraint(
            partial(_weighted_sum, row, names), _limit(lower, upper, ROUNDING_TOLERANCE * float(abs(row) @ sizes))
        )
        for row, (lower, upper) in zip(matrix, _ends(constraint).tolist(), strict=True)
    ]


def _weighted_sum(weights: Array, names: Sequence[str], columns: Columns) -> Array:
    sums: Array = weights @ np.array([columns[name] for name in names], dtype=float)
    return sums


def _limit(lower: float, upper: float, tolerance: float) -> Limit:
    return Limit(lower, upper) if lower < upper else Limit(lower - tolerance, upper + tolerance)
