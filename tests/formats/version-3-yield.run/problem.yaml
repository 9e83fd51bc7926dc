variables:
  x: {bounds: [0, 1], tolerance: 0.03}
uncertain:
  load: {value: 1, tolerance: 5%}
simulator:
  command: awk 'BEGIN { print "stress =", {{ load }} / (1 + {{ x }}) }'
outputs: [stress]
minimize: x
constraints: [stress <= 0.7]
yield: 90%
budget: 10
