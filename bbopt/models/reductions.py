"""Turns the arrays that formulas reduce into a bounded number of scalar outputs, so that long ones cost no more.

A sum of squares is the same in any orthonormal basis, and the runs of a simulator span few directions. So it is
written over the array's principal components (Higdon et al. 2008). A greatest element is the greatest of the
maxima of groups. Elements that rise and fall together form a group, since their maximum has hardly a kink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbopt.models.formulas import Formulas, Reduction
from bbopt.models.observation import Observation
from bbopt.problem.formula import Apply, Formula, Step
from bbopt.surrogates.arrays import Array, Indices

MOST_COMPONENTS = 50  # or four times the count of variables, if that is more
STRETCHES = 10
SPANNING_RUNS = 60  # the best so many give the basis
LEAST_SINGULAR_VALUE = 1e-6  # of the greatest
MOST_GROUPS = 120  # or twice the count of variables, if that is more
GROUPED_AFTER = (1, 4)  # times n + 1 runs
LEAST_MISFIT = 1e-4  # of the greatest change: elements that move more alike than this need no groups of their own


@dataclass(frozen=True)
class Reduced:
    """A problem in scalars alone."""

    formulas: Formulas
    history: Sequence[Observation]
    definitions: dict[str, Formula]  # of each reduction, over its own outputs


def in_scalars(formulas: Formulas, history: Sequence[Observation], variables: int) -> Reduced:
    """The reductions' outputs follow those that there were."""
    if not formulas.reductions:
        return Reduced(formulas, history, {})
    successes = [observation for observation in history if observation.arrays]
    tables, names, definitions = [], list(formulas.outputs), {}
    for index, reduction in enumerate(formulas.reductions):
        arrays = np.array([observation.arrays[index] for observation in successes])
        outputs_of = _components if reduction.kind == "squares" else _maxima_of_groups
        table = outputs_of(arrays, variables) if successes else np.empty((0, 1))
        own = [f"{reduction.name} {column}" for column in range(table.shape[1])]
        definitions[reduction.name] = _definition(reduction, own)
        tables.append(table)
        names += own
    rows = iter(np.hstack(tables).tolist())
    unknown = [np.nan] * (len(names) - len(formulas.outputs))
    extended = [
        each if each.failed else _with_outputs(each, next(rows) if each.arrays else unknown) for each in history
    ]
    objectives = tuple(defined(formula, definitions) for formula in formulas.objectives)
    constraints = tuple(defined(formula, definitions) for formula in formulas.constraints)
    return Reduced(Formulas(tuple(names), objectives, constraints), extended, definitions)


def defined(formula: Formula, definitions: dict[str, Formula]) -> Formula:
    """The formula with each reduction written over its outputs."""
    steps: list[Step] = []
    for step in formula.steps:
        steps += definitions[step].steps if isinstance(step, str) and step in definitions else (step,)
    return Formula(formula.text, tuple(steps))


def principal_axes(arrays: Array, origin: Array, most: int) -> Array:
    """Orthonormal rows that span the arrays' differences from the origin. A small one counts as much as a large one."""
    differences = arrays - origin
    differences /= np.maximum(np.linalg.norm(differences, axis=1, keepdims=True), np.finfo(float).tiny)
    eigenvalues, eigenvectors = np.linalg.eigh(differences @ differences.T)
    kept = np.flatnonzero(eigenvalues > LEAST_SINGULAR_VALUE**2 * eigenvalues[-1])[::-1][:most]
    return _orthonormal(eigenvectors[:, kept].T @ differences)


def _components(arrays: Array, variables: int) -> Array:
    """Each stretch of a curve has its own, since a stretch depends on fewer variables than the whole does."""
    most = max(MOST_COMPONENTS, 4 * variables)
    if arrays.shape[1] <= most:
        return arrays
    smallest = np.argsort(np.vecdot(arrays, arrays), kind="stable")[:SPANNING_RUNS]
    stretches = np.array_split(arrays, STRETCHES, axis=1)
    return np.hstack([stretch @ _basis(stretch[smallest], most // STRETCHES).T for stretch in stretches])


def _basis(arrays: Array, count: int) -> Array:
    """It holds the first array whole, which makes the sum of squares exact there."""
    axes = principal_axes(arrays, arrays[0], count - 1)
    return _orthonormal(np.vstack([axes, arrays[0]]))


def _orthonormal(rows: Array) -> Array:
    orthonormal: Array = np.linalg.qr(rows.T)[0].T
    return orthonormal


def _maxima_of_groups(arrays: Array, variables: int) -> Array:
    """The groups come from the first runs, so that each output keeps its meaning from one proposal to the next."""
    most = max(MOST_GROUPS, 2 * variables)
    if arrays.shape[1] <= most:
        return arrays
    settled = [count * (variables + 1) for count in GROUPED_AFTER if count * (variables + 1) <= len(arrays)]
    groups = _groups(arrays[: max(settled, default=len(arrays))], most)
    order = np.argsort(groups, kind="stable")
    starts = np.unique(groups[order], return_index=True)[1]
    return np.maximum.reduceat(arrays[:, order], starts, axis=1)


def _groups(arrays: Array, most: int) -> Indices:
    """Each element's group. The next one forms around the element that is worst served so far (Gonzalez 1985)."""
    changes = (arrays - arrays.mean(axis=0)).T
    sizes = np.linalg.norm(changes, axis=1)
    directions = changes / np.maximum(sizes, np.finfo(float).tiny)[:, None]
    groups, cosines = np.zeros(len(changes), dtype=np.intp), np.full(len(changes), -1.0)
    for group in range(most):
        misfits = sizes * np.sqrt(np.maximum(1 - cosines, 0.0))
        if misfits.max() <= LEAST_MISFIT * sizes.max():
            break
        own = directions @ directions[misfits.argmax()]
        groups[own > cosines] = group
        cosines = np.maximum(cosines, own)
    return groups


def _definition(reduction: Reduction, outputs: Sequence[str]) -> Formula:
    if reduction.kind == "squares":
        steps = (*outputs, Apply("hypot", len(outputs))) if len(outputs) > 1 else outputs
        return Formula(reduction.name, (*steps, 2.0, Apply("pow", 2)))
    return Formula(reduction.name, (*outputs, Apply("max", len(outputs))) if len(outputs) > 1 else (*outputs,))


def _with_outputs(observation: Observation, more: Sequence[float]) -> Observation:
    unknown = (np.nan,) * len(more)
    derivatives = {key: (*values, *unknown) for key, values in observation.derivatives.items()}
    return replace(observation, outputs=(*observation.outputs, *more), derivatives=derivatives, arrays=())
