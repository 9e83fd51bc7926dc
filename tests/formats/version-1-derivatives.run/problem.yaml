variables: {x: [0, 1]}
simulator:
  command: awk 'BEGIN { print "drag =", ({{ x }} - 0.3)^2; print "slope =", 2 * ({{ x }} - 0.3); print "d2drag_dx2 = 2" }'
outputs:
  drag: {gradient: {x: slope}, hessian: all}
minimize: drag
budget: 5
