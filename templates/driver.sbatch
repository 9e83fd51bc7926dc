#!/bin/sh
#SBATCH --job-name=bbopt-driver
#SBATCH --cpus-per-task=1
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#
# For clusters that allow neither cron nor long processes on the login node: the driver itself is a small job, and
# submits its successor until the run is over. From the problem's folder: sbatch driver.sbatch
#
# With `scheduler: slurm` in the problem, each simulation is a job of its own, and outlives this one. With the local
# scheduler they run inside this job: ask for enough CPUs, and those that it ends with are run again by the next.
set -eu

"${BBOPT:-bbopt}" run problem.yaml --for "${STINT:-23h45m}" --json > driver.json
grep -q '"stop_reason": null' driver.json || exit 0

unset SBATCH_WAIT SBATCH_ARRAY_INX
for pause in 1 2 4 8 15 30; do
    sbatch driver.sbatch && exit 0
    sleep "$pause"
done

# The simulations may fill your share of the queue, or the partition may be drained. This job keeps its own place.
echo "Slurm takes no successor, so this job goes back into the queue."
until env -u SLURM_CLUSTERS scontrol requeue "$SLURM_JOB_ID" || sbatch driver.sbatch; do
    sleep 30
done
