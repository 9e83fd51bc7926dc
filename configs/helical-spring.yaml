# Two objectives and a crash region: a compression spring's mass against its fatigue life (Tudose and Jucan 2007, as
# Forrester, Sóbester and Keane 2008 pose it). Where the stress is too high for the life to have a value, the run fails.
variables:
  wire: {bounds: [0.5, 7], unit: mm}
  index: [4, 16]      # the coil's diameter over the wire's
  gap: [0.1, 1.1]     # between the coils at full load, in wire diameters
simulator:
  command: awk -v d={{ wire }} -v i={{ index }} -v gap={{ gap }} -f spring.awk
  files: [spring/spring.awk]
  fail_on: [overstressed]
outputs:
  mass: {unit: kg}
  life: {unit: cycles}
  safety:
  buckling: {unit: mm}   # the travel at which it buckles
minimize: mass
maximize: life
constraints:
  - safety >= 1.05
  - buckling >= 500 / 9.2
budget: 60
