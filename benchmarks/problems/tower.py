"""The scale problem: the lightest steel tower for a wind turbine, with 13 variables and 5 smooth constraints.

The tower is a tube in six sections. The variables are its diameter at their ends and each one's wall, in SI units.
"""

import math

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Design, Real
from bbopt.search.task import Task
from benchmarks.problems.problem import Problem, Responses, from_simulator

HEIGHT, SECTIONS, SLICES_PER_SECTION = 90.0, 6, 10
DENSITY, YOUNG_MODULUS, GRAVITY = 7850.0, 210e9, 9.81
TOP_MASS, THRUST, TOP_MOMENT = 350e3, 1.2e6, 8e6
KNOCKDOWN = 0.15  # a real shell buckles at this share of the ideal stress
SHARPNESS = 8  # of the norm that stands in for the worst slice, and keeps the constraints smooth

DIAMETERS = tuple(Real(name=f"diameter{index}", lower=3.0, upper=8.0) for index in range(SECTIONS + 1))
WALLS = tuple(Real(name=f"wall{index}", lower=0.01, upper=0.05) for index in range(1, SECTIONS + 1))
LIMITS = {
    "stress": Limit(upper=150e6),
    "buckling": Limit(upper=1.0),
    "deflection": Limit(upper=0.6),
    "tilt": Limit(upper=0.015),
    "frequency": Limit(lower=0.35),
}
OPTIMUM = (  # where SLSQP ends from random starts; buckling, deflection and tilt are at their limits
    *(8.0, 7.486194, 6.969557, 6.371107, 5.645709, 4.707, 3.0),
    *(0.02207576, 0.02101401, 0.01976318, 0.01830865, 0.01653055, 0.01430673),
)


def tower(design: Design) -> Responses:
    slices = SECTIONS * SLICES_PER_SECTION
    step = HEIGHT / slices
    heights = (np.arange(slices) + 0.5) * step
    diameter = np.interp(heights, np.linspace(0, HEIGHT, SECTIONS + 1), [float(design[v.name]) for v in DIAMETERS])
    wall = np.repeat([float(design[v.name]) for v in WALLS], SLICES_PER_SECTION)
    area = math.pi * diameter * wall
    inertia = area * diameter**2 / 8
    masses = DENSITY * area * step

    moment = THRUST * (HEIGHT - heights) + TOP_MOMENT
    weight_above = GRAVITY * (TOP_MASS + np.cumsum(masses[::-1])[::-1])
    stress = moment * diameter / (2 * inertia) + weight_above / area
    buckling_stress = KNOCKDOWN * 1.21 * YOUNG_MODULUS * wall / diameter

    curvature = moment / (YOUNG_MODULUS * inertia)
    tilt = np.cumsum(curvature) * step
    sway = np.cumsum(tilt) * step
    # Rayleigh's quotient, with the static shape as the mode
    squared_rate = np.sum(moment * curvature) * step / (TOP_MASS * sway[-1] ** 2 + np.sum(masses * sway**2))

    worst_stress, worst_buckling = np.mean(np.array([stress, stress / buckling_stress]) ** SHARPNESS, axis=1) ** (
        1 / SHARPNESS
    )
    return masses.sum(), [worst_stress, worst_buckling, sway[-1], tilt[-1], math.sqrt(squared_rate) / (2 * math.pi)]


def tower_problem() -> Problem:
    task = Task(variables=(*DIAMETERS, *WALLS), limits=tuple(LIMITS.values()))
    optimum = {variable.name: value for variable, value in zip(task.variables, OPTIMUM, strict=True)}
    return from_simulator(tower, task, name="tower", suite="scale", best=float(tower(optimum)[0]), optimum=optimum)
