# An analysis driver that was written for Dakota, unchanged. For one written for NOMAD, use `protocol: nomad`.
#
# It sizes a two-bar truss. Give the variables their Dakota descriptors, and list the responses in Dakota's order.
variables:
  diameter: {bounds: [20, 80], unit: mm}
  height: {bounds: [200, 1500], unit: mm}

simulator:
  command: driver.sh    # found beside this file, and called as `driver.sh params.in results.out`
  protocol: dakota      # or dakota-aprepro, or dakota-json

outputs: [mass, yielding, buckling]

minimize: mass
constraints:            # Dakota's default for an inequality
  - yielding <= 0
  - buckling <= 0
budget: 25
