# The lightest steel cantilever that carries 5 kN at 1.5 m. The "simulator" is awk, so nothing need be installed.
variables:
  width: {bounds: [0.01, 0.05], baseline: 0.04, unit: m}
  height: {bounds: [0.02, 0.25], baseline: 0.15, unit: m}
simulator:
  command: >
    awk -v b={{ width }} -v h={{ height }} 'BEGIN {
      print "mass =", 7850 * 1.5 * b * h;
      print "stress =", 6 * 5000 * 1.5 / (b * h^2);
      print "deflection =", 4 * 5000 * 1.5^3 / (216.62e9 * b * h^3) }'
outputs:
  mass: {unit: kg}
  stress: {unit: Pa}
  deflection: {unit: m}
minimize: mass
constraints:
  - stress <= 240e6
  - deflection <= 0.005
  - height <= 10 * width
budget: 25
