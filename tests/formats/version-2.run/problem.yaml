variables:
  n: {values: [1, 2, 3], baseline: 1}
  x: {bounds: [0, 0.4], baseline: 0.123}
  price: {bounds: [1, 2], baseline: 2}
  c: {bounds: [0, 1], baseline: 0.5}
simulator:
  command: test ! -e "$SETUP" || . "$SETUP"; sh case.sh
  retry_later_on: [{exit_code: 75}]
  templates: {case.sh: case.sh.j2}
  env: {SETUP: /tmp/study/sim.sh}
outputs: [loss]
minimize: loss + price
budget: 12
