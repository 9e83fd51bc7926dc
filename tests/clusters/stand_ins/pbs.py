"""qsub, qselect, qstat and qdel, with the replies and exit codes of OpenPBS 23.06, whose history is off by default."""

import os
import shutil
import signal
import sys
import textwrap
from pathlib import Path

from tests.clusters.stand_ins.jobs import Queue, fail, options_in

LETTERS = {"held": "H", "queued": "Q", "running": "R", "suspended": "S"}
NO_HISTORY = "PBS is not configured to maintain job history"


def qsub(queue, words):
    options, operands = options_in(words, ["-N", "-j", "-o", "-S", "-r", "-l", "-q", "-W"])
    script = Path(operands[0]).read_text() if operands else sys.stdin.read()
    directives = [word for line in script.splitlines() if line.startswith("#PBS ") for word in line.split()[1:]]
    options = options_in(directives, ["-N", "-j", "-l", "-S"])[0] | options
    if options.get("-q", "workq") != "workq":
        fail("qsub: Unknown queue", 170)
    if queue.full.exists():
        fail("qsub: would exceed queue generic's per-user limit", 38)
    here = Path.cwd()

    def env(job):
        exported = os.environ if "-V" in options else {}
        own = {"PBS_JOBID": f"{job.id}.server", "PBS_O_WORKDIR": str(here), "PBS_O_PATH": os.environ["PATH"]}
        return {**exported, **own, "PATH": "/usr/bin:/bin"}  # as a login shell leaves it

    def deliver_log(job, _code):
        if job.get("pid"):
            with (job.folder / "output").open("a") as output:
                output.write(job.get("reason") or "")
            shutil.copy(job.folder / "output", here / options.get("-o", f"{options['-N']}.o{job.id}"))

    after = options.get("-W", "").removeprefix("depend=afterany:").partition(".")[0]
    job = queue.add(options["-N"], script, env, "/", deliver_log, held="-h" in options, after=after)
    print(f"{job.id}.server")


def qselect(queue, words):
    options, _ = options_in(words, ["-u", "-N", "-q"])
    if "-x" in options:
        fail(f"qselect: {NO_HISTORY}", 0)
    for job in queue.living():
        if options.get("-N") in (None, job.get("name")):
            print(f"{job.id}.server")


def qstat(queue, words):
    for job in _named(queue, "qstat", options_in(words, [])[1]):
        variables = "\n\t".join(textwrap.wrap("    Variable_List = PBS_O_HOME=/home/user," + "A=job_state," * 12, 78))
        print(
            f"Job Id: {job.id}.server\n    Job_Name = {job.get('name')}\n    job_state = {LETTERS.get(job.phase, 'E')}"
        )
        print(f"    queue = workq\n{variables}\n")


def qdel(queue, words):
    for job in _named(queue, "qdel", words):
        job.end("", signal.SIGTERM)


def _named(queue, command, ids):
    """Deals with the jobs that it knows, and then fails if there are others."""
    jobs = {f"{job.id}.server": job for job in queue.living()}
    yield from (jobs[id] for id in ids if id in jobs)
    if unknown := [id for id in ids if id not in jobs]:
        fail("\n".join(f"{command}: Unknown Job Id {id}" for id in unknown), 153)


if __name__ == "__main__":
    command, *arguments = sys.argv[1:]
    if Queue().down.exists():
        fail(f"Connection refused\n{command}: cannot connect to server server (errno=15010)", 162)
    {"qsub": qsub, "qselect": qselect, "qstat": qstat, "qdel": qdel}[command](Queue(), arguments)
