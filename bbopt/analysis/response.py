"""One quantity's model, with the samples behind it, in the user's units and sign."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bbopt.search.criteria import KnownResponse
from bbopt.surrogates.arrays import Points, Values
from bbopt.surrogates.mixture import Mixture
from bbopt.surrogates.surrogate import Fit, Forecast, Surrogate

TAIL = 0.025  # on either side of an interval


class Band(NamedTuple):
    """A prediction, and its 95% interval."""

    mean: Values
    lower: Values
    upper: Values


@dataclass(frozen=True)
class Response:
    model: Surrogate | KnownResponse
    points: Points  # those that the model was fitted to
    observed: Values  # there
    sign: int = 1  # the model is of the response times this

    @property
    def is_computed(self) -> bool:
        """Whether it is a formula of the variables, and so exact."""
        return isinstance(self.model, KnownResponse)

    def refitted(self, surrogate: Fit) -> "Response":
        return self if self.is_computed else Response(surrogate(self.points, self.observed), self.points, self.observed)

    def guess(self, points: Points) -> Values:
        return self.sign * self.model.guess(points)

    def tamed(self, guesses: Values) -> Values:
        """Kept within a range's width of what has been seen: far from the samples, a warp can multiply any error."""
        if self.is_computed:
            return guesses
        width = np.ptp(self.observed)
        tamed: Values = np.clip(guesses, self.observed.min() - width, self.observed.max() + width)
        return tamed

    def band(self, points: Points) -> Band:
        """Of what a simulation would give, so with its noise."""
        if isinstance(self.model, KnownResponse):
            return Band(*[self.guess(points)] * 3)
        if not isinstance(self.model, Mixture):
            return self.band_of(self.model.predict(points))
        prediction = self.model.predict(points)
        noises = [[part.process.variance * part.process.noise.min()] for part in self.model.components]
        return self.band_of(replace(prediction, scales=np.hypot(prediction.scales, np.sqrt(noises))))

    def band_of(self, prediction: Forecast) -> Band:
        lower, upper = prediction.quantile(TAIL), prediction.quantile(1 - TAIL)
        mean = np.clip(prediction.mean, lower, upper)  # one light and wild component can carry it outside
        return Band(mean, lower, upper) if self.sign > 0 else Band(-mean, -upper, -lower)
