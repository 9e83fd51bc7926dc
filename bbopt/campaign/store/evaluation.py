"""One design's way through a run, as the journal tells it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bbopt.campaign.store.simulation import Simulation
from bbopt.problem.arrays.series import Outputs
from bbopt.problem.arrays.summary import Summary, summary_of
from bbopt.problem.assessment import Assessment, assess, unmet_condition
from bbopt.problem.constraint import Constraint
from bbopt.problem.formula import Undefined
from bbopt.problem.problem import Fidelity, Problem
from bbopt.problem.validity import invalid_output
from bbopt.problem.variables import Design
from bbopt.text.wording import quoted

Status = Literal["waiting", "running", "ok", "failed"]


class Origin:
    """Why a design was run, where it was not the search that chose it."""

    BASELINE = "baseline"
    CHECK = "check"  # the trial of `bbopt check`
    IMPORT = "import"  # simulated elsewhere
    GIVEN = "given"  # imported without outputs, to be run
    PROBE = "probe"  # known to work, to tell an outage from a crash region
    SCREEN = "screen"  # on a walk of `bbopt screen`
    SWEEP = "sweep"
    TOLERANCE = "tolerance"  # a part that `bbopt tolerance` has run, beside the budget
    SCATTER = "scatter"  # a part that the search for a yield has run
    ROBUST = "robust"  # a design that it has predicted to have the yield
    RETRY = "retry"  # by hand


@dataclass(frozen=True, kw_only=True)
class Result:
    """What was read in one job or in several, before any formula is applied."""

    outputs: Outputs = field(default_factory=dict)
    reason: str | None = None  # why it failed
    failed_job: str | None = None  # the name of the job that failed, if it has one
    said: str | None = None  # the line of the simulator's output that most likely gives the cause
    cannot_start: bool = False
    missing_file: str | None = None  # the result file that it lacks, though it ended well
    found_instead: str | None = None  # a file with a name much like it, which it did write
    seconds: float | None = None
    started: float | None = None
    ended: float | None = None

    def followed_by(self, later: "Result") -> "Result":
        """The two together. Of two failures, the first counts."""
        seconds, starts, ends = (
            [time for time in times if time is not None]
            for times in ((self.seconds, later.seconds), (self.started, later.started), (self.ended, later.ended))
        )
        return replace(
            later if self.reason is None else self,
            outputs={**self.outputs, **later.outputs},
            seconds=round(sum(seconds), 3) if seconds[1:] else next(iter(seconds), None),
            started=min(starts, default=None),
            ended=max(ends, default=None),
        )


_NOTHING_YET = Result()


@dataclass(kw_only=True)
class Evaluation:
    id: int
    design: Design
    origin: str
    why: str
    memory: Mapping[str, Any] | None = None  # what the search handed on with this design
    repeats: int | None = None  # the evaluation that this one runs again
    source: str | None = None  # the import that it came from
    fidelity: Fidelity | None = None  # a cheap one, as it was then
    asked: Design | None = None  # as it was proposed, if the simulator's input has fewer digits
    input_digest: str | None = None  # of that input; None if never rendered, empty if outdated by an edit
    same_as: int | None = None  # the evaluation with the same input, whose outputs it took without a simulation
    search_fault: str | None = None  # the error for which a simpler step of the search had to choose it

    simulations: dict[str, Simulation] = field(default_factory=dict)  # by job, those that have been launched
    progress: Result = _NOTHING_YET  # of the jobs that have ended, until it has its result

    result: Result | None = None
    finish_order: int = 0
    set_aside: bool = False  # still listed, but neither charged to the budget nor shown to the models
    obsolete: bool = False  # set aside for good: run with another simulator or other variables than today's
    to_retry: bool = False  # set aside, and its design is due to be run again as a new evaluation

    # Under the problem in force:
    status: Status = "waiting"
    reason: str | None = None
    assessment: Assessment | None = None
    partial: Assessment | None = None  # in place of that, where only some of its jobs have given their outputs
    is_blank: bool = False  # whether none of those outputs is judged, so that the models would take it for a crash
    unmet_condition: Constraint | None = None  # the `only_if` for which the others were not run
    summary: Summary | None = None  # of its series
    is_on_offer: bool = True  # whether its fidelity still is

    @property
    def inputs(self) -> Design:
        """The design, and the constants that its fidelity has in place of the problem's."""
        return {**self.fidelity.constants, **self.design} if self.fidelity else self.design

    @property
    def proposed_design(self) -> Design:
        return self.asked or self.design

    @property
    def running(self) -> list[Simulation]:
        return [simulation for simulation in self.simulations.values() if simulation.is_running]

    @property
    def ended_jobs(self) -> set[str]:
        return {job for job, simulation in self.simulations.items() if simulation.has_ended}

    @property
    def launched(self) -> float | None:
        """When the oldest of its running simulations was."""
        return min((each.launched for each in self.simulations.values() if each.launched is not None), default=None)

    @property
    def postponement(self) -> str | None:
        """Why one of its jobs waits after a match of `retry_later_on`, if one does."""
        waiting = (each for each in self.simulations.values() if not (each.is_running or each.has_ended))
        return next((each.postponement for each in waiting if each.postponement), None) if not self.result else None

    @property
    def cost(self) -> float:
        """In units of the budget."""
        return self.fidelity.cost if self.fidelity else 1

    def reassess(self, problem: Problem) -> None:
        self.reset(problem)
        if self.result is not None:
            self._judge(problem, self.result)

    def reset(self, problem: Problem) -> None:
        """Brings all up to date but the judgement of its result."""
        today = next((fidelity for fidelity in problem.cheap_fidelities if fidelity == self.fidelity), None)
        self.is_on_offer = self.fidelity is None or today is not None
        self.fidelity = replace(today, cost=self.cost) if today else self.fidelity  # it may have another name
        self.assessment, self.reason = None, self.result.reason if self.result else None
        self.partial, self.is_blank, self.unmet_condition = None, False, None
        if self.result is None:
            self.status = "running" if self.running else "waiting"
        else:
            self.status = "ok"

    def _judge(self, problem: Problem, result: Result) -> None:
        outputs = problem.usable(result.outputs)
        if result.reason is not None or self.obsolete:
            self.status, self.reason = "failed", self.reason or "it was run for an earlier form of the problem"
        elif invalid := invalid_output(problem, outputs):
            self.status, self.reason = "failed", invalid
        elif lacking := [o.name for o in problem.outputs if o.name in problem.judged_names and o.name not in outputs]:
            self.reason = f"it has no value for {quoted(lacking)}, so it cannot be judged"
            if any(job.output_names.isdisjoint(lacking) for job in problem.jobs):
                self._judge_in_part(problem, outputs)
        else:
            self.assessment = self._assessed(problem, outputs)

    def _judge_in_part(self, problem: Problem, outputs: Outputs) -> None:
        self.partial, ended = self._assessed(problem, outputs), self.ended_jobs
        self.is_blank = problem.judged_names.isdisjoint(outputs)
        unrun = (job for job in problem.jobs if job.name not in ended)
        self.unmet_condition = condition = unmet_condition(problem, self.partial, unrun) if self.partial else None
        if condition:
            self.reason = f"step `{condition.step}` was not run, as `{condition.text}` does not hold"

    def _assessed(self, problem: Problem, outputs: Outputs) -> Assessment | None:
        self.summary = summary_of(problem, {**self.inputs, **outputs}, self.summary)
        try:
            return assess(problem, self.inputs, outputs, self.summary)
        except Undefined as error:
            self.status, self.reason = "failed", str(error)
            return None

    def reject(self, reason: str) -> None:
        """Makes a failure of a result, until it is assessed again."""
        self.status, self.reason = "failed", reason
        self.assessment = self.partial = self.unmet_condition = None

    @property
    def said(self) -> str | None:
        return self.result.said if self.result and self.result.reason else None

    @property
    def is_postponed(self) -> bool:
        """Whether it, or one of its jobs, waits after a match of `retry_later_on`."""
        return self.postponement is not None

    @property
    def is_charged(self) -> bool:
        is_beside_budget = self.origin in (Origin.IMPORT, Origin.TOLERANCE)
        return not (self.set_aside or is_beside_budget) and self.same_as is None

    @property
    def is_part(self) -> bool:
        """Whether it is a scattered copy of a design, which may lie beyond the bounds."""
        return self.origin in (Origin.TOLERANCE, Origin.SCATTER)

    @property
    def gave_results(self) -> bool:
        """Whether this run's simulator, as it is today, gave its outputs, whatever the formulas make of them."""
        is_own = self.origin != Origin.IMPORT and self.same_as is None
        return self.result is not None and not (self.result.reason or self.obsolete or self.unmet_condition) and is_own

    @property
    def is_modelled(self) -> bool:
        """Whether the models are shown it."""
        is_known = self.status == "failed" or self.assessment is not None or bool(self.partial and not self.is_blank)
        return is_known and not self.set_aside and self.origin != Origin.PROBE and self.is_on_offer

    @property
    def is_true_result(self) -> bool:
        """Whether it is also a result in its own right, which a cheap one is not."""
        return self.is_modelled and self.fidelity is None

    @property
    def is_feasible(self) -> bool:
        return self.assessment is not None and self.assessment.feasible
