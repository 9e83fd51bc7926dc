# A calibration: the parameters with which a simulated curve matches a measured one.
#
# It finds how a part heats up in an oven. To make it your own, replace the variables, the command, the curve and the
# data, and try them with `bbopt check problem.yaml`. `bbopt report problem.run` draws the fit, and gives an interval for
# each parameter.
variables:
  rise: {bounds: [20, 200], baseline: 100, unit: K}
  time_constant: {bounds: [10, 1000], scale: log, baseline: 300, unit: s}   # `log` suits one that may be off by decades
  sensor_lag: {bounds: [1, 50], scale: log, baseline: 5, unit: s}

simulator:
  command: "{{ problem_dir }}/oven {{ rise }} {{ time_constant }} {{ sensor_lag }} > history.csv"
  timeout: 10m

# `against` makes a curve of a column. It is interpolated onto the data's times, so it must span them.
outputs:
  temperature: {file: history.csv, column: T, against: time, unit: degC}

# A table in this folder, or a workbook. This one is `./oven 85 140 18` with 0.3 K of random noise.
data:
  measured: {file: measured.csv, column: Temperature, against: Time, unit: degC}

# Any sum of squares will do, such as rms(log(temperature) - log(measured)) for relative errors.
minimize: rms(temperature - measured)
budget: 25
