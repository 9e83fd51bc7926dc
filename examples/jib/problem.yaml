# The lightest crane jib of 32 bars that lifts 10 t at 12 m, with a stress limit for each bar and one on the hook's drop.
name: jib

# The bars' cross-sections, bay by bay from the wall.
variables:
  top_1: &area {bounds: [100, 10000], baseline: 6000, unit: mm2}
  bottom_1: *area
  diagonal_1: *area
  post_1: *area
  top_2: *area
  bottom_2: *area
  diagonal_2: *area
  post_2: *area
  top_3: *area
  bottom_3: *area
  diagonal_3: *area
  post_3: *area
  top_4: *area
  bottom_4: *area
  diagonal_4: *area
  post_4: *area
  top_5: *area
  bottom_5: *area
  diagonal_5: *area
  post_5: *area
  top_6: *area
  bottom_6: *area
  diagonal_6: *area
  post_6: *area
  top_7: *area
  bottom_7: *area
  diagonal_7: *area
  post_7: *area
  top_8: *area
  bottom_8: *area
  diagonal_8: *area
  post_8: *area
constants:
  bay_length: 1500     # mm
  root_depth: 2400     # mm
  tip_depth: 800       # mm
  hook_load: 100e3     # N
  walkway_load: 6e3    # N, at each node of the top chord
  modulus: 210e3       # MPa
  density: 7.85e-6     # kg/mm3
  pull: 200            # MPa, allowed in tension
  push: 120            # MPa, allowed in compression

simulator:
  command: ccx -i jib
  templates: {jib.inp: jib.inp.j2}
  fail_on: ['\*ERROR']   # CalculiX can print one and still exit with 0
  timeout: 30s

# CalculiX prints a bar's stresses along the global axes. Its energy density is one number, whichever way it points.
outputs:
  volume: {file: jib.dat, after: total volume, column: 1, unit: mm3}
  drop: {file: jib.dat, after: displacements, column: 3, take: absmax, unit: mm}
  energy_1: &bar {file: jib.dat, after: energy density, column: 3, take: mean, where: {1: 1}}
  energy_2: {<<: *bar, where: {1: 2}}
  energy_3: {<<: *bar, where: {1: 3}}
  energy_4: {<<: *bar, where: {1: 4}}
  energy_5: {<<: *bar, where: {1: 5}}
  energy_6: {<<: *bar, where: {1: 6}}
  energy_7: {<<: *bar, where: {1: 7}}
  energy_8: {<<: *bar, where: {1: 8}}
  energy_9: {<<: *bar, where: {1: 9}}
  energy_10: {<<: *bar, where: {1: 10}}
  energy_11: {<<: *bar, where: {1: 11}}
  energy_12: {<<: *bar, where: {1: 12}}
  energy_13: {<<: *bar, where: {1: 13}}
  energy_14: {<<: *bar, where: {1: 14}}
  energy_15: {<<: *bar, where: {1: 15}}
  energy_16: {<<: *bar, where: {1: 16}}
  energy_17: {<<: *bar, where: {1: 17}}
  energy_18: {<<: *bar, where: {1: 18}}
  energy_19: {<<: *bar, where: {1: 19}}
  energy_20: {<<: *bar, where: {1: 20}}
  energy_21: {<<: *bar, where: {1: 21}}
  energy_22: {<<: *bar, where: {1: 22}}
  energy_23: {<<: *bar, where: {1: 23}}
  energy_24: {<<: *bar, where: {1: 24}}
  energy_25: {<<: *bar, where: {1: 25}}
  energy_26: {<<: *bar, where: {1: 26}}
  energy_27: {<<: *bar, where: {1: 27}}
  energy_28: {<<: *bar, where: {1: 28}}
  energy_29: {<<: *bar, where: {1: 29}}
  energy_30: {<<: *bar, where: {1: 30}}
  energy_31: {<<: *bar, where: {1: 31}}
  energy_32: {<<: *bar, where: {1: 32}}

derived:
  mass: {formula: density * volume, unit: kg}
  stress_top_1: {formula: sqrt(2 * modulus * energy_1), unit: MPa}
  stress_bottom_1: {formula: sqrt(2 * modulus * energy_2), unit: MPa}
  stress_diagonal_1: {formula: sqrt(2 * modulus * energy_3), unit: MPa}
  stress_post_1: {formula: sqrt(2 * modulus * energy_4), unit: MPa}
  stress_top_2: {formula: sqrt(2 * modulus * energy_5), unit: MPa}
  stress_bottom_2: {formula: sqrt(2 * modulus * energy_6), unit: MPa}
  stress_diagonal_2: {formula: sqrt(2 * modulus * energy_7), unit: MPa}
  stress_post_2: {formula: sqrt(2 * modulus * energy_8), unit: MPa}
  stress_top_3: {formula: sqrt(2 * modulus * energy_9), unit: MPa}
  stress_bottom_3: {formula: sqrt(2 * modulus * energy_10), unit: MPa}
  stress_diagonal_3: {formula: sqrt(2 * modulus * energy_11), unit: MPa}
  stress_post_3: {formula: sqrt(2 * modulus * energy_12), unit: MPa}
  stress_top_4: {formula: sqrt(2 * modulus * energy_13), unit: MPa}
  stress_bottom_4: {formula: sqrt(2 * modulus * energy_14), unit: MPa}
  stress_diagonal_4: {formula: sqrt(2 * modulus * energy_15), unit: MPa}
  stress_post_4: {formula: sqrt(2 * modulus * energy_16), unit: MPa}
  stress_top_5: {formula: sqrt(2 * modulus * energy_17), unit: MPa}
  stress_bottom_5: {formula: sqrt(2 * modulus * energy_18), unit: MPa}
  stress_diagonal_5: {formula: sqrt(2 * modulus * energy_19), unit: MPa}
  stress_post_5: {formula: sqrt(2 * modulus * energy_20), unit: MPa}
  stress_top_6: {formula: sqrt(2 * modulus * energy_21), unit: MPa}
  stress_bottom_6: {formula: sqrt(2 * modulus * energy_22), unit: MPa}
  stress_diagonal_6: {formula: sqrt(2 * modulus * energy_23), unit: MPa}
  stress_post_6: {formula: sqrt(2 * modulus * energy_24), unit: MPa}
  stress_top_7: {formula: sqrt(2 * modulus * energy_25), unit: MPa}
  stress_bottom_7: {formula: sqrt(2 * modulus * energy_26), unit: MPa}
  stress_diagonal_7: {formula: sqrt(2 * modulus * energy_27), unit: MPa}
  stress_post_7: {formula: sqrt(2 * modulus * energy_28), unit: MPa}
  stress_top_8: {formula: sqrt(2 * modulus * energy_29), unit: MPa}
  stress_bottom_8: {formula: sqrt(2 * modulus * energy_30), unit: MPa}
  stress_diagonal_8: {formula: sqrt(2 * modulus * energy_31), unit: MPa}
  stress_post_8: {formula: sqrt(2 * modulus * energy_32), unit: MPa}

minimize: mass
constraints:
  - drop <= 70
  - stress_top_1 <= pull
  - stress_bottom_1 <= push
  - stress_diagonal_1 <= pull
  - stress_post_1 <= push
  - stress_top_2 <= pull
  - stress_bottom_2 <= push
  - stress_diagonal_2 <= pull
  - stress_post_2 <= push
  - stress_top_3 <= pull
  - stress_bottom_3 <= push
  - stress_diagonal_3 <= pull
  - stress_post_3 <= push
  - stress_top_4 <= pull
  - stress_bottom_4 <= push
  - stress_diagonal_4 <= pull
  - stress_post_4 <= push
  - stress_top_5 <= pull
  - stress_bottom_5 <= push
  - stress_diagonal_5 <= pull
  - stress_post_5 <= push
  - stress_top_6 <= pull
  - stress_bottom_6 <= push
  - stress_diagonal_6 <= pull
  - stress_post_6 <= push
  - stress_top_7 <= pull
  - stress_bottom_7 <= push
  - stress_diagonal_7 <= pull
  - stress_post_7 <= push
  - stress_top_8 <= pull
  - stress_bottom_8 <= push
  - stress_diagonal_8 <= pull
  - stress_post_8 <= push
budget: 100
