"""Quantities that follow from the outputs and the variables: their values, their gradients and their distributions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bbopt.models.formulas import as_affine
from bbopt.models.observation import Computed
from bbopt.models.space import Space
from bbopt.problem.formula import Formula
from bbopt.surrogates.arrays import Array, Indices, Points
from bbopt.surrogates.shared.prediction import Prediction
from bbopt.surrogates.shared.warps import Warps

Response = Formula | Computed  # the latter needs no simulation

DRAWS = 64  # of the outputs, that are put through a formula
_ONE_SIGMA = 0.16  # the share of draws below the mean less one standard deviation
_FORMULA_DOF = 30.0
_LOGARITHM_CORE = 1e-3  # of the least value seen
_STEP = 1e-6  # of the differences that carry gradients through a formula
_MOST_NUMBERS = 2_000_000  # drawn at a time


class Responses:
    """r responses. One that is affine in one output has that output's own model; others are computed from draws."""

    def __init__(self, responses: Sequence[Response], outputs: Sequence[str], space: Space) -> None:
        self.responses, self._space = tuple(responses), space
        self._column_of = {name: column for column, name in enumerate(outputs)}
        affine = [as_affine(each) if isinstance(each, Formula) else None for each in responses]
        direct = {index: form for index, form in enumerate(affine) if form and form.name in self._column_of}
        self.direct = np.array(list(direct), dtype=np.intp)  # the affine ones
        self.columns = np.array([self._column_of[str(form.name)] for form in direct.values()], dtype=np.intp)
        self.factors = np.array([form.factor for form in direct.values()])
        self.offsets = np.array([form.offset for form in direct.values()])
        self._others = [index for index in range(len(responses)) if index not in direct]

    def __len__(self) -> int:
        return len(self.responses)

    def outputs_of(self, indices: Sequence[int] | Indices) -> Indices:
        """The columns of the outputs that these responses use, each once and in their order."""
        formulas = (self.responses[index] for index in indices)
        names = (step for each in formulas if isinstance(each, Formula) for step in each.steps)
        columns = (self._column_of[name] for name in names if isinstance(name, str) and name in self._column_of)
        return np.array(list(dict.fromkeys(columns)), dtype=np.intp)

    def subset(self, indices: Sequence[int] | Indices) -> "Responses":
        """Those responses, as functions of the outputs that they use and no others."""
        names = list(self._column_of)
        used = [names[column] for column in self.outputs_of(indices)]
        return Responses([self.responses[index] for index in indices], used, self._space)

    def values(self, points: Points, outputs: Array) -> Array:
        """From outputs at the points, (..., m, p), to (..., m, r). It is NaN where a formula has no value."""
        values = np.empty((*outputs.shape[:-1], len(self)))
        values[..., self.direct] = self.factors * outputs[..., self.columns] + self.offsets
        if self._others:
            values[..., self._others] = self._computed(points, outputs[..., self._used])
        return values

    def linearize(self, point: Array, outputs: Array, gradients: Array) -> tuple[Array, Array]:
        """From the outputs at a point, (p,), and their gradients, (p, d), to those of the responses."""
        values, jacobian = np.empty(len(self)), np.empty((len(self), len(point)))
        values[self.direct] = self.factors * outputs[self.columns] + self.offsets
        jacobian[self.direct] = self.factors[:, None] * gradients[self.columns]
        if self._others:
            # Only the formulas are differenced, along the outputs' tangents. They may be undefined beyond the box.
            steps = _STEP * np.eye(len(point))
            moved = np.vstack([point, self._space.box.clip(np.vstack([point + steps, point - steps]))])
            computed = self._computed(moved, outputs[self._used] + (moved - point) @ gradients[self._used].T)
            (above, below), (highs, lows) = np.split(computed[1:], 2), np.split(moved[1:], 2)
            values[self._others] = computed[0]
            jacobian[self._others] = (above - below).T / np.maximum((highs - lows).diagonal(), _STEP)
        return values, jacobian

    def predict(self, points: Points, outputs: Prediction, least_seen: Array | None = None) -> Prediction:
        """A formula's draws are summed up by their median and their spread.

        For responses that are minimized, `least_seen`, (r,), is given. The spread is then that below the median,
        and of the logarithm where the response has been positive. A wide tail would otherwise reach below zero,
        and promise gains that a sum of squares cannot have.
        """
        direct = outputs.of(self.columns).affine(self.factors, self.offsets)
        if not self._others:
            return direct
        quantiles = self._quantiles(points, outputs, (_ONE_SIGMA, 0.5, 1 - _ONE_SIGMA), DRAWS)
        warps = _warps_for(quantiles, None if least_seen is None else least_seen[self._others])
        low, middle, high = warps(quantiles)
        spread = (high - low) / 2 if least_seen is None else middle - low
        others = Prediction.student(middle, spread, _FORMULA_DOF, warps)
        return Prediction.joined([direct, others]).of(np.argsort([*self.direct, *self._others]))

    def quantiles(self, points: Points, outputs: Prediction, probabilities: Sequence[float], draws: int) -> Array:
        """(probabilities, m, r)"""
        quantiles = np.empty((len(probabilities), len(points), len(self)))
        direct = outputs.of(self.columns).affine(self.factors, self.offsets)
        quantiles[:, :, self.direct] = [direct.quantile(probability) for probability in probabilities]
        if self._others:
            quantiles[:, :, self._others] = self._quantiles(points, outputs, probabilities, draws)
        return quantiles

    def _quantiles(self, points: Points, outputs: Prediction, probabilities: Sequence[float], draws: int) -> Array:
        """Of the responses that are not affine. A draw in which a formula has no value is left out."""
        used, draws = outputs.of(self._used), draws if len(self._used) else 1
        step = max(_MOST_NUMBERS // (draws * (1 + len(self._used))), 1)
        blocks = []
        for rows in (slice(start, start + step) for start in range(0, max(len(points), 1), step)):
            part = Prediction(used.components, used.locations[rows], used.scales[rows])
            drawn = np.sort(self._computed(points[rows], part.draws(draws, np.random.default_rng(0))), axis=0)
            places = np.multiply.outer(probabilities, np.maximum(np.isfinite(drawn).sum(axis=0) - 1, 0))
            below, above = (np.take_along_axis(drawn, end(places).astype(np.intp), 0) for end in (np.floor, np.ceil))
            blocks.append(below + (places % 1) * (above - below))
        return np.concatenate(blocks, axis=1)

    def _computed(self, points: Points, used: Array) -> Array:
        """The responses that are not affine, from the outputs that they use."""
        names = {name: used[..., index] for index, name in enumerate(self._used_names)}
        columns = {**(self._space.columns(points) if self._needs_variables else {}), **names}
        computed = np.empty((*used.shape[:-1], len(self._others)))
        for place, index in enumerate(self._others):
            response = self.responses[index]
            computed[..., place] = response.values(columns) if isinstance(response, Formula) else response(columns)
        return computed

    @cached_property
    def _used(self) -> Indices:
        return self.outputs_of(self._others)

    @cached_property
    def _used_names(self) -> list[str]:
        names = list(self._column_of)
        return [names[column] for column in self._used]

    @cached_property
    def _needs_variables(self) -> bool:
        others = (self.responses[index] for index in self._others)
        return any(not isinstance(each, Formula) or each.names - self._column_of.keys() for each in others)


def _warps_for(values: Array, least_seen: Array | None) -> Warps:
    """Logarithms for the responses whose least value is positive; for the others, a scaling to the order of 1."""
    sizes = np.abs(np.nan_to_num(values)).max(axis=(0, 1), initial=0.0)
    linear = Warps.linear(np.zeros(len(sizes)), np.where(sizes > 0, sizes, 1.0))
    if least_seen is None:
        return linear
    is_positive = least_seen > 0
    widths = np.where(is_positive, _LOGARITHM_CORE * least_seen, linear.widths)
    return Warps(linear.centres, widths, np.where(is_positive, 1.0, linear.cores))
