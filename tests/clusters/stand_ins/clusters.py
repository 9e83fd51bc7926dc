"""PBS and LSF as the tests see them. Neither can be installed from a package."""

import shlex
import signal
import sys

from tests.clusters.cluster import Cluster
from tests.clusters.stand_ins.jobs import Job, Queue
from tests.clusters.stand_ins.lsf import KILLED
from tests.project import ROOT

LAUNCHER = "import runpy, sys; sys.path.append(sys.argv.pop(1)); runpy.run_module(sys.argv.pop(1), None, '__main__')"


class StandIn(Cluster):
    commands: tuple[str, ...]
    deletion: tuple[str, int]  # the reason that is given, and the signal
    expiry: tuple[str, int]

    def start(self):
        self._queue = Queue(self.folder)
        program = shlex.join([sys.executable, "-I", "-c", LAUNCHER, str(ROOT), f"tests.clusters.stand_ins.{self.name}"])
        for name in self.commands:
            self._add_command(name, f'STAND_IN={self.folder} exec {program} {name} "$@"')

    def start_controller(self):
        self._queue.down.unlink(missing_ok=True)

    def stop_controller(self):
        self._queue.down.touch()

    def jobs(self):
        return [job.id for job in self._queue.living()]

    def release(self, job):
        Job(self.folder / job).set("held", False)

    def delete(self, job):
        Job(self.folder / job).end(*self.deletion)

    def suspend(self, job):
        Job(self.folder / job).set("suspended", True)
        Job(self.folder / job).signal_all(signal.SIGSTOP)

    def resume(self, job):
        Job(self.folder / job).set("suspended", False)
        Job(self.folder / job).signal_all(signal.SIGCONT)

    def reach_time_limit(self, job):
        Job(self.folder / job).end(*self.expiry)

    def refuse_jobs(self):
        self._queue.full.touch()

    def accept_jobs(self):
        self._queue.full.unlink(missing_ok=True)


class Pbs(StandIn):
    name, submit, query, cancel = "pbs", "qsub", "qselect", "qdel"
    hold, time_limit, no_such_queue = "-h", "-l walltime=5", "-q nowhere"
    silence, refusal, rejection = "qsub: Communication failure.", "per-user limit", "Unknown queue"
    driver_job, submit_driver = "driver.pbs", "qsub driver.pbs"
    commands = ("qsub", "qselect", "qstat", "qdel")
    deletion = ("", signal.SIGTERM)
    expiry = ("=>> PBS: job killed: walltime 11 exceeded limit 5\n", signal.SIGTERM)


class Lsf(StandIn):
    name, submit, query, cancel = "lsf", "bsub", "bjobs", "bkill"
    hold, time_limit, no_such_queue = "-H", "-W 10", "-q nowhere"
    silence = "Failed in an LSF library call: Communication time out. Job not submitted."
    refusal, rejection = "Pending job threshold reached", "nowhere: No such queue"
    driver_job, submit_driver = "driver.lsf", "bsub < driver.lsf"
    commands = ("bsub", "bjobs", "bkill")
    deletion = (KILLED, signal.SIGINT)
    expiry = ("TERM_RUNLIMIT: job killed after reaching LSF run time limit", signal.SIGUSR2)
