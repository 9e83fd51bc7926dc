# The least drag at a lift coefficient of 0.6, for a section that is at least 12% thick and has a mild pitching moment.
name: airfoil

# The weights of the thickness and of the camber at the nose, the middle and the tail. The baseline is near NACA 2412.
variables:
  thick_nose: {bounds: [0.06, 0.25], baseline: 0.17}
  thick_middle: {bounds: [0.04, 0.30], baseline: 0.142}
  thick_tail: {bounds: [0.02, 0.30], baseline: 0.145}
  camber_nose: {bounds: [-0.05, 0.30], baseline: 0.095}
  camber_middle: {bounds: [-0.10, 0.35], baseline: 0.075}
  camber_tail: {bounds: [-0.15, 0.25], baseline: 0.065}
constants: {reynolds: 4e6, mach: 0.2, lift: 0.6}

simulator:
  command: xfoil < run.in
  templates: {run.in: run.in.j2, foil.dat: foil.dat.j2}
  # With graphics off, Debian's XFOIL dies of SIGFPE (136) just after it has solved the flow. Unbuffered, it has
  # printed the result by then.
  env: {GFORTRAN_UNBUFFERED_ALL: y}
  ok_exit_codes: [0, 136]
  fail_on: ["VISCAL: +Convergence failed"]
  timeout: 30s

outputs:
  # XFOIL prints a CD at every iteration. This takes only one whose residual is below 1e-4, so a crash is never a result.
  drag: {regex: 'rms: 0\.\d+E-(?:0[4-9]|[1-9]\d).*\n.*\n.*CD =\s*(\S+)'}
  moment: {key: Cm}
  thickness: {key: Max thickness}

minimize: drag
constraints:
  - thickness >= 0.12
  - moment >= -0.06
budget: 70
