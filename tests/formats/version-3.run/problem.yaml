variables:
  p: {count: 2, bounds: [0.5, 3], baseline: [1, 2]}
constants: {limits: [3, 4]}
simulator:
  command: |
    awk -v a={{ p[0] }} -v k={{ p[1] }} 'BEGIN { n = 52 + int(4 * k); print "time,level"
      for (i = 0; i <= n; i++) printf "%.4g,%.4g\n", 2 * i / n, a * exp(-k * 2 * i / n) }' > decay.csv
    echo load = {{ p[0] }} load = {{ p[0] + p[1] }}
outputs:
  level: {file: decay.csv, column: level, against: time}
  load: {take: all}
data:
  measured: {file: measured.csv, column: level, against: t}
minimize: rms(level - measured)
constraints: [load <= limits]
budget: 2
