variables:
  kind: {values: [plain, finned], baseline: finned}
  x: {bounds: [0, 1], baseline: 0.8}
  fin: {bounds: [1, 9], baseline: 4, when: {kind: [finned]}}
cases: {calm: {load: 1}, gust: {load: 2}}
simulator:
  steps:
    mesh: echo {{ x }} {{ fin }} > mesh; echo quality = {{ x }} kind {{ kind }}
    solve:
      command: awk '{ print "f =", {{ load }} * $1 + $2 / 10, "slot =", {{ slot }} }' mesh
      cases: all
      only_if: quality >= 0.55
outputs: {quality: {step: mesh}, f: }
minimize: max(f)
budget: 3
