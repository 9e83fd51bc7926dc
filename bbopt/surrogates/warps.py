"""Increasing maps from a response to the scale on which a process models it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bbopt.surrogates.arrays import Array, Values


class Warp(Protocol):
    def __call__(self, values: Array) -> Array: ...

    def inverse(self, warped: Array) -> Array: ...

    def log_slope(self, values: Array) -> Array: ...


@dataclass(frozen=True)
class Linear:
    centre: float = 0.0
    width: float = 1.0

    @classmethod
    def standardizing(cls, values: Values) -> "Linear":
        """The map that brings the values to order 1, whatever their size. Equal values all become 0."""
        centre = float(np.median(values))
        return cls(centre, float(np.abs(values - centre).mean()) or abs(centre) or 1.0)

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) / self.width

    def inverse(self, warped: Array) -> Array:
        return self.centre + self.width * warped

    def log_slope(self, values: Array) -> Array:
        return np.full(np.shape(values), -np.log(self.width))
