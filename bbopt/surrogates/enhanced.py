"""Gradient- and Hessian-enhanced processes: derivatives are further samples of the same process."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.composite import SPREAD
from bbopt.surrogates.derivatives import Differentiable, Sites, parts_of, sites_of
from bbopt.surrogates.kernels import Frame, Kernel, gaussian
from bbopt.surrogates.posterior import FADING, Posterior, Structure, WarpedData
from bbopt.surrogates.process import StudentProcess
from bbopt.surrogates.warps import Warp

LOOSE = Structure(gaussian, loose=True, log_prior=-1.0)


class EnhancedData(WarpedData):
    """`derivatives`, (k, 2, d), holds the first and the second along each coordinate, and NaN for those not to use."""

    def __init__(
        self,
        points: Points,
        values: Values,
        derivatives: Array,
        warps: Sequence[Warp],
        frame: Frame,
        noise_aversion: float,
    ) -> None:
        super().__init__(points, values, warps, frame, noise_aversion)
        rows, lowered, columns = np.nonzero(np.isfinite(derivatives))
        # Along a direction that has a length of 1 in the frame, derivatives are about as large as values.
        span = 1 / float(np.linalg.norm(frame.axes[0]))
        directions = span * np.eye(points.shape[1])[columns]
        self.sites = np.vstack([sites_of(points), sites_of(points[rows], directions, lowered + 1)])
        given = derivatives[rows, lowered, columns] * span ** (lowered + 1)
        squared_slopes = lowered * (derivatives[rows, 0, columns] * span) ** 2
        at = values[rows]
        warped = [np.exp(warp.log_slope(at)) * (given + warp.bend(at) * squared_slopes) for warp in warps]
        self.observed = np.vstack([self.values, np.column_stack(warped)])
        self.log_priors += (self.log_slopes - self.log_slopes[0])[:, rows].sum(axis=1)

    def posteriors(self, structures: Sequence[Structure]) -> list[Posterior]:
        smooth = [structure for structure in structures if structure.profile is gaussian and not structure.additive]
        return [_EnhancedPosterior(structure, self) for structure in (*smooth, LOOSE)]


class _EnhancedPosterior(Posterior):
    def __init__(self, structure: Structure, data: EnhancedData) -> None:
        super().__init__(structure, data)
        self._sites = data.sites
        self._points, self._values = _in_frame(data.sites, self.frame), data.observed
        points, _, orders = parts_of(self._points)
        orders = orders[:, 0]
        self._ones = (orders == 0).astype(float)
        radii = (points**2).sum(axis=1)
        self._noise_pattern = SPREAD**orders * (orders > 0 if structure.loose else 1)
        if structure.fading:  # each derivative of the model's error is a power lower
            self._noise_pattern *= (radii / (radii[orders == 0].mean() or 1.0)) ** (FADING - orders)

    def kernel(self, theta: Array) -> Differentiable:
        return Differentiable(*self._lengths_and_shares(theta))

    def process(self, theta: Array, warp: int) -> StudentProcess:
        kernel = _Framed(self.kernel(theta), self.frame)
        return _EnhancedProcess.fit(kernel, self._sites, self._values[:, warp], self.noise(theta), ones=self._ones)


class _EnhancedProcess(StudentProcess):
    def sites(self, points: Points) -> Sites:
        return sites_of(points)


@dataclass(frozen=True)
class _Framed:
    kernel: Kernel
    frame: Frame

    def __call__(self, left: Sites, right: Sites) -> Array:
        return self.kernel(_in_frame(left, self.frame), _in_frame(right, self.frame))

    def diagonal(self, points: Sites) -> Values:
        return self.kernel.diagonal(_in_frame(points, self.frame))


def _in_frame(sites: Sites, frame: Frame) -> Sites:
    points, directions, orders = parts_of(sites)
    return sites_of(frame(points), directions @ frame.axes, orders)
