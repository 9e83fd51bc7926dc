"""The reasons why a run launches no more."""

import enum
from dataclasses import dataclass


class StopReason(enum.StrEnum):
    BUDGET = "budget"
    TARGET = "target"
    TIME = "time"
    NO_IMPROVEMENT = "no_improvement"
    EXPECTED_IMPROVEMENT = "expected_improvement"
    EXHAUSTED = "exhausted"

    STOPPED = "stopped"  # by `bbopt stop`; only `resume` goes on

    CANNOT_START = "cannot_start"
    FAILURES_IN_A_ROW = "failures_in_a_row"
    OUTAGE = "outage"
    MISSING_FILE = "missing_file"
    SEARCH_FAULT = "search_fault"

    @property
    def is_fault(self) -> bool:
        """Whether something must be mended. The next `run` or `resume` tries again."""
        return self in (
            StopReason.CANNOT_START,
            StopReason.FAILURES_IN_A_ROW,
            StopReason.OUTAGE,
            StopReason.MISSING_FILE,
            StopReason.SEARCH_FAULT,
        )

    @property
    def finishes(self) -> bool:
        """Whether only a change of the problem gives the run more to do."""
        return not self.is_fault and self is not StopReason.STOPPED


@dataclass(frozen=True)
class Ending:
    reason: StopReason
    message: str  # completes "The run has stopped: ..."
    example: int | None = None  # of a fault: the evaluation to look at
    file: str | None = None  # the one that is missing
