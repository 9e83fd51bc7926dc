"""Turns the arrays that formulas reduce into a bounded number of scalar outputs, so that long ones cost no more.

A sum of squares is the same in any orthonormal basis, and the runs of a simulator span few directions. So it is
written over the array's principal components (Higdon et al. 2008). A greatest element is written over the few
elements that have come near to being the greatest, and one more output for the greatest of all the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbopt.models.formulas import Formulas, Reduction
from bbopt.models.observation import Observation
from bbopt.problem.formula import Apply, Formula, Step
from bbopt.surrogates.arrays import Array

MOST_COMPONENTS = 50  # or four times the count of variables, if that is more
STRETCHES = 10
SPANNING_RUNS = 60  # the best so many give the basis
LATEST_RUNS = 400  # in which the leading elements are looked for
LEAST_SINGULAR_VALUE = 1e-6  # of the greatest
MOST_ELEMENTS = 120  # or twice the count of variables, if that is more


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
        table = _outputs_of(reduction, arrays, variables) if successes else np.empty((0, 1))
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


def _outputs_of(reduction: Reduction, arrays: Array, variables: int) -> Array:
    if reduction.kind == "squares":
        return _components(arrays, max(MOST_COMPONENTS, 4 * variables))
    return _leading_elements(arrays, max(MOST_ELEMENTS, 2 * variables))


def _components(arrays: Array, most: int) -> Array:
    """Each stretch of a curve has its own, since a stretch depends on fewer variables than the whole does."""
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


def _leading_elements(arrays: Array, most: int) -> Array:
    """Those that were the greatest in the latest runs, then the runners-up, and last the greatest of the rest."""
    if arrays.shape[1] <= most:
        return arrays
    latest = arrays[::-1][:LATEST_RUNS]
    leaders = np.argpartition(-latest, most, axis=1)[:, :most]
    leaders = np.take_along_axis(leaders, np.argsort(-np.take_along_axis(latest, leaders, 1), axis=1), 1)
    elements, firsts = np.unique(leaders.T, return_index=True)
    kept = np.zeros(arrays.shape[1], dtype=bool)
    kept[elements[np.argsort(firsts)[: most - 1]]] = True
    return np.column_stack([arrays[:, kept], arrays.max(axis=1, where=~kept, initial=-np.inf)])


def _definition(reduction: Reduction, outputs: Sequence[str]) -> Formula:
    if reduction.kind == "squares":
        steps = (*outputs, Apply("hypot", len(outputs))) if len(outputs) > 1 else outputs
        return Formula(reduction.name, (*steps, 2.0, Apply("pow", 2)))
    return Formula(reduction.name, (*outputs, Apply("max", len(outputs))) if len(outputs) > 1 else (*outputs,))


def _with_outputs(observation: Observation, more: Sequence[float]) -> Observation:
    unknown = (np.nan,) * len(more)
    derivatives = {key: (*values, *unknown) for key, values in observation.derivatives.items()}
    return replace(observation, outputs=(*observation.outputs, *more), derivatives=derivatives, arrays=())
