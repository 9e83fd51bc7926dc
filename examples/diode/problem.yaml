# Six parameters of SPICE's diode model, fitted to a current-voltage curve that spans eight decades.
name: diode

variables:
  saturation: {bounds: [1e-15, 1e-9], scale: log, baseline: 1e-12, unit: A}
  ideality: {bounds: [1, 1.8], baseline: 1.4}
  resistance: {bounds: [0.05, 10], scale: log, baseline: 1, unit: ohm}
  knee: {bounds: [1e-3, 1], scale: log, baseline: 0.1, unit: A}
  recombination: {bounds: [1e-12, 1e-8], scale: log, baseline: 1e-10, unit: A}
  recombination_ideality: {bounds: [1.8, 3], baseline: 2}

simulator:
  command: ngspice -b diode.cir
  templates: {diode.cir: diode.cir.j2}
  timeout: 30s

outputs:
  current: {file: iv.txt, column: id, against: v-sweep, unit: A}
data:
  measured: {file: measured.csv, column: I, against: V, unit: A}

# The errors are a share of the reading, so it is the logarithms that are compared.
minimize: rms(log(current) - log(measured))
budget: 50
