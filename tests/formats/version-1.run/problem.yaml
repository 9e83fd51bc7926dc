variables:
  x: {bounds: [0, 1], baseline: 0.9, unit: m}
  ribs: {bounds: [1, 9], type: integer, baseline: 5}
  alloy: {values: [steel, titanium], baseline: steel}
simulator:
  command: sh case.sh
  templates: {case.sh: case.sh.j2}
outputs: [mass, stress]
minimize: mass
constraints: [stress <= 3, x * ribs >= 0.5]
design: {import: earlier.csv}
budget: 9
