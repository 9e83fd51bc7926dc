"""The search, one design at a time, for callers who run the simulations themselves."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from threadpoolctl import ThreadpoolController

from bbopt.api.arguments import (
    NOT_GIVEN,
    BoundsLike,
    Seed,
    Setting,
    design_of,
    seed_of,
    settings_of,
    variables_of,
)
from bbopt.api.constraints import Constraint, Constraints
from bbopt.api.matching import asked_for
from bbopt.api.objectives import Number, Objective, SumOfSquares
from bbopt.models.observation import Observation
from bbopt.problem.methods import Noise
from bbopt.problem.variables import Design, allows
from bbopt.search.situation import Situation
from bbopt.search.stock_numbers import without_stock_numbers
from bbopt.search.strategy import estimate_best, propose
from bbopt.search.task import Memory, Task
from bbopt.surrogates.arrays import Array

_thread_pools = cache(ThreadpoolController)  # finding the libraries takes milliseconds

_FAULTS_IN_A_ROW = 3


class SearchFailed(RuntimeError):
    """A step of the search has failed several times in a row. `result` holds all that was evaluated until then."""

    result: OptimizeResult


@dataclass
class _Run:
    design: Design  # as the search knows it
    origin: str
    told: Design | None = None  # as the caller gave it back, perhaps with fewer digits
    observation: Observation | None = None  # None while it is pending


class Optimizer:
    """Proposes designs with `ask`, and learns their results from `tell`.

    The arguments are those of `bbopt.minimize`. Several designs may be asked for before any is told.
    With `residuals`, it is told arrays in place of numbers, and does what `bbopt.least_squares` does.
    """

    def __init__(
        self,
        bounds: BoundsLike,
        constraints: Constraint | Sequence[Constraint] | None = (),
        *,
        seed: Seed | None = 0,
        rng: Seed | None = NOT_GIVEN,
        method: Setting = "auto",
        design: Setting = "lhs",
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        noise: Noise = "auto",
        residuals: bool = False,
    ) -> None:
        variables = variables_of(bounds, integrality)
        options, plan = settings_of(method, design, noise, variables)
        self._constraints = Constraints(constraints, variables)
        self._task = Task(
            variables=variables,
            known_constraints=self._constraints.known,
            seed=seed_of(seed, rng),
            method=options,
            design=plan,
            noise=noise,
        )
        self._variables = variables
        self._objective: Objective = SumOfSquares() if residuals else Number()
        self._task = self._objective.task(self._task)
        self._faults_in_a_row = 0
        self._runs: list[_Run] = []
        self._memory: Memory = {}
        self._baseline = None if x0 is None else self._admissible(design_of(x0, variables, "x0"))

    def ask(self) -> Array:
        """The next design to evaluate.

        Raises `SpaceExhausted` if all have been tried, and `NoAdmissibleDesign` if none meets the linear constraints.
        If a step of the search fails, a simpler one takes over with a warning; the third time in a row, `SearchFailed`
        is raised.
        """
        if self._baseline is not None and all(run.design != self._baseline for run in self._runs):
            self._runs.append(_Run(self._baseline, "baseline"))
        else:
            pending = [run.design for run in self._runs if run.observation is None]
            with _thread_pools().limit(limits=1, user_api="blas"):  # small matrices are slower on many threads
                proposal = propose(self._task, without_stock_numbers(self._history()), pending, self._memory)
            self._report(proposal.fault)
            self._memory = proposal.memory
            self._runs.append(_Run(proposal.design, proposal.origin))
        return _as_array(self._runs[-1].design)

    def tell(self, x: ArrayLike, fun: ArrayLike | None, constraints: Sequence[ArrayLike] | Array | None = None) -> None:
        """Records the result at `x`, which need not have been asked for. NaN or infinity means that it failed.

        An `x` that has lost digits since it was asked for is still recognized.
        `constraints` holds the value of each nonlinear constraint. If it is left out, their functions are called.
        """
        design = design_of(x, self._task.variables, "x")
        outcome = self._objective.checked(fun)
        if constraints is None:
            constraints = self._constraints.evaluate(_as_array(design))
        given = np.atleast_1d(constraints) if np.isscalar(constraints) else constraints
        values = self._constraints.flatten(given) if outcome is not None else None
        self._task = self._objective.task(replace(self._task, limits=self._constraints.limits))
        run = self._run_of(design)
        run.told = design
        if outcome is None or values is None:
            run.observation = Observation(run.design)
        else:
            run.observation = self._objective.observation(run.design, outcome, values)

    def result(self) -> OptimizeResult:
        """The best design so far, as `bbopt.minimize` returns it."""
        screened = without_stock_numbers(self._history())
        with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            result, best = self._result(screened)
            result.update(self._objective.further_results(self._task, screened, best))
        return result

    def _result(self, screened: list[Observation]) -> tuple[OptimizeResult, int | None]:
        """And the index of its design in the history."""
        history = self._history()
        samples = Situation.of(self._task, screened, (), {}).samples
        designs = np.array([_as_array(run.told) for run in self._runs if run.told]).reshape(-1, len(self._variables))
        result = OptimizeResult(
            x=np.full(designs.shape[1], np.nan),
            fun=np.nan,
            success=False,
            status=2,
            message="No evaluation within the bounds succeeded.",
            maxcv=np.nan,
            interval=None,
            nfev=len(history),
            nit=len(history),
            designs=designs,
            objectives=np.array([np.nan if o.failed else o.objectives[0] for o in history]),
            origins=[run.origin for run in self._runs if run.observation],
        )
        if not len(samples.ranking):
            return result, None
        best = int(samples.ranking[0])
        result.update(x=designs[best].copy(), fun=float(samples.objective[best]))
        result.update(maxcv=float(samples.violations[best].max(initial=0.0)))
        if not samples.feasible[best]:
            result.update(status=1, message="No design met the constraints; this one came nearest.")
            return result, best
        result.update(success=True, status=0, message=f"The best feasible design of {len(history)} evaluated.")
        estimate = estimate_best(self._task, screened, self._memory)
        if estimate:
            result.update(x=designs[estimate.index].copy(), fun=estimate.mean)
            result.update(interval=(estimate.lower, estimate.upper))
        return result, estimate.index if estimate else best

    def _run_of(self, told: Design) -> _Run:
        pending = [run for run in self._runs if run.observation is None]
        index = asked_for(told, [run.design for run in pending], self._variables)
        if index is not None:
            return pending[index]
        self._runs.append(_Run(told, "told"))
        return self._runs[-1]

    def _report(self, fault: str | None) -> None:
        self._faults_in_a_row = 0 if fault is None else self._faults_in_a_row + 1
        if self._faults_in_a_row == _FAULTS_IN_A_ROW:
            self._faults_in_a_row = 0  # so that a caller who wants to can go on
            error = SearchFailed(f"the search failed {_FAULTS_IN_A_ROW} times in a row, the last time with {fault}")
            error.result = self.result()
            raise error
        if fault is not None:
            message = f"a step of the search failed, so a simpler one chose the design: {fault}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _history(self) -> list[Observation]:
        return [run.observation for run in self._runs if run.observation]

    def _admissible(self, x0: Design) -> Design:
        if not allows(self._task.variables, x0):
            raise ValueError("x0 must lie within the bounds, and be whole where `integrality` says so")
        if not Situation.of(self._task, (), (), {}).domain.satisfied_by([x0])[0]:
            raise ValueError("x0 must satisfy the linear constraints")
        return x0


def _as_array(design: Design) -> Array:
    return np.array(list(design.values()), dtype=float)
