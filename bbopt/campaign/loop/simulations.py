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
from bbopt.campaign.store.run import ATTEMPTS, Run, RunDirectory, stated
from bbopt.errors import BboptError, InputError
from bbopt.files import remove_tree
from bbopt.installation import require_installation
from bbopt.problem.simulation import SchedulerChoice
from bbopt.problem.source import in_folder
from bbopt.simulator.folder import Folder, Outcome, watch_list
from bbopt.simulator.schedulers import Progress, Rejected, Scheduler, may_still_appear, scheduler_for
from bbopt.simulator.schedulers.interface import LATENCIES_IF_WRITTEN
from bbopt.text.duration import format_duration

if TYPE_CHECKING:
    from bbopt.simulator.prepare import Preparer
    from bbopt.simulator.verdict import Verdict

log = logging.getLogger(__name__)

_MOST_LOSSES = 10  # of one evaluation, before a person is asked to look
_CANCEL_SECONDS = 60.0


class InputGone(InputError):
    """Something that the simulator needs has gone since the run was started."""


def moved_away(directory: RunDirectory) -> BboptError:
    return BboptError(
        f"{directory.path} has been moved or removed while it was being driven. "
        "If it was moved, nothing is lost: `bbopt resume` goes on in its new place."
    )


class Simulations:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._schedulers: dict[str, Scheduler] = {}
        self._prepared_here: set[tuple[int, int]] = set()  # id and attempt
        self._has_warned_of_background = False

    def launch(self, evaluation: Evaluation) -> None:
        require_installation()
        self._require_users_files()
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

    def update_watch_lists(self) -> None:
        """Keeps a running simulation from being ended for a pattern that an edit has taken out of `fail_on`."""
        signs = watch_list(self._run.state.problem.simulator)
        for evaluation in self._run.state.with_status("running"):
            job = self._job(evaluation)
            if job and job.get("fail_on") and job["fail_on"] != signs:
                self._folder(evaluation).write("job.json", job | {"fail_on": signs})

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
            elif not self._run.directory.exists:
                raise moved_away(self._run.directory)
            elif (evaluation.id, evaluation.attempt) in self._prepared_here:
                yield evaluation, Outcome(ending="lost", detail="the `.bbopt` in its folder was removed")
            else:
                yield evaluation, Progress.UNSUBMITTED
        for scheduler, group in groups.items():
            yield from zip(group, scheduler.poll([self._folder(evaluation) for evaluation in group]), strict=True)

    def _submit(self, evaluation: Evaluation) -> None:
        folder = self._folder(evaluation)
        if not self._is_prepared(evaluation):
            self._clear(folder, is_worth_keeping=evaluation.postponement is None)
            label = {"design": evaluation.inputs, "attempt": evaluation.attempt}
            self._preparer.prepare(folder, evaluation.id, evaluation.inputs, label)
            self._prepared_here.add((evaluation.id, evaluation.attempt))
        try:
            if folder.outcome is None:
                self._scheduler_of(evaluation).submit(folder)
        except Rejected:
            self._requeue(evaluation, "rejected", "the scheduler rejected it")
            raise

    def _clear(self, folder: Folder, is_worth_keeping: bool) -> None:
        """An earlier attempt's files are kept, out of the way."""
        is_purged = folder.path.is_dir() and not folder.control("").exists()  # its simulation may still be writing
        if is_worth_keeping and (folder.was_started or is_purged):
            attempts = self._run.directory.path / ATTEMPTS
            attempts.mkdir(exist_ok=True)
            names = (attempts / f"{folder.path.name}.{number}" for number in count(1))
            folder.path.rename(next(name for name in names if not name.exists()))
        else:
            remove_tree(folder.path)

    def _conclude(self, evaluation: Evaluation, outcome: Outcome) -> None:
        folder, latency = self._folder(evaluation), self._scheduler_of(evaluation).latency
        problem = self._run.state.problem
        if outcome.says_nothing:
            require_installation()
            self._run_again(evaluation, outcome)
            return
        if may_still_appear((output.file for output in problem.outputs), folder, outcome, latency):
            return
        from bbopt.simulator.verdict import judge

        verdict = judge(problem, folder.path, outcome)
        is_hopeless = verdict.cannot_start or outcome.ending == "refused"
        if verdict.reason is None:
            self._warn_of_background(evaluation, outcome)
            self._finish(evaluation, outcome, verdict)
        elif verdict.unusable:
            if time.time() >= (outcome.ended or 0) + LATENCIES_IF_WRITTEN * latency or not latency:
                self._run_again(evaluation, Outcome(ending="lost", detail=verdict.unusable))
        elif verdict.is_postponed:
            self._postpone(evaluation, outcome, verdict)
        elif verdict.is_cut_short:
            self._requeue(evaluation, "stopped", verdict.reason)
        elif self._is_excused(evaluation, outcome):
            self._run_again(evaluation, Outcome(ending="lost", detail=outcome.mishap))
        elif not is_hopeless and evaluation.retries < problem.simulator.retries:
            self._requeue(evaluation, "failed", verdict.reason)
        else:
            self._finish(evaluation, outcome, verdict)

    def _is_excused(self, evaluation: Evaluation, outcome: Outcome) -> bool:
        """Whether a mishap explains its failure. One that recurs is the command's own doing, as with `rm *.txt`."""
        if not outcome.mishap or outcome.mishap == evaluation.last_loss:
            return False
        successes = [e for e in self._run.state.evaluations if e.gave_results]
        if len(successes) < 2:
            return True
        outcomes = [self._folder(success).outcome for success in (successes[0], successes[-1])]
        return not all(each and each.mishap == outcome.mishap for each in outcomes)

    def _warn_of_background(self, evaluation: Evaluation, outcome: Outcome) -> None:
        """The result may have been read before that process had finished writing it."""
        if outcome.left_running and not self._has_warned_of_background:
            from bbopt.simulator.remarks import background_processes

            self._has_warned_of_background = True
            log.warning("Evaluation %d: %s", evaluation.id, *background_processes(outcome))

    def _postpone(self, evaluation: Evaluation, outcome: Outcome, verdict: "Verdict") -> None:
        now = time.time()
        reason = f'{verdict.fault}: "{verdict.said}"' if verdict.said else verdict.fault
        # The wait runs from its end, by a clock that may be another node's.
        ended = min(max(outcome.ended or now, evaluation.launched or 0), now)
        self._run.record("requeued", id=evaluation.id, cause="postponed", reason=reason, ended=round(ended, 3))
        wait = format_duration(max(round(self._run.state.throttle.next_trial - now), 1))
        log.warning("Evaluation %d is tried again within %s, free of charge: %s", evaluation.id, wait, reason)

    def _finish(self, evaluation: Evaluation, outcome: Outcome, verdict: "Verdict") -> None:
        state = self._run.state
        result = Result(**verdict.findings, seconds=outcome.seconds, started=outcome.started, ended=outcome.ended)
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

    def _require_users_files(self) -> None:
        """Without them every simulation would fail, whatever its design."""
        edition = self._run.state.edition
        cure = (
            f"Put it back or, if it has moved, use `bbopt run NEW/PLACE/problem.yaml --dir {self._run.directory.path}`."
        )
        if edition.needs_problem_dir and not edition.problem_dir.is_dir():
            raise InputGone(f"The simulator needs the problem's folder, {edition.problem_dir}, which is gone. {cure}")
        for link in edition.problem.simulator.links:
            target = in_folder(edition.problem_dir, link)
            if not target.exists():
                raise InputGone(f"The simulator needs {target}, one of its `links`, which is gone. {cure}")

    @cached_property
    def _preparer(self) -> "Preparer":
        from bbopt.simulator.prepare import Preparer

        edition = self._run.state.edition
        copies.verify(self._run.directory, edition)
        return Preparer(edition.problem, edition.problem_dir, self._run.directory.copy_of)
