# A toy, not a wing model: it exists to write its results in six different ways.
{ v[$1] = $2 }
END {
    if (v["skin"] * v["ribs"] < 8) { print "Convergence failed"; exit }
    lift = 0.06 * v["area"] * cos(v["sweep"] / 57.3)
    mass = v[v["alloy"] "_density"] * (v["area"] * v["skin"] + 0.3 * v["ribs"] * v["gauge"]) / 1000 + 40 * v["damping"]
    stress = 4e6 * v["span"]^2 / v["skin"] * (1 + v["taper"] * 6 / (v["ribs"] * v["gauge"]))
    print "lift =", lift
    print "flutter at", 150 * sqrt(v["skin"]) + 80 * v["damping"]^0.25 + v["sweep"], "m/s"
    print "cost:", mass * v[v["alloy"] "_price"] > "summary.txt"
    printf "{\"totals\": {\"mass\": %.8g}}\n", mass > "out.json"
    printf "CL CD\n%g %g\n", lift, 0.02 + lift^2 / 28 + 0.02 * (v["mach"] * cos(v["sweep"] / 57.3))^4 > "polar.txt"
    printf "stresses\n\n1 %.8g\n2 %.8g\n", -stress, 0.8 * stress > "job.dat"
}
