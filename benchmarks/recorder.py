"""The optimizer's only way to the problem: it counts the budget, keeps the trace and times the optimizer."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bbopt.problem.variables import Design
from benchmarks.problems.problem import Outcome, Problem, is_feasible
from benchmarks.runs import Evaluation

Belief = Callable[[Design, Outcome], int | None]  # given the newest evaluation, the index of the one believed best


class BudgetSpent(Exception):
    """Stops an optimizer that asks for one evaluation too many."""


class Recorder:
    def __init__(self, problem: Problem, publish: Callable[[Evaluation], None] = lambda _: None) -> None:
        self.problem = problem
        self.evaluations: list[Evaluation] = []
        self._publish = publish
        self._outcomes: list[Outcome] = []
        self._clock_origin = time.process_time()

    @property
    def remaining(self) -> int:
        """True evaluations."""
        if self.evaluations and self.evaluations[-1].best_error <= self.problem.enough:
            return 0
        return int(self.problem.budget - math.fsum(evaluation.cost for evaluation in self.evaluations))

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - self._clock_origin

    def evaluate(
        self,
        design: Design,
        origin: str = "",
        why: str = "",
        believed_best: Belief | None = None,
        fidelity: int | None = None,
    ) -> Outcome:
        """Spend one evaluation. `believed_best` is asked only under random noise, and is not timed."""
        if not self.remaining:
            raise BudgetSpent
        cpu_seconds = self.cpu_seconds
        with self._clock_stopped():
            outcome = (self.problem.evaluate if fidelity is None else self.problem.cheaper[fidelity])(design)
            self._outcomes.append(outcome)
            evaluation = Evaluation(
                design=dict(design),
                objective=outcome.objective,
                constraints=outcome.constraints,
                error=outcome.error,
                best_error=self._best_error(design, believed_best),
                cpu_seconds=cpu_seconds,
                origin=origin,
                why=why,
                cost=1.0 if fidelity is None else self.problem.task.costs[fidelity],
            )
            self.evaluations.append(evaluation)
            self._publish(evaluation)
        return outcome

    def _best_error(self, design: Design, believed_best: Belief | None) -> float:
        if self.problem.missed:
            return self.problem.missed(self._outcomes)
        if not self.problem.randomly_noisy:
            return min(outcome.error for outcome in self._outcomes)
        index = believed_best(design, self._outcomes[-1]) if believed_best else None
        if index is None:
            index = self._luckiest()
        return math.inf if index is None else self._outcomes[index].error

    def _luckiest(self) -> int | None:
        """What an optimizer without a belief reports: the feasible evaluation that looked best."""
        limits, equalities = self.problem.task.limits, self.problem.equalities
        candidates = [
            (outcome.objective, index)
            for index, outcome in enumerate(self._outcomes)
            if outcome.objective is not None and is_feasible(outcome.constraints, limits, equalities)
        ]
        return min(candidates)[1] if candidates else None

    @contextmanager
    def _clock_stopped(self) -> Iterator[None]:
        stopped_at = time.process_time()
        yield
        self._clock_origin += time.process_time() - stopped_at


Optimizer = Callable[[Recorder, int], None]  # spends the recorder's budget, given a seed
