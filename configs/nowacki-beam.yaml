# Two objectives: a cantilever's section against its stress (Nowacki 1980; Forrester, Sóbester and Keane 2008).
variables:
  breadth: {bounds: [0.01, 0.05], unit: m}
  height: {bounds: [0.02, 0.25], unit: m}
constants: {length: 1.5, load: 5000, young: 216.62e9, rigidity: 86.65e9, poisson: 0.27, strength: 240e6}
derived:
  area: breadth * height
simulator:
  command: >
    awk -v b={{ breadth }} -v h={{ height }} -v l={{ length }} -v F={{ load }} -v E={{ young }} -v G={{ rigidity }}
    -v nu={{ poisson }} 'BEGIN { OFMT = "%.9g";
      print "stress =", 6 * F * l / (b * h^2);
      print "shear =", 3 * F / (2 * b * h);
      print "deflection =", 4 * F * l^3 / (E * b * h^3);
      print "tipping =", 4 / l^2 * sqrt(G * (b^3 * h + b * h^3) / 12 * E * b^3 * h / 12 / (1 - nu^2)) }'
outputs:
  stress: {unit: Pa}
  shear: {unit: Pa}
  deflection: {unit: m}
  tipping: {unit: N}   # the load at which it buckles sideways
minimize: [area, stress]
constraints:
  - deflection <= 0.005
  - stress <= strength
  - shear <= strength / 2
  - tipping >= 2 * load
  - height <= 10 * breadth
budget: 50
