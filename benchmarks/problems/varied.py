"""Middle-sized problems that are not the sizing of a structure, so that a gain on trusses is seen to be general."""

from functools import partial

import numpy as np

from bbopt.surrogates.arrays import Array
from benchmarks.problems.large import sized_problem
from benchmarks.problems.problem import Problem
from benchmarks.problems.trusses import Ratios


def varied_problems() -> list[Problem]:
    """Each optimum was found by SLSQP from many starts."""
    varied = partial(sized_problem, "varied")
    return [
        varied("g09", [(-10, 10)] * 7, g09, 680.6301),
        varied("hexagon9", [(-2, 3)] * 8 + [(0, 3)], hexagon, -0.8660254),
        varied("chain12", [(-1.5, 2.5)] * 12, chain, 1.656523),
        varied("array14", [(0, 1)] * 14, antenna_array, 1.069763),
        varied("reactors16", [(0.2, 6)] * 8 + [(300, 390)] * 8, reactors, 10.21560),
        varied("wing20", [(0.3, 2.5)] * 10 + [(-4, 12)] * 10, wing, 0.3532556),
        varied("control24", [(-1, 1.5)] * 24, control, 3.038663),
    ]


def g09(x: Array) -> Ratios:
    a, b, c, d, e, f, g = x
    objective = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    objective += 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g
    ratios = [
        (2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e) / 127,
        (7 * a + 3 * b + 10 * c**2 + d - e) / 282,
        (23 * a + b**2 + 6 * f**2 - 8 * g) / 196,
        1 + (4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g) / 100,
    ]
    return objective, np.array(ratios)


def hexagon(x: Array) -> Ratios:
    """The largest hexagon of unit diameter: Himmelblau's problem 16, with thin and curved limits."""
    a, b, c, d, e, f, g, h, i = x
    diagonals = [(c, d), (0, i), (e, f), (a, b - i), (a - e, b - f), (a - g, b - h), (c - e, d - f), (c - g, d - h)]
    squares = [u * u + v * v for u, v in [*diagonals, (g, h - i)]]
    areas = np.array([a * d - b * c, c * i, -e * i, e * h - f * g])
    return -0.5 * float(areas.sum()), np.append(squares, 1 - areas)


def chain(x: Array) -> Ratios:
    """A mild chained Rosenbrock valley, cut off by a ball."""
    objective = 1 + np.sum(5 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
    return float(objective), np.array([x @ x / 8])


def antenna_array(weights: Array) -> Ratios:
    """A symmetric line of 28 elements: the greatest gain, with the sidelobes 26 dB down in 30 directions."""
    offsets = np.arange(len(weights)) + 0.5
    feed = weights + 0.01
    pattern = np.cos(np.pi * np.outer(np.linspace(0.1, 1, 30), offsets)) @ feed / feed.sum()
    return float(len(feed) * (feed @ feed) / feed.sum() ** 2), np.square(pattern / 0.05)


def reactors(x: Array) -> Ratios:
    """Eight stirred tanks turn A into B, which decays into C: their residence times and then their temperatures."""
    times, temperatures = np.split(x, 2)
    forward = 0.35 * np.exp(5000 * (1 / 340 - 1 / temperatures))
    decay = 0.02 * np.exp(9000 * (1 / 340 - 1 / temperatures))
    a, b, heats = 1.0, 0.0, []
    for time, made, lost in zip(times, forward, decay, strict=True):
        a /= 1 + made * time
        b = (b + made * time * a) / (1 + lost * time)
        heats.append(made * a)
    cost = np.sum(times**0.7) + 0.002 * np.sum(np.diff(temperatures, prepend=320) ** 2)
    return float(cost), np.array([*(np.array(heats) / 0.16), a / 0.05, (1 - a - b) / 0.14])


def wing(x: Array) -> Ratios:
    """Prandtl's lifting line: the least drag for a lift, from the chords and then the incidences in degrees."""
    chords, incidences = np.split(x, 2)
    span, count = 14.0, len(chords)
    stations = np.pi / 2 * np.arange(count, 0, -1) / count
    orders = 2 * np.arange(count) + 1
    sines = np.sin(np.outer(stations, orders))
    system = sines * (2 * span / (np.pi * chords[:, None]) + orders / np.sin(stations)[:, None])
    harmonics = np.linalg.solve(system, np.radians(incidences))
    section_lifts = 4 * span * (sines @ harmonics) / chords
    strips = span * np.sin(stations) * np.pi / (2 * count)
    induced = np.pi * span**2 * orders @ harmonics**2
    drag = induced + strips @ (chords * (0.008 + 0.006 * section_lifts**2))
    moments = np.cumsum((section_lifts * chords * strips * np.cos(stations))[::-1])[::-1]
    lift = np.pi * span**2 * harmonics[0]
    return float(drag), np.concatenate([[2 - lift / 10], section_lifts / 0.9, moments / chords**3 / 1.2])


def control(forces: Array) -> Ratios:
    """Brings Van der Pol's oscillator to rest with little effort, and with a floor under its velocity."""
    position, velocity, cost, velocities = 1.0, 0.0, 0.0, []
    step = 5 / len(forces) / 4
    for force in forces.tolist():
        for _ in range(4):
            velocity += step * ((1 - position**2) * velocity - position + force)
            position += step * velocity
            cost += step * (position**2 + velocity**2 + force**2)
        velocities.append(velocity)
    return cost, np.array(velocities) / -0.35
