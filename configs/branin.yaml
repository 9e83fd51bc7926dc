# Branin's function under a product constraint (Parr et al. 2010): three basins, and the optimum, 5.5757, on the limit.
variables:
  a: [0, 1]
  b: [0, 1]
derived:
  u: 15 * a - 5
  v: 15 * b
simulator:
  command: >
    awk -v a={{ a }} -v b={{ b }} -v u={{ u }} -v v={{ v }} -v pi={{ pi }} 'BEGIN {
      printf "f = %.12g\n", (v - 5.1/(4*pi^2)*u^2 + 5/pi*u - 6)^2 + 10*((1 - 1/(8*pi))*cos(u) + 1) + 5*a;
      printf "product = %.12g\n", a * b }'
outputs: [f, product]
minimize: f
constraints:
  - product >= 0.2
budget: 35
