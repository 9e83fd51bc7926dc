# A solver that gives derivatives: five segments of a cantilever, as light as its stiffness allows (Svanberg 1987).
variables:
  a: [1, 10]
  b: [1, 10]
  c: [1, 10]
  d: [1, 10]
  e: [1, 10]
simulator:
  command: >
    awk 'BEGIN { OFMT = "%.10g"; split("a b c d e", name); split("61 37 19 7 1", share);
      split("{{ a }} {{ b }} {{ c }} {{ d }} {{ e }}", size);
      for (k = 1; k <= 5; k++) {
        total += share[k] / size[k]^3;
        print "dsag_d" name[k] " =", -3 * share[k] / size[k]^4 }
      print "sag =", total }'
outputs:
  sag: {gradient: all}   # short for {a: dsag_da, b: dsag_db, ...}
minimize: 0.0624 * (a + b + c + d + e)
constraints: [sag <= 1]
budget: 15
