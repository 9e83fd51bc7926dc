# Every key of a problem file, on a toy wing that runs as it is. docs/problem-file.md explains them.
name: wing

variables:
  span: {bounds: [8, 14], baseline: 10, tolerance: {width: 1%, distribution: uniform}, unit: m}
  sweep: {bounds: [0, 35], baseline: 27, unit: deg}
  damping: {bounds: [1e-4, 1], scale: log, baseline: 0.01}
  taper: {bounds: [0.2, 1], fixed: 0.4}
  ribs: {bounds: [4, 20], type: integer, baseline: 12}
  skin: {bounds: [1, 4], step: 0.25, baseline: 3, unit: mm}
  gauge: {values: [0.5, 0.8, 1.2], baseline: 0.8}
  alloy: {values: [steel, titanium], baseline: steel}
  # coat: {bounds: [0.1, 1], baseline: 0.2, when: {alloy: [steel]}}  # searched only for steel
  # twist: {count: 6, bounds: [-4, 4], baseline: 0}  # an array, twist[0] to twist[5]
constants: {mach: 0.78}
# uncertain: {payload: {value: 1200, tolerance: 10%}}
derived:
  area: {formula: span^2 / 9, unit: m2}
  efficiency: lift / drag
# cases:  # each design is simulated once for each
#   cruise: {mach: 0.78}
#   climb: {mach: 0.5}

simulator:
  command: awk -f solver.awk materials.txt case.in
  shell: /bin/sh
  templates: {case.in: wing/case.in.j2}
  files: [wing/*.awk]
  links: [wing/materials.txt]
  env: {LC_ALL: C}
  timeout: 10m
  retries: 1
  ok_exit_codes: [0]
  fail_on: ["Convergence failed", {file: "*.dat", regex: FATAL}]
  require: [{file: job.dat, regex: stresses}]
  retry_later_on: ["No licen[cs]e available", {exit_code: 75}]
  keep: failed
  # steps:  # in place of `command`; an output then names its own with `step: mesh`
  #   mesh: {command: gmsh -3 wing.geo}
  #   solve: {command: solver, cases: all, only_if: quality >= 0.3, scheduler: slurm}
  # protocol: dakota  # or, with all that its driver may need:
  # protocol: {name: dakota, state: [mach], descriptors: {span: wing-span}, metadata: [seconds], analysis_components: [a.in]}

outputs:
  lift:  # an output may also have `gradient: all` and `hessian: all`, as in gradients.yaml
  cost: {file: summary.txt, valid: [0, .inf]}
  flutter: {regex: '^flutter at\s+(\S+)', unit: m/s}
  mass: {file: out.json, key: totals.mass, unit: kg}
  drag: {file: polar.txt, column: CD}  # `where: {alpha: 2}` would pick rows, and `sheet: Polar` a workbook's sheet
  stress: {file: job.dat, after: stresses, blocks: last, column: 2, take: absmax, unit: Pa}
  # polar: {file: polar.txt, column: CD, against: alpha, between: [0, 8]}  # a curve
# data:  # for a formula such as `rms(polar - measured)`
#   measured: {file: tunnel.csv, column: CD, against: alpha}

minimize: mass + cost / 50
constraints:
  - stress <= 240e6
  - flutter >= 250
  - efficiency >= 15
  - 0.9 <= area / span <= 1.5
  - lift == 0.6 +- 0.02

# yield: 99%  # in place of `stop.expected_improvement`
budget: 60
stop:
  target: 120
  time: 12h
  no_improvement: 40
  expected_improvement: 0.05
  failures_in_a_row: 30
workers: 2
seed: 0
design: {kind: lhs, size: 12, import: wing/earlier.csv}
noise: auto
method: auto  # docs/methods.md has the others, and their options
scheduler: local
# fidelities:  # as in ../examples/plate
#   coarse: {cost: 1, constants: {cells: 2000}}
#   fine: {cost: 20, constants: {cells: 80000}}
