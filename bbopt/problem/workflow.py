"""The jobs that make up one evaluation, and their order: a list of steps, some of which fan out over the load cases."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from bbopt.problem.constraint import Constraint
from bbopt.problem.simulation import Output, Step

ALL_CASES = "all cases"  # stands among the names that reach the simulator, if one job's input depends on other cases


def in_case(case: str, name: str) -> str:
    """What formulas call a case's own constant, output or derived value."""
    return f"{case}.{name}" if case else name


def split_case(name: str, cases: Collection[str]) -> tuple[str, str]:
    """The case, or an empty text, and the name within it."""
    case, _, own = name.partition(".")
    return (case, own) if own and case in cases else ("", name)


def step_of(job_name: str) -> str:
    return job_name.partition("/")[0]


def case_of(job_name: str) -> str:
    return job_name.partition("/")[2]


@dataclass(frozen=True)
class Job:
    """One run of one step's command, for one case or for them all."""

    step: Step
    case: str = ""  # also the sub-folder that it works in
    outputs: tuple[Output, ...] = ()  # under their names within the case
    conditions: tuple[Constraint, ...] = ()  # of its step's `only_if`

    @cached_property
    def name(self) -> str:
        """As the journal has it. It is empty for a plain command."""
        return f"{self.step.name}/{self.case}" if self.case else self.step.name

    @property
    def title(self) -> str:
        """For a sentence."""
        parts = {"step": self.step.name, "case": self.case}
        return ", ".join(f"{kind} `{name}`" for kind, name in parts.items() if name)

    @cached_property
    def output_names(self) -> frozenset[str]:
        """As formulas call them."""
        return frozenset(in_case(self.case, output.name) for output in self.outputs)

    def named(self, reason: str) -> str:
        """A reason of failure that says where it happened."""
        return f"{self.title}: {reason}" if self.title else reason

    def shares_files_with(self, other: "Job") -> bool:
        """Whether the later of the two sees what the earlier one left."""
        return not self.case or not other.case or self.case == other.case


def label_of(job_name: str) -> str:
    """For a list: `mesh`, `solve/cruise`, or `cruise`."""
    return job_name.removeprefix("/")


def ready_jobs(jobs: Sequence[Job], ended: Collection[str]) -> Iterator[Job]:
    """Those that have not ended, and wait for no other. `ended` holds their names.

    A case goes through its steps on its own. A step for all cases, or with an `only_if`, waits for every earlier job.
    """
    open_cases: set[str] = set()  # of the earlier steps' jobs that have not ended
    for _, group in groupby(jobs, lambda job: job.step.name):
        open_jobs = [job for job in group if job.name not in ended]
        for job in open_jobs:
            waits_for_all = not job.case or job.conditions
            if not (open_cases if waits_for_all else open_cases & {"", job.case}):
                yield job
        open_cases.update(job.case for job in open_jobs)


def jobs_before(jobs: Sequence[Job], job: Job) -> list[Job]:
    """Those whose files it sees."""
    return [other for other in jobs[: jobs.index(job)] if other.shares_files_with(job)]


def with_later_jobs(jobs: Iterable[Job], names: Collection[str]) -> list[str]:
    """Those of the names that are jobs, and every job that sees their files."""
    found: list[str] = []
    cases: set[str] = set()
    for job in jobs:
        if job.name in names or (cases & {"", job.case} if job.case else cases):
            found.append(job.name)
            cases.add(job.case)
    return found
