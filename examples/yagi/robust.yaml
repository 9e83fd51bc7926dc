# A Yagi antenna of six elements for the 2 m band, in nec2c, of which 95% work as they are built.
name: yagi-robust

variables:  # the reflector first, then the driven element, then four directors
  length: {count: 6, bounds: [0.82, 1.06], baseline: [1.02, 0.97, 0.92, 0.91, 0.9, 0.89], tolerance: 0.004, unit: m}
  gap: {count: 5, bounds: [0.1, 0.7], baseline: [0.4, 0.3, 0.4, 0.45, 0.45], tolerance: 0.01, unit: m}

cases:
  low: {frequency: 144}
  middle: {frequency: 145}
  high: {frequency: 146}

simulator:
  command: nec2c -i yagi.nec -o yagi.out
  templates: {yagi.nec: yagi.nec.j2}

outputs:
  gain: {file: yagi.out, column: TOTAL, where: {PHI: 0}, unit: dBi}
  back: {file: yagi.out, column: TOTAL, where: {PHI: 180}, unit: dBi}
  resistance: {file: yagi.out, after: ANTENNA INPUT PARAMETERS, column: 7, take: first, unit: ohm}
  reactance: {file: yagi.out, after: ANTENNA INPUT PARAMETERS, column: 8, take: first, unit: ohm}

derived:  # each has a value at each frequency
  reflection: hypot(resistance - 50, reactance) / hypot(resistance + 50, reactance)
  front_to_back: {formula: gain - back, unit: dB}

maximize: min(gain)
constraints:
  - reflection <= 0.2  # a VSWR of 1.5
  - front_to_back >= 20
  - sum(gap) <= 2.2

yield: 95%

budget: 120
workers: 3
