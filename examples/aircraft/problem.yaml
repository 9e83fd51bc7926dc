# The lightest 70-seat jet for 1500 nmi, with field lengths, approach speed and tanks no worse than the baseline's.
name: aircraft

variables:
  wing_area: {bounds: [600, 900], baseline: 760, unit: ft2}
  aspect_ratio: {bounds: [6, 12], baseline: 8}
  sweep: {bounds: [10, 35], baseline: 27, unit: deg}
  taper: {bounds: [0.2, 0.45], baseline: 0.32}
  thickness: {bounds: [0.09, 0.15], baseline: 0.12}   # of the chord
  thrust: {bounds: [10000, 17000], baseline: 14500, unit: lbf}   # of each of two engines
  altitude: {bounds: [29000, 39000], baseline: 33000, unit: ft}
constants: {mach: 0.78, range_nmi: 1500}
derived:
  span: sqrt(aspect_ratio * wing_area)
  mean_chord: 4 / 3 * wing_area / span * (1 + taper + taper^2) / (1 + taper)^2

simulator:
  command: "{{ problem_dir }}/.venv/bin/python size.py changes.csv"
  templates: {changes.csv: changes.csv.j2}
  files: [size.py]
  env: {OPENMDAO_REPORTS: 0, OMP_NUM_THREADS: 1}
  fail_on: ["The sizing did not converge"]
  timeout: 5m

outputs:
  gross_mass: {unit: lb}
  fuel_mass: {unit: lb}
  fuel_capacity: {unit: lb}
  takeoff_field: {unit: ft}
  landing_field: {unit: ft}
  approach_speed: {unit: kt}
  throttle:   # the most that the climb and the cruise need

minimize: gross_mass
constraints:
  # The baseline's results, rounded in its favour.
  - takeoff_field <= 4762
  - landing_field <= 5605
  - approach_speed <= 120.6
  - fuel_capacity >= 18795
  # What any design needs to fly the mission.
  - throttle <= 1
budget: 50
