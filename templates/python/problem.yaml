# A Python script that takes options and prints JSON.
#
# It tunes a vibration absorber. An exception in the script is a failed evaluation, which the search learns to avoid.
variables:
  stiffness: {bounds: [100, 10000], scale: log, unit: N/m}
  damping: {bounds: [1, 100], scale: log, unit: N s/m}

simulator:
  # {{ python }} is bbopt's own interpreter. Name another if your script needs other packages.
  command: "{{ python }} {{ problem_dir }}/model.py --stiffness {{ stiffness }} --damping {{ damping }}"

outputs: [peak, stroke]    # keys of the JSON object

minimize: peak
constraints:
  - stroke <= 18
budget: 30
