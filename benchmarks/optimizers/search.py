"""bbopt's own search, one proposal at a time."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name

from bbopt.models.observation import Observation
from bbopt.problem.methods import Auto, InitialDesign, Method, Noise
from bbopt.problem.variables import Design
from bbopt.search.stock_numbers import without_stock_numbers
from bbopt.search.task import Cheap, Memory, Proposal, SpaceExhausted, Task
from benchmarks.problems.problem import Outcome
from benchmarks.recorder import Recorder

STRATEGY = "bbopt.search.strategy"


@dataclass(frozen=True, kw_only=True)
class Search:
    method: Method = field(default_factory=Auto)
    design: InitialDesign = field(default_factory=InitialDesign)
    noise: Noise = "auto"
    workers: int = 1  # every simulation takes equally long, so they end in the order of their launch
    propose: str = f"{STRATEGY}:propose"  # an ablation names another function with this signature

    def __call__(self, recorder: Recorder, seed: int) -> None:
        propose = resolve_name(self.propose)
        task = replace(recorder.problem.task, seed=seed, method=self.method, design=self.design, noise=self.noise)
        progress = _Progress(task, estimate_every=recorder.problem.dimension + 1)
        running: deque[Proposal] = deque()
        while recorder.remaining:
            with suppress(SpaceExhausted):
                while len(running) < min(self.workers, recorder.remaining):
                    pending = [p.design if p.fidelity is None else Cheap(p.design, p.fidelity) for p in running]
                    proposal = propose(task, without_stock_numbers(progress.history), pending, progress.memory)
                    if proposal.fault:
                        raise RuntimeError(f"a step of the search failed: {proposal.fault}")
                    progress.memory = proposal.memory
                    running.append(proposal)
            if not running:
                return
            oldest = running.popleft()
            design, fidelity = oldest.design, oldest.fidelity
            outcome = recorder.evaluate(design, oldest.origin, oldest.why, progress.believed_best, fidelity)
            progress.history.append(replace(_observation(design, outcome), fidelity=fidelity))


@dataclass
class _Progress:
    task: Task
    estimate_every: int  # an estimate costs a fit, and the score looks only at multiples of n + 1
    history: list[Observation] = field(default_factory=list)
    memory: Memory = field(default_factory=dict)
    belief: int | None = None

    def believed_best(self, design: Design, outcome: Outcome) -> int | None:
        history = (*self.history, _observation(design, outcome))
        if len(history) % self.estimate_every == 0:
            estimate = resolve_name(f"{STRATEGY}:estimate_best")(self.task, history, self.memory)
            self.belief = None if estimate is None else estimate.index
        return self.belief


def _observation(design: Design, outcome: Outcome) -> Observation:
    if outcome.objective is None:
        return Observation(design)
    objectives = (outcome.objective, *outcome.further)
    if outcome.residuals is None:
        return Observation(design, objectives, outcome.constraints, outcome.derivatives)
    return Observation(
        design, objectives, outcome.constraints, outputs=outcome.constraints, arrays=(outcome.residuals,)
    )
