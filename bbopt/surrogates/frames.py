"""The coordinates in which a model sees the points."""

from dataclasses import dataclass, replace

import numpy as np

from bbopt.surrogates.arrays import Array, Points

UNIFORM_VARIANCE = 1 / 12  # of a coordinate that is uniform over a span of 1
_LEAST_SHARE = 1e-3  # of a variable's lower bound: stands in for an earlier value that has no logarithm


@dataclass(frozen=True, eq=False)
class Frame:
    """Perhaps logarithmic, then shifted to an origin and scaled, and perhaps rotated.

    `zeros` says where each coordinate's variable would be 0. A coordinate with NaN there stays linear.
    """

    origin: Array  # (d,), after the logarithms
    span: float = 1.0
    zeros: Array | None = None  # (d,), negative or NaN
    rotation: Array | None = None  # (d, d)

    @classmethod
    def of_unit_cube(cls, dimension: int, zeros: Array | None = None) -> "Frame":
        return cls(np.full(dimension, 0.5), zeros=zeros)

    @classmethod
    def around(cls, centre: Array, points: Points, zeros: Array | None = None) -> "Frame":
        """The frame in which the points spread about the centre as uniform ones do in the unit cube."""
        origin = cls(np.zeros_like(centre), zeros=zeros)(centre)
        offsets = cls(origin, zeros=zeros)(points)
        return cls(origin, float(np.sqrt(np.mean(offsets**2) / UNIFORM_VARIANCE)) or 1.0, zeros)

    def __call__(self, points: Points) -> Points:
        if self.zeros is not None:
            logarithms = np.log(self._above_zero(points) / -self.zeros) / np.log1p(-1 / self.zeros)
            points = np.where(np.isnan(self.zeros), points, logarithms)
        framed = (points - self.origin) / self.span
        return framed if self.rotation is None else framed @ self.rotation

    def rotated(self, rotation: Array) -> "Frame":
        return replace(self, rotation=rotation)

    def push_forward(self, points: Points, directions: Array) -> Array:
        """What the directions at the points become in the frame."""
        framed = directions * self._rates(points)
        return framed if self.rotation is None else framed @ self.rotation

    def pull_back(self, point: Array, gradients: Array) -> Array:
        """Gradients in the frame, (c, d), as gradients by the point's own coordinates."""
        unrotated = gradients if self.rotation is None else gradients @ self.rotation.T
        return unrotated * self._rates(point)

    def _rates(self, points: Points) -> Array | float:
        if self.zeros is None:
            return 1 / self.span
        of_logarithms = 1 / (self._above_zero(points) * np.log1p(-1 / self.zeros))
        return np.where(np.isnan(self.zeros), 1.0, of_logarithms) / self.span

    def _above_zero(self, points: Points) -> Array:
        assert self.zeros is not None
        return np.maximum(points - self.zeros, -_LEAST_SHARE * self.zeros)
