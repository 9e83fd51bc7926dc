"""Calibrations: a simulated curve is to match a measured one, which is the curve at the truth plus noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import least_squares

from bbopt.models.goals import formulas_of_residuals
from bbopt.problem.variables import Design, Real
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array
from benchmarks.problems.problem import Outcome, Problem, standard_budget
from benchmarks.score import LARGE_TARGETS

NOISE = 0.01  # of the curve's standard deviation
LOGARITHMIC_FROM = 100.0  # a variable whose bounds have this ratio is searched by its logarithm


@dataclass(frozen=True)
class Calibration:
    curve: Callable[[Array], Array]
    bounds: Sequence[tuple[float, float]]
    truth: Sequence[float]
    suite: str = "curves"

    @cached_property
    def clean(self) -> Array:
        return self.curve(np.array(self.truth, dtype=float))

    @cached_property
    def measured(self) -> Array:
        wobble = np.sqrt(2) * np.sin(12.9898 * np.arange(len(self.clean)) ** 2)
        measured: Array = self.clean + NOISE * self.clean.std() * wobble
        return measured

    def residuals(self, x: Array) -> Array:
        return self.curve(x) - self.measured

    def problem(self) -> Problem:
        variables = tuple(
            Real(name=f"x{number}", lower=lower, upper=upper, log=lower > 0 and upper >= LOGARITHMIC_FROM * lower)
            for number, (lower, upper) in enumerate(self.bounds, 1)
        )
        ends = np.transpose(self.bounds)
        fit = least_squares(self.residuals, self.truth, bounds=ends, x_scale=np.abs(self.truth), ftol=1e-14)
        best = 2 * float(fit.cost)

        def evaluate(design: Design) -> Outcome:
            residuals = self.residuals(np.array([design[variable.name] for variable in variables], dtype=float))
            objective = float(residuals @ residuals)
            return Outcome(objective, error=objective / best - 1, residuals=residuals)

        task = Task(variables=variables, formulas=formulas_of_residuals(constraints=0))
        return Problem(
            name=self.curve.__name__,
            suite=self.suite,
            task=task,
            evaluate=evaluate,
            best=best,
            optimum={variable.name: float(value) for variable, value in zip(variables, fit.x, strict=True)},
            budget=standard_budget(task, LARGE_TARGETS),
            targets=LARGE_TARGETS,
        )


def ringing(x: Array) -> Array:
    """A step response. A wrong frequency gives false minima."""
    gain, frequency, damping, delay = x
    t = np.maximum(np.linspace(0, 6, 120) - delay, 0)
    turn = frequency * np.sqrt(1 - damping**2)
    swing = np.cos(turn * t) + damping * frequency / turn * np.sin(turn * t)
    return np.asarray(gain * (1 - np.exp(-damping * frequency * t) * swing))


def spill(x: Array) -> Array:
    """Two spills of a pollutant in a channel (Bliznyuk et al. 2008)."""
    mass, diffusion, place, time = x
    s, t = np.meshgrid([0, 1, 2.5], [15, 30, 45, 60])

    def plume(s: Array, t: Array) -> Array:
        return np.asarray(mass / np.sqrt(4 * np.pi * diffusion * t) * np.exp(-(s**2) / (4 * diffusion * t)))

    return (plume(s, t) + np.where(t > time, plume(s - place, np.maximum(t - time, 1e-9)), 0)).ravel()


def diode(x: Array) -> Array:
    """The voltage of a diode with series resistance and high injection, over seven decades of current."""
    saturation, ideality, resistance, knee = x
    current = np.logspace(-7, 0, 50)
    ideal = (current**2 / knee + np.sqrt(current**4 / knee**2 + 4 * current**2)) / 2
    return np.asarray(ideality * 0.02585 * np.log1p(ideal / saturation) + resistance * current)


def tensile(x: Array) -> Array:
    """Stress against strain: elastic, and then Voce's and linear hardening. The yield point is a kink."""
    modulus, yield_stress, saturation, rate, slope = x
    strain = np.concatenate([np.linspace(0, 0.005, 20), np.linspace(0.007, 0.15, 60)])
    plastic = np.maximum(strain - yield_stress / modulus, 0)
    hardening = saturation * (1 - np.exp(-rate * plastic)) + slope * plastic
    return np.asarray(np.minimum(modulus * strain, yield_stress) + hardening)


def relaxation(x: Array) -> Array:
    """A Prony series of three terms, which can change places."""
    return np.asarray(x[0] + x[1:4] @ np.exp(-np.logspace(-2, 3, 80) / x[4:7, None]))


def spectrum(x: Array) -> Array:
    """Three overlapping peaks on a sloping background."""
    at = np.linspace(0, 10, 200)
    return np.asarray(x[0] + x[1] * at + x[2:5] @ (1 / (1 + ((at - x[5:8, None]) / x[8:11, None]) ** 2)))


def aquifer(x: Array) -> Array:
    """The heads along an aquifer of 20 zones of unknown conductance, in three pumping tests."""
    links = np.repeat(x, 2)
    bands = np.array([np.append(0, -links[1:-1]), links[:-1] + links[1:], np.append(-links[1:-1], 0)])
    return np.asarray(solve_banded((1, 1), bands, np.eye(len(links) - 1)[:, [7, 19, 31]]).T.ravel())


def kinetics(x: Array) -> Array:
    """The middle species of two first-order reactions, at three temperatures."""
    first, first_energy, second, second_energy, initial = x
    coldness = 1 / np.array([[320], [340], [360]]) - 1 / 340
    made, lost = first * np.exp(-first_energy * coldness), second * np.exp(-second_energy * coldness)
    t = np.linspace(0.5, 30, 20)
    return np.asarray(initial * made / (lost - made + 1e-12) * (np.exp(-made * t) - np.exp(-lost * t))).ravel()


def resonances(x: Array) -> Array:
    """The response of two masses on springs and dampers, in decibels."""
    first, second, mass, first_damper, second_damper = x
    rate = np.linspace(0.2, 4, 150)
    outer, inner = first + 1j * rate * first_damper, second + 1j * rate * second_damper
    tuned = inner - mass * rate**2
    return np.asarray(20 * np.log10(np.abs(tuned / ((outer + inner - rate**2) * tuned - inner**2))))


def epidemic(x: Array) -> Array:
    """The daily cases of an outbreak with a latent stage, whose spread is curbed from some day on."""
    spread, onset, recovery, seed, curb, day = x
    susceptible, exposed, infectious, cases = 1.0, seed, 0.0, []
    for t in np.arange(0, 120, 0.5).tolist():
        infected = 0.5 * spread * (1 - curb / (1 + np.exp((day - t) / 3))) * susceptible * infectious
        fallen_ill = 0.5 * onset * exposed
        susceptible, exposed = susceptible - infected, exposed + infected - fallen_ill
        infectious += fallen_ill - 0.5 * recovery * infectious
        cases.append(fallen_ill)
    return np.array(cases[::4])


_ZONES = np.arange(20)
CALIBRATIONS = (
    Calibration(ringing, [(0.5, 3), (1, 12), (0.02, 0.9), (0, 1)], [1.3, 8.6, 0.14, 0.23]),
    Calibration(spill, [(7, 13), (0.02, 0.12), (0.01, 0.99), (30.01, 30.295)], [11.2, 0.045, 0.81, 30.1]),
    Calibration(diode, [(1e-15, 1e-7), (1, 2.5), (0.01, 10), (1e-3, 10)], [2.5e-9, 1.75, 0.6, 0.04]),
    Calibration(tensile, [(5e4, 3e5), (100, 700), (20, 600), (2, 300), (1, 2000)], [2.05e5, 310, 180, 45, 600]),
    Calibration(relaxation, [(0.1, 5), *[(0.1, 8)] * 3, *[(0.01, 1000)] * 3], [1.2, 5, 2.5, 1.5, 0.08, 2.1, 70]),
    Calibration(
        spectrum,
        [(0, 2), (-0.2, 0.2), *[(0.5, 8)] * 3, (1, 4), (3.5, 6.5), (6, 9), *[(0.1, 1.5)] * 3],
        [0.7, 0.06, 3, 6, 2, 3.3, 4.4, 8.1, 0.45, 0.3, 0.7],
    ),
    Calibration(aquifer, [(0.1, 10)] * 20, np.exp(1.2 * np.sin(0.9 * _ZONES) + 0.4 * np.cos(2.7 * _ZONES)).tolist()),
    # Of other kinds, so that a gain on those above is seen to be general.
    Calibration(
        kinetics,
        [(0.01, 3), (2e3, 12e3), (0.003, 1), (2e3, 12e3), (0.5, 3)],
        [0.5, 5200, 0.04, 8900, 1.2],
        "more-curves",
    ),
    Calibration(
        resonances, [(0.5, 5), (0.1, 2), (0.1, 1), (0.005, 1), (0.005, 1)], [1.7, 0.7, 0.3, 0.1, 0.03], "more-curves"
    ),
    Calibration(
        epidemic,
        [(0.2, 1.2), (0.1, 0.6), (0.05, 0.4), (1e-6, 1e-3), (0.1, 0.9), (20, 70)],
        [0.8, 0.25, 0.18, 8e-5, 0.65, 38],
        "more-curves",
    ),
)


def curve_problems() -> list[Problem]:
    return [calibration.problem() for calibration in CALIBRATIONS]
