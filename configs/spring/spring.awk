# A spring that carries 40 to 500 N over a stroke of 50 mm. Units are N, mm and kg; d, i and gap are given.
BEGIN {
    OFMT = "%.9g"; pi = atan2(0, -1); E = 2.06e5; G = 0.78e5; rate = 9.2
    coil = i * d
    active = G * d / (8 * rate * i^3)
    turns = active + (active <= 7 ? 1.5 : 2)
    pitch = d + 500 / rate / active + gap * d
    stress = 8 * ((4 * i - 1) / (4 * i + 4) + 0.615 / i) * i / (pi * d^2)   # for each newton
    strength = 4.448 / 25.4^2 * (d / 25.4)^-0.19
    reserve = 1.152e5 * strength / 1.1 - 270 * stress
    if (reserve <= 0) { print "overstressed"; exit }
    height = turns * d + active * (pitch - d)
    slimness = 2 * pi^2 * (E - G) / ((E + 2 * G) * (height / 2 / coil)^2)
    print "mass =", 7.87e-6 * pi * d^2 / 4 * turns * sqrt((pi * coil)^2 + pitch^2)
    print "life =", (1.152 / 3.72 * 230 * stress / reserve)^(-1 / 0.1845)
    print "safety =", 0.625e5 * strength / (500 * stress)
    print "buckling =", (slimness < 1 ? height * E * (1 - sqrt(1 - slimness)) / (2 * (E - G)) : height)
}
