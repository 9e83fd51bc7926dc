# A command that takes its values as arguments and prints its results. Needs nothing installed.
#
# It finds the lightest steel cantilever that carries 5 kN. To make it your own, replace the variables, the command
# and the outputs, and try them with `bbopt check problem.yaml`.

# What may change: [lower, upper], or in full {bounds: [1e-4, 1], scale: log, baseline: 0.01, unit: m}.
# Also {bounds: [4, 20], type: integer} and {values: [steel, titanium]}.
variables:
  width: [0.01, 0.05]
  height: [0.02, 0.25]

simulator:
  # The shell runs this in a fresh folder for each design, so name your own files from {{ problem_dir }}.
  command: "{{ problem_dir }}/beam {{ width }} {{ height }}"
  timeout: 10m

# Each is read from the last `mass = 12.7` or `mass: 12.7` that the command prints.
outputs: [mass, stress, deflection]

minimize: mass
constraints:
  - stress <= 240e6
  - deflection <= 0.005
  - height <= 10 * width    # holds no output, so it is checked before a launch and never violated

budget: 25                  # simulator runs
