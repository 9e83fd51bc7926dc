variables: {x: [0, 1]}
simulator:
  command: awk -v x={{ "%.1f" % x }} 'BEGIN { print "loss =", (x - 0.33)^2; print "got", x }'
  fail_on: [DIVERGED]
outputs: [loss]
minimize: loss
budget: 6
