# A solver that reads an input deck and writes a result file, as most CFD, FE and circuit codes do.
#
# It sizes the plate fins of a heat sink. Copy a deck that works to case.in.j2, and put {{ name }} in place of the
# numbers that may change.
variables:
  fins: {bounds: [4, 30], type: integer, baseline: 12}
  thickness: {bounds: [0.5, 3], baseline: 1.5, unit: mm}
  height: {bounds: [10, 80], baseline: 60, unit: mm}

simulator:
  command: "{{ problem_dir }}/solver < case.in"
  templates: {case.in: case.in.j2}    # the file to write: its template
  fail_on: ["DIVERGED"]               # many solvers exit with 0 whatever happens
  timeout: 10m

outputs:
  mass: {file: case.out, key: Total mass, unit: g}                  # from `Total mass = 120.5`
  temperature: {file: case.out, column: T, take: max, unit: degC}   # the largest value under the heading T

minimize: mass
constraints:
  - temperature <= 75
budget: 30
