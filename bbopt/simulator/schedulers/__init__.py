"""Where simulations run: on this machine, or as jobs of a batch system."""

from collections.abc import Callable, Sequence

from bbopt.problem.simulation import SchedulerChoice
from bbopt.simulator.folder import Folder
from bbopt.simulator.schedulers.batch import Batch
from bbopt.simulator.schedulers.dialect import Dialect
from bbopt.simulator.schedulers.inspection import Finding, Inspection
from bbopt.simulator.schedulers.interface import Progress, Rejected, Scheduler, may_still_appear
from bbopt.simulator.schedulers.local import Local
from bbopt.simulator.schedulers.lsf import Lsf
from bbopt.simulator.schedulers.pbs import Pbs
from bbopt.simulator.schedulers.sge import GridEngine
from bbopt.simulator.schedulers.slurm import Slurm

__all__ = [
    "Finding",
    "Progress",
    "Rejected",
    "Scheduler",
    "inspecting_scheduler",
    "may_still_appear",
    "scheduler_for",
    "why_queued",
]

_DIALECTS: dict[str, type[Dialect]] = {dialect.name: dialect for dialect in (Slurm, GridEngine, Pbs, Lsf)}


def scheduler_for(choice: SchedulerChoice) -> Scheduler:
    if choice.name == "local":
        return Local()
    return Batch(_DIALECTS[choice.name](choice.options), choice.latency)


def inspecting_scheduler(choice: SchedulerChoice, report: Callable[[Finding], None]) -> Scheduler:
    """One that also reports whether the batch system does what bbopt relies on, if there is a batch system."""
    if choice.name == "local":
        return Local()
    return Inspection(_DIALECTS[choice.name](choice.options), choice.latency, report)


def why_queued(folders: Sequence[Folder]) -> dict[Folder, str]:
    """For each batch job among the folders that has not started, what it is waiting for."""
    waiting = [folder for folder in folders if not folder.was_started and not folder.outcome]
    reasons: dict[Folder, str] = {}
    for name, dialect in _DIALECTS.items():
        jobs = [folder for folder in waiting if (folder.job or {}).get("scheduler") == name]
        reasons |= Batch(dialect([]), latency=0).why_queued(jobs)
    return reasons
