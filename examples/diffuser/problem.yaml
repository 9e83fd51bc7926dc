# The wall of a plane diffuser, in OpenFOAM: a mesh, a check of it, and a solution at each of two flow rates.
name: diffuser

variables:  # the wall's distance from the middle, at four even stations; at the inlet it is 10 mm
  height: {count: 4, bounds: [11, 24], baseline: [13, 16, 19, 22], unit: mm}

cases:
  part_load: {speed: 0.015, share: 0.7}
  full_load: {speed: 0.04, share: 0.3}

simulator:
  env: {WM_PROJECT_DIR: /usr/share/openfoam}
  timeout: 5m
  steps:
    mesh:
      command: blockMesh
      files: [case/*]
      templates: {system/blockMeshDict: blockMeshDict.j2}
    check:
      command: checkMesh
    solve:
      cases: all
      only_if: non_orthogonality <= 25
      templates: {0/U: U.j2}
      command: |
        set -e
        if [ -n "{{ nearest_dir }}" ]; then cp "{{ nearest_dir }}"/solution/[Up] 0/; fi
        simpleFoam
        mv [1-9]* solution
      require: SIMPLE solution converged

outputs:
  non_orthogonality: {step: check, regex: 'non-orthogonality Max: (\S+)', unit: deg}
  iterations: {regex: 'converged in (\d+) iterations'}
  inlet_pressure: {file: postProcessing/inlet/0/surfaceFieldValue.dat, column: 2, unit: m2/s2}
  exit_speed: {file: postProcessing/outlet/0/surfaceFieldValue.dat, column: 2, unit: m/s}

derived:
  recovery: -inlet_pressure / (0.5 * speed^2)  # the outlet's pressure is 0

maximize: sum(share * recovery)
constraints:
  - exit_speed / speed <= 0.9  # of the fastest streamline

budget: 30
workers: 2
