"""What adding, removing or correcting a load case does to the simulations that a run has made."""

import re
from dataclasses import dataclass
from functools import cached_property

from bbopt.campaign.store.edition import Edition
from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import RunDirectory
from bbopt.campaign.store.state import RunState
from bbopt.problem.workflow import Job, case_of, in_case, split_case, with_later_jobs

_VALUE = re.compile(r"(constant|derived value) `(.*)`")  # a part of the fingerprint


@dataclass(frozen=True)
class CaseEdit:
    """It is to be used before the edit is recorded."""

    state: RunState
    new: Edition

    def accounts_for(self, part: str) -> bool:
        """Whether this part of the fingerprint is still the same in every case that has given results."""
        old, new, match = self.state.problem, self.new.problem, _VALUE.fullmatch(part)
        if not (match and old.cases and new.cases and self.state.has_simulated):
            return False
        name = split_case(match[2], {*old.cases, *new.cases})[1]
        is_by_case = name in old.by_case or name in new.by_case
        return is_by_case and not any(self._differs(match[1], name, case) for case in self._proven_cases)

    @cached_property
    def fresh_jobs(self) -> list[Job]:
        """Those of a case that is new to their step, or that has never worked and has been corrected."""
        old, new = self.state.problem, self.new.problem
        unproven = set(new.cases) - self._proven_cases
        corrected = {case for case in unproven if old.constants_of(case) != new.constants_of(case)}
        old_steps = {step.name for step in old.steps if step.cases}
        jobs = (job for job in new.jobs if job.case and job.step.name in old_steps)
        return [job for job in jobs if job.name not in old.jobs_by_name or job.case in corrected]

    def outdated_jobs(self, evaluation: Evaluation, directory: RunDirectory) -> list[str]:
        """Those of its jobs that would not give today what they gave. A case that comes back as it was is not one."""
        stale = [job.name for job in self.fresh_jobs if not self._is_as_it_was(job, evaluation, directory)]
        names = with_later_jobs(self.new.problem.jobs, [*stale, *self._gathering_jobs])
        return [name for name in names if name in evaluation.simulations]

    @cached_property
    def _gathering_jobs(self) -> list[str]:
        """Those that run once, and saw another set of cases than they would now."""
        old, new = self.state.problem, self.new.problem
        removed = [job.name for job in old.jobs if job.case and job.name not in new.jobs_by_name]
        later = [*with_later_jobs(old.jobs, removed), *with_later_jobs(new.jobs, [j.name for j in self.fresh_jobs])]
        return [name for name in later if not case_of(name)]

    def _is_as_it_was(self, job: Job, evaluation: Evaluation, directory: RunDirectory) -> bool:
        prepared = directory.job_folder(evaluation.id, job.name).job or {}
        return job.name in evaluation.ended_jobs and prepared.get("case") == self.new.problem.constants_of(job.case)

    @cached_property
    def _proven_cases(self) -> set[str]:
        """Those of both problems that have been part of a success."""
        jobs = (
            job for evaluation in self.state.evaluations if evaluation.gave_results for job in evaluation.ended_jobs
        )
        return set(map(case_of, jobs)) & set(self.state.problem.cases) & set(self.new.problem.cases)

    def _differs(self, kind: str, name: str, case: str) -> bool:
        """A constant may have been shared by all cases before, or be so now."""
        before, after = (
            each.get(f"{kind} `{in_case(case, name)}`", each.get(f"{kind} `{name}`"))
            for each in (self.state.edition.fingerprint, self.new.fingerprint)
        )
        return bool(before != after)
