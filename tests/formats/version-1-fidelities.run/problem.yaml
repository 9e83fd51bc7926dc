variables: {x: [0, 1]}
simulator:
  command: awk 'BEGIN { print "mass =", {{ x }} + 1 / {{ cells }}; print "life =", sqrt({{ x }}) }'
outputs: [mass, life]
minimize: mass
maximize: life
fidelities:
  coarse: {cost: 1, constants: {cells: 10}}
  fine: {cost: 4, constants: {cells: 100}}
budget: 6
