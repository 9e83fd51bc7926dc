"""Where and what a process observes: values at the samples, and derivatives along the coordinates."""

from dataclasses import dataclass, field

import numpy as np

from bbopt.surrogates.arrays import Array, Indices, Points, Values
from bbopt.surrogates.derivatives import sites_of
from bbopt.surrogates.frames import Frame


def _no_indices() -> Indices:
    return np.empty(0, dtype=np.intp)


@dataclass(frozen=True)
class Sites:
    """A value at each point, and then one derivative for each entry of `rows`, `axes` and `orders`."""

    points: Points
    rows: Indices = field(default_factory=_no_indices)
    axes: Indices = field(default_factory=_no_indices)
    orders: Indices = field(default_factory=_no_indices)
    step: float = 1.0  # the unit of length of the derivatives, which makes them about as large as the values

    def __len__(self) -> int:
        return len(self.points) + len(self.rows)

    @property
    def has_derivatives(self) -> bool:
        return len(self.rows) > 0

    @property
    def samples(self) -> Indices:
        """(n,): the sample that each site belongs to."""
        return np.append(np.arange(len(self.points)), self.rows)

    @property
    def all_orders(self) -> Indices:
        """(n,): 0 for a value."""
        return np.append(np.zeros(len(self.points), dtype=np.intp), self.orders)

    @property
    def ones(self) -> Values:
        """(n,): how much of the mean level each site holds."""
        return np.append(np.ones(len(self.points)), np.zeros(len(self.rows)))

    @property
    def directions(self) -> Array:
        """Of the derivatives."""
        directions: Array = self.step * np.eye(self.points.shape[1])[self.axes]
        return directions

    def in_frame(self, frame: Frame, scales: Array | float = 1.0) -> Array:
        """As a `Composite` takes them or, with derivatives, a `Differentiable`."""
        points = frame(self.points) * scales
        if not self.has_derivatives:
            return points
        directions = frame.push_forward(self.points[self.rows], self.directions) * scales
        return np.vstack([sites_of(points), sites_of(points[self.rows], directions, self.orders)])
