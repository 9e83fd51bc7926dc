"""Test functions drawn from a Gaussian process with the correlation exp(-sum theta h^2) (Mayer 2003, chapter 4).

Each is a finite sum of waves, so it can be evaluated anywhere. Frequencies are in units of sqrt(theta).
"""

import math
from dataclasses import dataclass

import numpy as np

from bbopt.surrogates.arrays import Array, Points, Values

HIGHEST_FREQUENCY = 10.0


@dataclass(frozen=True)
class Spectrum:
    frequencies: Array  # (waves, d)
    variances: Array  # (waves,)

    def covariance(self, lags: Points) -> Values:
        covariances: Values = np.cos(lags @ self.frequencies.T) @ self.variances
        return covariances

    @classmethod
    def sampled(cls, waves: int, dimension: int, rng: np.random.Generator) -> "Spectrum":
        """For any dimension. The covariance is right on average, with a variance of at most 1 / (2 waves)."""
        return cls(rng.normal(0, math.sqrt(2), (waves, dimension)), np.full(waves, 1 / waves))

    @classmethod
    def on_a_grid(cls, theta: float, dimension: int) -> "Spectrum":
        """For one or two variables: fine enough that the function does not repeat itself on the unit cube."""
        steps = math.ceil(HIGHEST_FREQUENCY * (6 + math.sqrt(theta)) / (2 * math.pi))
        axes = np.arange(steps + 1), *[np.arange(-steps, steps + 1)] * (dimension - 1)
        nodes = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
        nodes, step = nodes[(nodes**2).sum(axis=1) <= steps**2], HIGHEST_FREQUENCY / steps
        return cls._covering(step * nodes, step**dimension * np.where(nodes[:, 0] > 0, 2, 1))  # with its mirror image

    @classmethod
    def on_rings(cls, rings: int, rng: np.random.Generator) -> "Spectrum":
        """For two variables, with fewer waves than a grid and less visible periods."""
        step, frequencies, areas = HIGHEST_FREQUENCY / (rings - 1), [], []
        for ring in range(rings):
            count = 2 * int(math.pi * ring / 2) + 1
            angles = 2 * np.pi * (np.arange(count) / count + rng.random())
            frequencies.append(ring * step * np.column_stack([np.cos(angles), np.sin(angles)]))
            areas += [np.pi * step**2 * (2 * ring / count or 1 / 4)] * count
        return cls._covering(np.vstack(frequencies), np.array(areas))

    @classmethod
    def _covering(cls, frequencies: Array, volumes: Array) -> "Spectrum":
        density = np.exp(-(frequencies**2).sum(axis=1) / 4) / (4 * np.pi) ** (frequencies.shape[1] / 2)
        return cls(frequencies, volumes * density)


@dataclass(frozen=True)
class RandomFunction:
    frequencies: Array  # (waves, d), on the unit cube
    amplitudes: Array  # (2, waves): of the cosines and of the sines
    level: float

    @classmethod
    def draw(
        cls, spectrum: Spectrum, theta: float | Array, rng: np.random.Generator, level: float = 0.0, std: float = 1.0
    ) -> "RandomFunction":
        amplitudes = std * np.sqrt(spectrum.variances) * rng.standard_normal((2, len(spectrum.variances)))
        return cls(spectrum.frequencies * np.sqrt(theta), amplitudes, level)

    @classmethod
    def from_prior(cls, rng: np.random.Generator) -> "RandomFunction":
        """One of the thesis's set Txxx: one variable, with theta, the variance and the level from her prior."""
        theta, std = 288 / rng.chisquare(4), math.sqrt(2 / rng.chisquare(4))
        return cls.draw(Spectrum.on_a_grid(theta, 1), theta, rng, rng.normal(0, std), std)

    def __call__(self, points: Points) -> Values:
        phases = points @ self.frequencies.T
        values: Values = self.level + np.cos(phases) @ self.amplitudes[0] + np.sin(phases) @ self.amplitudes[1]
        return values

    def gradient(self, points: Points) -> Array:
        phases = points @ self.frequencies.T
        slopes: Array = (np.cos(phases) * self.amplitudes[1] - np.sin(phases) * self.amplitudes[0]) @ self.frequencies
        return slopes
