#!/bin/sh
# Stands in for your driver: two steel tubes with 2.5 mm walls carry 150 kN over a span of 1.5 m.
# Usage: driver.sh PARAMETERS RESULTS
LC_ALL=C awk '{ value[$2] = $1 } END {
    pi = atan2(0, -1); d = value["diameter"]; h = value["height"]; t = 2.5
    length_ = sqrt(750^2 + h^2)
    stress = 150000 * length_ / (2 * pi * t * d * h)
    printf "%.10e mass\n", 7.85e-6 * 2 * pi * d * t * length_
    printf "%.10e yielding\n", stress / 400 - 1
    printf "%.10e buckling\n", stress / (pi^2 * 210000 * (d^2 + t^2) / (8 * length_^2)) - 1
}' "$1" > "$2"
