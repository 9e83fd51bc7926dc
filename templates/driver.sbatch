#!/bin/sh
#SBATCH --job-name=bbopt-driver
#SBATCH --cpus-per-task=1
#SBATCH --time=24:00:00
#
# For clusters that allow neither cron nor long processes on the login node: the driver itself is a small job, and
# submits its successor until the run is over. From the problem's folder: sbatch driver.sbatch
#
# With `scheduler: slurm` in the problem, each simulation is a job of its own, and outlives this one. With the local
# scheduler they run inside this job: ask for enough CPUs, and those that it ends with are run again by the next.
set -eu

"${BBOPT:-bbopt}" run problem.yaml --for "${STINT:-23h45m}" --json > driver.json
if grep -q '"stop_reason": null' driver.json; then
    sbatch driver.sbatch
fi
