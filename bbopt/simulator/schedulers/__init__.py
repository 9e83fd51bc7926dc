"""Where simulations run: on this machine, or as jobs of a batch system."""

from bbopt.problem.simulation import SchedulerChoice
from bbopt.simulator.schedulers.interface import Progress, Rejected, Scheduler, may_still_appear
from bbopt.simulator.schedulers.local import Local
from bbopt.simulator.schedulers.slurm import Slurm

__all__ = ["Progress", "Rejected", "Scheduler", "may_still_appear", "scheduler_for"]


def scheduler_for(choice: SchedulerChoice) -> Scheduler:
    return Slurm(choice) if choice.name == "slurm" else Local()
