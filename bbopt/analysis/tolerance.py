"""What makes the rejects among a design's parts, and what a tighter tolerance would bring."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice

import numpy as np

from bbopt.analysis.study import NUMERICAL_TROUBLE
from bbopt.problem.tolerance import Yield
from bbopt.problem.variables import Design
from bbopt.search.auto.trust_region import box_around
from bbopt.search.reliability.estimate import Estimate
from bbopt.search.reliability.limit_states import LimitStates, violated
from bbopt.search.reliability.modeller import ScatterModeller
from bbopt.search.reliability.optimum import reliable_optimum
from bbopt.search.reliability.refinement import given, telling_draws
from bbopt.search.reliability.sampling import plain_deviates
from bbopt.search.reliability.scatter import Scatter
from bbopt.surrogates.arrays import Array, Mask, Values

PAIRS = 256  # of parts, for the shares of the variance
SPREAD_DRAWS = 2048
WIDEST = 0.4  # of the rejects or of the yield, whichever is less: a wider interval does not support a figure
NARROW_ENOUGH = 2e-5  # in any case
MORE_RUNS = (1, 2, 3)  # times t + 1: the counts that are tried out on the models
RADIUS = 0.1  # of each range, within which the design may move once a tolerance is tighter


def is_supported(yield_: Yield) -> bool:
    return yield_.upper - yield_.lower <= max(WIDEST * min(1 - yield_.lower, yield_.upper), NARROW_ENOUGH) or (
        yield_.upper < 0.02
    )


class Vicinity:
    """The runs around one design, and whether they are enough for an analysis."""

    def __init__(self, modeller: ScatterModeller, design: Design) -> None:
        self._modeller, self._point = modeller, modeller.space.encode([design])[0]

    def analysis(self) -> "ToleranceAnalysis | None":
        try:
            states = self._modeller.near(self._point)
        except NUMERICAL_TROUBLE:
            return None
        return None if states is None else ToleranceAnalysis(self._modeller, Estimate(states, self._point))

    def contains(self, designs: Sequence[Design]) -> Mask:
        return self._modeller.within_reach(self._point, self._modeller.space.encode(designs))

    def unvaried(self) -> list[str]:
        return list(compress(self._modeller.scatter.names, self._modeller.unvaried(self._point)))

    def runs_for_a_figure(self) -> int:
        """Where there is no analysis yet."""
        return self._modeller.lacking_runs(self._point) + 2 * (int(self._modeller.is_simulated.sum()) + 1)


@dataclass(frozen=True)
class ToleranceAnalysis:
    """Each part is worked out when it is first asked for."""

    modeller: ScatterModeller
    estimate: Estimate

    @cached_property
    def reject_shares(self) -> Values:
        """(r,): each limit state's. A part that misses several is divided among them."""
        is_violated, weights = violated(self.estimate.medians), self.estimate.draws.weights
        shares: Values = weights / np.maximum(is_violated.sum(axis=1), 1) @ is_violated
        return shares / (shares.sum() or 1.0)

    @cached_property
    def variance_shares(self) -> tuple[Values, Values]:
        """(t,) each: the tolerances' shares in the limits, as those cause rejects, and in the objective.

        They are Sobol's total indices by Jansen's (1999) estimator, scaled to add up to 1.
        """
        states, count = self.estimate.states, len(self.estimate.states.scatter)
        first, second = np.hsplit(plain_deviates(PAIRS, 2 * count), 2)

        def responses(deviates: Array) -> Array:
            parts = states.scatter.parts(self.estimate.design, deviates)
            return np.column_stack([states(parts), states.objective(parts)])

        base = responses(first)
        changes = (responses(np.where(own, second, first)) - base for own in np.eye(count, dtype=bool))
        variances = np.array([np.square(np.nan_to_num(each, posinf=0.0, neginf=0.0)).mean(axis=0) for each in changes])
        shares = variances / np.maximum(variances.sum(axis=0), np.finfo(float).tiny)
        weights = self.reject_shares
        if len(weights) and not weights.any():  # the limit that is nearest, in its own standard deviations
            distances = np.nan_to_num(base[:, :-1].mean(axis=0) / base[:, :-1].std(axis=0), nan=np.inf)
            weights = np.eye(len(weights))[distances.argmin()]
        return shares[:, :-1] @ weights, shares[:, -1]

    @cached_property
    def objectives(self) -> Values:
        """Of a sample of the parts."""
        states = self.estimate.states
        values = states.objective(
            states.scatter.parts(self.estimate.design, plain_deviates(SPREAD_DRAWS, len(states.scatter)))
        )
        return values[np.isfinite(values)]

    def yield_if_halved(self, name: str) -> float:
        """Of the same design, with half that tolerance."""
        rejects = Estimate(self._halved(name), self.estimate.design, is_rough=True).rejects
        ratio = rejects / self.estimate.rejects if self.estimate.rejects else 1.0
        return max(1 - ratio * (1 - self.estimate.yield_.value), 0.0)

    def gain_if_halved(self, name: str, required: float) -> float | None:
        """In the objective, once the design is optimized again for that yield. None if it cannot be reached."""
        before, after = self._optimum(self.estimate.states, required), self._optimum(self._halved(name), required)
        return None if before is None or after is None else max(before - after, 0.0)

    @cached_property
    def runs_needed(self) -> int:
        """About how many more parts would support a figure, if they came out as predicted."""
        estimate = self.estimate
        if is_supported(estimate.yield_):
            return 0
        unit = int(self.modeller.is_simulated.sum()) + 1
        deviates = np.array(list(islice(telling_draws(estimate), MORE_RUNS[-1] * unit)))
        parts = estimate.states.scatter.parts(estimate.design, deviates * self.modeller.is_simulated)
        enough = (count for count in MORE_RUNS if is_supported(given(estimate, parts[: count * unit]).yield_))
        return unit * next(enough, 2 * MORE_RUNS[-1])

    def _halved(self, name: str) -> LimitStates:
        scatter = self.estimate.states.scatter
        halved = replace(scatter.tolerances[name], width=scatter.tolerances[name].width / 2)
        return replace(self.estimate.states, scatter=Scatter(scatter.space, {**scatter.tolerances, name: halved}))

    def _optimum(self, states: LimitStates, required: float) -> float | None:
        if states.scatter not in self._optima:
            design = self.estimate.design
            box = self.modeller.nominal_part_of(box_around(design, RADIUS, self.modeller.space))
            optimum = reliable_optimum(states, design, box, 1 - required)
            self._optima[states.scatter] = optimum.objective if optimum.attainable else None
        return self._optima[states.scatter]

    @cached_property
    def _optima(self) -> dict[Scatter, float | None]:
        return {}
