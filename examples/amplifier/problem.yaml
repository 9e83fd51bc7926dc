# A common-emitter stage: the widest bandwidth at 26 dB of gain, on 25 mW, with room for the signal to swing.
name: amplifier

variables:
  r_collector: {bounds: [500, 20e3], scale: log, baseline: 4.7e3, unit: ohm}
  r_emitter: {bounds: [10, 1e3], scale: log, baseline: 180, unit: ohm}
  r_upper: {bounds: [10e3, 300e3], scale: log, baseline: 100e3, unit: ohm}
  r_lower: {bounds: [1e3, 50e3], scale: log, baseline: 8.2e3, unit: ohm}

simulator:
  command: ngspice -b amplifier.cir
  templates: {amplifier.cir: amplifier.cir.j2}
  timeout: 30s

# ngspice exits with 0 when a measurement fails, and leaves its line out. That evaluation then counts as failed.
outputs:
  gain: {unit: dB}
  bandwidth: {unit: Hz}
  power: {unit: W}
  v_out: {unit: V}

maximize: bandwidth
constraints:
  - gain >= 26
  - power <= 0.025
  - 4 <= v_out <= 9
  - r_upper * r_lower / (r_upper + r_lower) >= 5e3   # the bias network must not load the source
budget: 50
