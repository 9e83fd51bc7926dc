"""bsub, bjobs and bkill, as the manuals of LSF 10.1 describe them. They have not been compared with the real ones."""

import os
import signal
import sys
import time
from pathlib import Path

from tests.clusters.stand_ins.jobs import Queue, fail, options_in

STATES = {"held": "PSUSP", "queued": "PEND", "running": "RUN", "suspended": "USUSP"}
KILLED = "TERM_OWNER: job killed by owner"


def bsub(queue, words):
    script = sys.stdin.read()
    directives = [word for line in script.splitlines() if line.startswith("#BSUB ") for word in line.split()[1:]]
    options, _ = options_in([*directives, *words], ["-J", "-o", "-W", "-q", "-n", "-Q"])
    if options.get("-q", "normal") != "normal":
        fail(f"{options['-q']}: No such queue. Job not submitted.", 255)
    _wait_while(queue.full, "User <user>: Pending job threshold reached.")
    here = Path.cwd()

    def report(job, code):
        if job.get("pid"):
            with (here / options["-o"].replace("%J", job.id)).open("a") as log:
                reason = f"{job.get('reason')}.\n" if job.get("reason") else ""
                ending = f"Exited with exit code {code}." if code else "Successfully completed."
                log.write(f"{(job.folder / 'output').read_text()}\nSender: LSF System\n\n{script}\n{reason}{ending}\n")
        return str(code) == options.get("-Q")

    job = queue.add(
        options["-J"], script, lambda job: os.environ | {"LSB_JOBID": job.id}, here, report, held="-H" in options
    )
    print(f"Job <{job.id}> is submitted to default queue <normal>.")


def bjobs(queue, words):
    options, _ = options_in(words, ["-o"])
    fields, _, delimiter = options["-o"].partition(" delimiter=")
    jobs = queue.jobs() if "-a" in options else queue.living()
    if not jobs:
        fail("No job found", 255)
    for job in jobs:
        state = STATES.get(job.phase) or ("EXIT" if job.get("status") else "DONE")
        reason = job.get("reason") if state == "EXIT" else None
        values = {"jobid": job.id, "stat": state, "job_name": job.get("name"), "exit_reason": reason or "-"}
        print(delimiter.strip("'").join(values[field] for field in fields.split()))


def bkill(queue, words):
    options, operands = options_in(words, ["-J"])
    jobs = [job for job in queue.living() if job.get("name") == options["-J"]]
    if not jobs:
        fail("No matching job found", 255)
    for job in jobs if operands == ["0"] else jobs[-1:]:
        job.end(KILLED, signal.SIGINT)
        print(f"Job <{job.id}> is being terminated")


def _wait_while(condition, complaint):
    """A command of LSF tries for ever, unless it is told how often."""
    while condition.exists():
        if "LSB_NTRIES" in os.environ:
            fail(complaint, 255)
        print(f"{complaint} Retrying in 60 seconds...", file=sys.stderr)
        time.sleep(60)


if __name__ == "__main__":
    command, *arguments = sys.argv[1:]
    _wait_while(Queue().down, "LSF is down. Please wait ...")
    {"bsub": bsub, "bjobs": bjobs, "bkill": bkill}[command](Queue(), arguments)
