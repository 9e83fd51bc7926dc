# Each simulation as a PBS job, several at a time. Needs a cluster.
#
# Start it on a login node, in a folder that the compute nodes share. The jobs go on if you log out, and the same
# `bbopt run` collects them; with --detach it can be a line in your crontab.
variables:
  width: [0.01, 0.05]
  height: [0.02, 0.25]

simulator:
  shell: bash -l          # a login shell, which knows `module`
  # This is the job's script. Put `module load ...` after the first line, and start an MPI code with mpiexec.
  command: |
    set -e
    hostname
    {{ problem_dir }}/beam {{ width }} {{ height }}
  timeout: 8m             # a little less than the job's time limit, which then never has to step in

scheduler:
  name: pbs
  options: [-l walltime=0:10:00, -l select=1:ncpus=1]    # for qsub: -q QUEUE, -A ACCOUNT, ...
workers: 4                # jobs in the queue at a time

outputs: [mass, stress, deflection]
minimize: mass
constraints:
  - stress <= 240e6
  - deflection <= 0.005
  - height <= 10 * width
budget: 25
