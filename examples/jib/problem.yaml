# The lightest crane jib of 32 bars that lifts 10 t at 12 m, with a stress limit for each bar and one on the hook's drop.
name: jib
variables:   # the bars' cross-sections, bay by bay from the wall
  top: &areas {count: 8, bounds: [100, 10000], baseline: 6000, unit: mm2}
  bottom: *areas
  diagonal: *areas
  post: *areas
constants:   # in mm, N, MPa and kg
  bay_length: 1500
  root_depth: 2400
  tip_depth: 800
  hook_load: 100e3
  walkway_load: 6e3   # at each node of the top chord
  modulus: 210e3
  density: 7.85e-6
simulator:
  command: ccx -i jib
  templates: {jib.inp: jib.inp.j2}
  fail_on: ['\*ERROR']   # CalculiX can print one and still exit with 0
  timeout: 30s
outputs:
  volume: {file: jib.dat, after: total volume, column: 1, unit: mm3}
  drop: {file: jib.dat, after: displacements, column: 3, take: absmax, unit: mm}
  # Each bar's energy density, at its first integration point. Unlike its stresses, that is one number.
  energy: {file: jib.dat, after: energy density, column: 3, where: {2: 1}, take: all}
derived:
  mass: {formula: density * volume, unit: kg}
  stress: {formula: sqrt(2 * modulus * energy), unit: MPa}
minimize: mass
constraints:
  - drop <= 70
  - stress[0::2] <= 200   # the top chord and the diagonals are pulled
  - stress[1::2] <= 120   # the bottom chord and the posts are pushed
budget: 100
