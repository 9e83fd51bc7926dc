"""Predictions for a reader: what a simulation would give, with intervals that its earlier results bear out."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from bbopt.models.models import Models
from bbopt.surrogates.arrays import Array, Mask, Points
from bbopt.surrogates.shared.prediction import Prediction

NEIGHBOURS = 8  # samples whose errors widen the intervals at a point
LOCAL_REACH = 0.05  # the root mean square of the coordinates' changes, within which local models have a say
_MOST_DIGITS = 8  # an output with more was not rounded enough to matter

Answer = TypeVar("Answer")


class Forecaster:
    """Many quantities are asked for at the same points, so it keeps its last answers."""

    def __init__(self, models: Models, local: Models | None = None) -> None:
        """`local` holds models of the neighbourhood of their first sample, which is the best design."""
        self.models, self._local = models, local
        self.medians = _LastAnswer(models.outputs.medians)
        self.predict = _LastAnswer(self._predict)

    @cached_property
    def left_out(self) -> Prediction:
        """Of the outputs at each sample, from the others."""
        samples = self.models.samples
        return self.models.outputs.leave_one_out(samples.points, self.models.fitted_values)

    def _predict(self, points: Points) -> Prediction:
        """One variance for the whole space can be too small where an output is roughest, or where it is rounded."""
        prediction = self.models.outputs.predict(points, with_noise=True)
        components = prediction.components
        distances = cdist(points, self.models.samples.points)
        nearest = np.argsort(distances, axis=1)[:, :NEIGHBOURS]
        inflation = np.maximum(self._squared_scores[nearest].mean(axis=1), 1.0)
        medians = components.warps.inverse(prediction.locations)
        steps = _last_digit(medians, *self._digits[:, components.owners]) * components.warps.slopes(medians)
        # Both the simulation that is predicted and the samples beside it are rounded, each uniformly.
        variances = inflation * prediction.scales**2 + steps**2 / 6 + self._disagreement(points, prediction) ** 2
        return Prediction(components, prediction.locations, np.sqrt(variances))

    def _disagreement(self, points: Points, prediction: Prediction) -> Array:
        """(m, c): how far the local models differ, fading with the distance from the best design.

        The samples there lie along the active limits, so leaving one out does not test a slope across them.
        """
        differences = np.zeros_like(prediction.locations)
        if self._local is None:
            return differences
        distances = np.sqrt(np.mean((points - self._local.samples.points[0]) ** 2, axis=1)) / LOCAL_REACH
        near, components = distances < 1, prediction.components
        if near.any():
            medians = self._local.outputs.medians(points[near])[:, components.owners]
            gaps = np.nan_to_num(components.warps(medians) - prediction.locations[near])
            differences[near] = gaps * (1 - distances[near, None] ** 2)
        return differences

    @cached_property
    def _squared_scores(self) -> Array:
        """(k, c): each sample's error when it is left out, in units of the error that was expected."""
        left_out, components = self.left_out, self.left_out.components
        warped = components.warps(self.models.fitted_values[:, components.owners])
        return np.nan_to_num(np.square((warped - left_out.locations) / left_out.scales), nan=1.0)

    @cached_property
    def _digits(self) -> Array:
        """(2, p): the decimal places and the significant digits that each output is printed to, or infinity."""
        values = np.nan_to_num(self.models.fitted_values)
        exponents = _exponents(values)
        top = exponents.max(axis=0)
        places, digits = np.full((2, values.shape[1]), np.inf)
        for count in range(_MOST_DIGITS, 0, -1):
            digits[_are_whole(values * 10.0 ** (count - 1 - exponents))] = count
            is_fixed = _are_whole(values * 10.0 ** (count - 1 - top))
            places[is_fixed] = (count - 1 - top)[is_fixed]
        return np.where(np.ptp(values, axis=0) > 0, [places, digits], np.inf)


def _last_digit(values: Array, places: Array, digits: Array) -> Array:
    """What a unit in the last printed digit is worth."""
    steps: Array = np.maximum(10.0**-places, 10.0 ** (_exponents(values) + 1 - digits))
    return steps


def _exponents(values: Array) -> Array:
    exponents: Array = np.floor(np.log10(np.maximum(np.abs(values), 1e-290)))
    return exponents


def _are_whole(values: Array) -> Mask:
    return np.asarray((np.abs(values - np.rint(values)) < 1e-6).all(axis=0))


class _LastAnswer(Generic[Answer]):
    def __init__(self, function: Callable[[Points], Answer]) -> None:
        self._function = function
        self._last: tuple[Points, Answer] | None = None

    def __call__(self, points: Points) -> Answer:
        if self._last is None or not np.array_equal(self._last[0], points):
            self._last = points.copy(), self._function(points)
        return self._last[1]
