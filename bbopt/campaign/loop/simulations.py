"""Keeps the journal, the evaluations' folders and the scheduler in step.

Each step is recorded first and can be repeated without harm, so a driver may die between any two of them.
"""

import logging
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count, groupby
from typing import TYPE_CHECKING, Any

from bbopt.campaign.store import copies
from bbopt.campaign.store.evaluation import Evaluation, Result
from bbopt.campaign.store.run import ATTEMPTS, Run, stated
from bbopt.errors import BboptError, InputError
from bbopt.files import remove_tree
from bbopt.problem.simulation import SchedulerChoice
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.schedulers import Progress, Rejected, Scheduler, may_still_appear, scheduler_for

if TYPE_CHECKING:
    from bbopt.simulator.prepare import Preparer

log = logging.getLogger(__name__)

_MOST_LOSSES = 10  # of one evaluation, before a person is asked to look
_CANCEL_SECONDS = 60.0


class Simulations:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._schedulers: dict[str, Scheduler] = {}
        self._prepared_here: set[tuple[int, int]] = set()  # id and attempt

    def launch(self, evaluation: Evaluation) -> None:
        self._require_problem_dir()
        self._run.record("launched", id=evaluation.id)
        log.info("Launching %d: %s", evaluation.id, evaluation.why)
        if not self._is_prepared(evaluation):
            self._submit(evaluation)

    def collect(self, submit: bool = False, on_finish: Callable[[Evaluation], None] = lambda _: None) -> None:
        """Records what has ended. `submit` also completes the launches that were broken off."""
        for evaluation, progress in list(self._poll()):
            if isinstance(progress, Outcome):
                self._conclude(evaluation, progress)
                if evaluation.result:
                    on_finish(evaluation)
            elif progress is Progress.UNSUBMITTED and submit:
                self._submit(evaluation)

    def cancel_all(self) -> None:
        """What has finished is kept. The rest waits to be run again, unless the scheduler cannot be reached."""
        self.collect()
        prepared = [e for e in self._run.state.with_status("running") if self._is_prepared(e)]
        for scheduler, group in groupby(prepared, self._scheduler_of):
            scheduler.cancel([self._folder(evaluation) for evaluation in group])
        deadline = time.monotonic() + _CANCEL_SECONDS
        while self._run.state.with_status("running") and time.monotonic() < deadline:
            for evaluation, progress in list(self._poll()):
                if progress is Progress.UNSUBMITTED:
                    self._requeue(evaluation, "stopped", "it was stopped")
                elif isinstance(progress, Outcome):
                    self._conclude(evaluation, progress)
            time.sleep(0.05)

    def withdraw_all(self, reason: str) -> None:
        self.cancel_all()
        for evaluation in self._run.state.with_status("waiting", "running"):
            self.withdraw(evaluation, reason)

    def withdraw(self, evaluation: Evaluation, reason: str) -> None:
        self._run.record("finished", id=evaluation.id, result={"reason": reason}, set_aside=[evaluation.id])

    def _poll(self) -> Iterator[tuple[Evaluation, Progress | Outcome]]:
        groups: dict[Scheduler, list[Evaluation]] = {}
        for evaluation in self._run.state.with_status("running"):
            if job := self._job(evaluation):
                groups.setdefault(self._scheduler(job["scheduler"]), []).append(evaluation)
            elif (evaluation.id, evaluation.attempt) in self._prepared_here:
                yield evaluation, Outcome(ending="lost", detail="the `.bbopt` in its folder was removed")
            else:
                yield evaluation, Progress.UNSUBMITTED
        for scheduler, group in groups.items():
            yield from zip(group, scheduler.poll([self._folder(evaluation) for evaluation in group]), strict=True)

    def _submit(self, evaluation: Evaluation) -> None:
        folder = self._folder(evaluation)
        if not self._is_prepared(evaluation):
            self._clear(folder)
            label = {"design": evaluation.inputs, "attempt": evaluation.attempt}
            self._preparer.prepare(folder, evaluation.id, evaluation.inputs, label)
            self._prepared_here.add((evaluation.id, evaluation.attempt))
        try:
            if folder.outcome is None:
                self._scheduler_of(evaluation).submit(folder)
        except Rejected:
            self._requeue(evaluation, "rejected", "the scheduler rejected it")
            raise

    def _clear(self, folder: Folder) -> None:
        """An earlier attempt's files are kept, out of the way."""
        if folder.was_started:
            attempts = self._run.directory.path / ATTEMPTS
            attempts.mkdir(exist_ok=True)
            names = (attempts / f"{folder.path.name}.{number}" for number in count(1))
            folder.path.rename(next(name for name in names if not name.exists()))
        else:
            remove_tree(folder.path)

    def _conclude(self, evaluation: Evaluation, outcome: Outcome) -> None:
        files = (output.file for output in self._run.state.problem.outputs)
        if outcome.says_nothing:
            self._run_again(evaluation, outcome)
        elif not may_still_appear(files, self._folder(evaluation), outcome, self._scheduler_of(evaluation).latency):
            self._read(evaluation, outcome)

    def _read(self, evaluation: Evaluation, outcome: Outcome) -> None:
        from bbopt.simulator.verdict import judge

        state = self._run.state
        verdict = judge(state.problem, self._folder(evaluation).path, outcome)
        is_hopeless = verdict.cannot_start or outcome.ending == "refused"
        if verdict.reason and not is_hopeless and evaluation.retries < state.problem.simulator.retries:
            self._requeue(evaluation, "failed", verdict.reason)
            return
        result = Result(
            outputs={} if verdict.reason else verdict.outputs,
            reason=verdict.reason,
            cannot_start=verdict.cannot_start,
            seconds=outcome.seconds,
            started=outcome.started,
            ended=outcome.ended,
        )
        effects = {}
        if verdict.reason and state.running_at_fault.get(evaluation.id) == evaluation.attempt:
            # It was unfinished when a fault stopped the run, and has presumably failed of the same cause.
            effects = {"set_aside": [evaluation.id], "retry": [evaluation.id]}
        self._run.record("finished", id=evaluation.id, result=stated(result), **effects)

    def _run_again(self, evaluation: Evaluation, outcome: Outcome) -> None:
        reason = outcome.why_nothing
        was_stopped = self._folder(evaluation).control("cancel").exists() or outcome.ending == "cancelled"
        self._requeue(evaluation, "stopped" if was_stopped else "lost", reason)
        if not was_stopped and evaluation.losses % _MOST_LOSSES == 0:
            raise BboptError(
                f"Evaluation {evaluation.id} has been lost {evaluation.losses} times, the last time because {reason}.\n"
                f"Look in {self._folder(evaluation).path}. The same command tries it again."
            )

    def _requeue(self, evaluation: Evaluation, cause: str, reason: str) -> None:
        self._run.record("requeued", id=evaluation.id, cause=cause, reason=reason)
        level = logging.WARNING if cause in ("failed", "lost") else logging.INFO
        log.log(level, "Evaluation %d will be run again: %s.", evaluation.id, reason)

    def _folder(self, evaluation: Evaluation) -> Folder:
        return Folder(self._run.directory.folder_of(evaluation.id))

    def _is_prepared(self, evaluation: Evaluation) -> bool:
        return self._job(evaluation) is not None

    def _job(self, evaluation: Evaluation) -> dict[str, Any] | None:
        """The folder's job, if it is this attempt's. One that is ahead of a journal that lost its end counts too."""
        job = self._folder(evaluation).job
        if not job or job["attempt"] < evaluation.attempt:
            return None
        # An edit may since have made a variable of a constant, or the reverse.
        shared = job["design"].keys() & evaluation.inputs.keys()
        return job if all(job["design"][name] == evaluation.inputs[name] for name in shared) else None

    def _scheduler_of(self, evaluation: Evaluation) -> Scheduler:
        return self._scheduler((self._job(evaluation) or {}).get("scheduler", "local"))

    def _scheduler(self, name: Any) -> Scheduler:
        """A job stays with the scheduler that it was prepared for, which an edit may since have replaced."""
        choice = self._run.state.problem.scheduler
        if name not in self._schedulers:
            self._schedulers[name] = scheduler_for(choice if name == choice.name else SchedulerChoice(name=name))
        return self._schedulers[name]

    def _require_problem_dir(self) -> None:
        edition = self._run.state.edition
        if edition.needs_problem_dir and not edition.problem_dir.is_dir():
            raise InputError(
                f"The simulator needs the problem's folder, {edition.problem_dir}, which is gone. Put it back or, "
                f"if it has moved, use `bbopt run NEW/PLACE/problem.yaml --dir {self._run.directory.path}`."
            )

    @cached_property
    def _preparer(self) -> "Preparer":
        from bbopt.simulator.prepare import Preparer

        edition = self._run.state.edition
        copies.verify(self._run.directory, edition)
        return Preparer(edition.problem, edition.problem_dir, self._run.directory.copy_of)
