"""The standard engineering problems with integer, stepped, listed and categorical variables.

Each constraint is written as a demand over its capacity, which must not exceed one. Units are inches and pounds, but
for the speed reducer's centimetres.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from bbopt.problem.limit import Limit
from bbopt.problem.variables import Categorical, Listed, Real, Stepped, Value, Variable
from bbopt.search.task import Task
from benchmarks.problems.problem import Problem, Responses, from_simulator

SIXTEENTH = 0.0625
WIRE_GAUGES = (
    *(0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02, 0.023, 0.025),
    *(0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.105, 0.12, 0.135, 0.148),
    *(0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5),
)
BAR_AREAS = (6.0, 6.16, 6.32, 6.6, 7.0, 7.11, 7.2, 7.8, 7.9, 8.0, 8.4)


class Material(NamedTuple):
    strength: float
    young_modulus: float
    shear_modulus: float
    weld_price: float
    bar_price: float


MATERIALS = {
    "aluminium": Material(5e3, 10e6, 4e6, 0.5235, 0.2405),
    "brass": Material(8e3, 16e6, 6e6, 0.5584, 0.2566),
    "cast_iron": Material(8e3, 14e6, 6e6, 0.0489, 0.0224),
    "steel": Material(30e3, 30e6, 12e6, 0.1047, 0.0481),
}


def pressure_vessel(shell: float, head: float, radius: float, length: float) -> Responses:
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return material + welding, [0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000 / volume]


def coil_spring(coils: int, diameter: float, wire: float) -> Responses:
    load, preload = 1000, 300
    index = diameter / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = 8 * wahl_factor * load * diameter / (math.pi * wire**3)
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    free_length = load / stiffness + 1.05 * (coils + 2) * wire
    travel = (load - preload) / stiffness
    volume = math.pi**2 * diameter * wire**2 * (coils + 2) / 4
    return volume, [stress / 189_000, free_length / 14, 0.2 / wire, 3 / index, preload / stiffness / 6, 1.25 / travel]


def gear_train(driver1: int, driver2: int, follower1: int, follower2: int) -> Responses:
    return (1 / 6.931 - driver1 * driver2 / (follower1 * follower2)) ** 2, []


def concrete_beam(steel_area: float, depth: int, width: float) -> Responses:
    moment = 180 + 7.375 * steel_area**2 / width
    return 29.4 * steel_area + 0.6 * depth * width, [depth / width / 4, moment / (steel_area * depth)]


def speed_reducer(
    face: float, module: float, teeth: int, length1: float, length2: float, shaft1: float, shaft2: float
) -> Responses:
    pitch = module * teeth
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    hubs = 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    shafts = 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    return gears + hubs + shafts, [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        math.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        math.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]


def welded_beam(material: str, joint: str, weld: float, height: float, width: float, overlap: float) -> Responses:
    load, span = 6000, 14
    strength, young, shear, weld_price, bar_price = MATERIALS[material]
    if joint == "two_sided":
        seam = overlap
        polar_moment = math.sqrt(2) * weld * overlap * ((weld + height) ** 2 / 4 + overlap**2 / 12)
    else:
        seam = overlap + height
        polar_moment = math.sqrt(2) * weld * (weld + height + overlap) ** 3 / 12
    arm = math.hypot(overlap, weld + height) / 2
    direct, twisting = load / (math.sqrt(2) * weld * seam), load * (span + overlap / 2) * arm / polar_moment
    weld_stress = math.sqrt(direct**2 + twisting**2 + direct * twisting * overlap / arm)
    bending_stress = 6 * load * span / (width * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * width)
    ideal_buckling = 4.013 * height * width**3 * math.sqrt(young * shear) / (6 * span**2)
    buckling = ideal_buckling * (1 - height / (4 * span) * math.sqrt(young / shear))
    cost = (1 + weld_price) * weld**2 * seam + bar_price * height * width * (span + overlap)
    return cost, [weld_stress / (0.577 * strength), bending_stress / strength, deflection / 0.25, load / buckling]


def mixed_problems() -> list[Problem]:
    """Each variable is listed with its value at the optimum."""
    gear = [("driver1", 16), ("driver2", 19), ("follower1", 43), ("follower2", 49)]
    return [
        _problem(
            pressure_vessel,
            (_sixteenths("shell", 99), 0.8125),
            (_sixteenths("head", 99), 0.4375),
            (_real("radius", 10, 200), 42.0984455958),
            (_real("length", 10, 200), 176.636595843),
        ),
        _problem(
            coil_spring,
            (_integer("coils", 1, 70), 9),
            (_real("diameter", 0.6, 3), 1.22304100997),
            (Listed(name="wire", values=WIRE_GAUGES), 0.283),
        ),
        _problem(gear_train, *((_integer(name, 12, 60), teeth) for name, teeth in gear)),
        _problem(
            concrete_beam,
            (Listed(name="steel_area", values=BAR_AREAS), 6.32),
            (_integer("depth", 28, 40), 34),
            (_real("width", 5, 10), 8.5),
        ),
        _problem(
            speed_reducer,
            (_real("face", 2.6, 3.6), 3.5),
            (_real("module", 0.7, 0.8), 0.7),
            (_integer("teeth", 17, 28), 17),
            (_real("length1", 7.3, 8.3), 7.3),
            (_real("length2", 7.3, 8.3), 7.71531991148),
            (_real("shaft1", 2.9, 3.9), 3.3502146661),
            (_real("shaft2", 5, 5.5), 5.28665446498),
        ),
        _problem(
            welded_beam,
            (Categorical(name="material", values=tuple(MATERIALS)), "steel"),
            (Categorical(name="joint", values=("two_sided", "four_sided")), "four_sided"),
            (_sixteenths("weld", 32), 0.1875),
            (Stepped(name="height", lower=2.0, upper=20.0, step=SIXTEENTH), 8.25),
            (_sixteenths("width", 32), 0.25),
            (_real("overlap", 0.1, 10), 1.68417789098),
        ),
    ]


def _problem(model: Callable[..., Responses], *columns: tuple[Variable, Value]) -> Problem:
    optimum = {variable.name: value for variable, value in columns}
    best, ratios = model(**optimum)
    task = Task(variables=tuple(variable for variable, _ in columns), limits=(Limit(upper=1.0),) * len(ratios))
    name = model.__name__
    return from_simulator(lambda design: model(**design), task, name=name, suite="mixed", best=best, optimum=optimum)


def _real(name: str, lower: float, upper: float) -> Real:
    return Real(name=name, lower=float(lower), upper=float(upper))


def _integer(name: str, lower: int, upper: int) -> Stepped:
    return Stepped(name=name, lower=lower, upper=upper, step=1)


def _sixteenths(name: str, most: int) -> Stepped:
    return Stepped(name=name, lower=SIXTEENTH, upper=most * SIXTEENTH, step=SIXTEENTH)
