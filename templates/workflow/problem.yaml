# Steps and load cases: a mesh, and then a solution for each of three loads.
name: bracket

variables:
  thickness: {bounds: [2, 12], unit: mm}
  rib: {values: [none, single]}
  rib_height: {bounds: [4, 30], unit: mm, when: {rib: [single]}}

cases:  # each design is solved once for each, with these constants
  service: {force: 800, limit: 140}
  braking: {force: 1500, limit: 235}
  parked: {force: 300, limit: 90}

simulator:
  files: [mesher, solver]  # a key here is the default for every step
  timeout: 10m
  steps:  # in this order, in the evaluation's folder
    mesh:
      command: ./mesher {{ thickness }} {{ rib }} {{ rib_height }} > part.mesh
    solve:
      command: ./solver part.mesh {{ force }}
      cases: all  # side by side, each in a sub-folder with a copy of the mesh
      only_if: quality >= 0.3  # a poor mesh is not worth solving

outputs:
  quality: {step: mesh, file: part.mesh}
  mass: {step: mesh, file: part.mesh, unit: g}
  stress: {unit: MPa}  # from the last step, so there is one for each case

minimize: mass
constraints:
  - stress <= limit  # in every case; `braking.stress` would be one case's

budget: 30  # designs
workers: 3  # simulations at a time
