"""bbopt's own search, one proposal at a time."""

from dataclasses import dataclass, field, replace
from pkgutil import resolve_name

from bbopt.problem.methods import Auto, InitialDesign, Method, Noise
from bbopt.problem.variables import Design
from bbopt.search.stock_numbers import without_stock_numbers
from bbopt.search.task import Memory, Observation, SpaceExhausted, Task
from benchmarks.problems.problem import Outcome
from benchmarks.recorder import Recorder

STRATEGY = "bbopt.search.strategy"


@dataclass(frozen=True, kw_only=True)
class Search:
    method: Method = field(default_factory=Auto)
    design: InitialDesign = field(default_factory=InitialDesign)
    noise: Noise = "auto"
    propose: str = f"{STRATEGY}:propose"  # an ablation names another function with this signature

    def __call__(self, recorder: Recorder, seed: int) -> None:
        propose = resolve_name(self.propose)
        task = replace(recorder.problem.task, seed=seed, method=self.method, design=self.design, noise=self.noise)
        progress = _Progress(task, estimate_every=recorder.problem.dimension + 1)
        while recorder.remaining:
            try:
                proposal = propose(task, without_stock_numbers(progress.history), (), progress.memory)
            except SpaceExhausted:
                return
            if proposal.fault:
                raise RuntimeError(f"a step of the search failed: {proposal.fault}")
            progress.memory = proposal.memory
            design, fidelity = proposal.design, proposal.fidelity
            outcome = recorder.evaluate(design, proposal.origin, proposal.why, progress.believed_best, fidelity)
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
    return Observation(design, (outcome.objective, *outcome.further), outcome.constraints, outcome.derivatives)
