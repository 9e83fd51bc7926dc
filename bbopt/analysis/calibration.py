"""How well the data determine the parameters of a least-squares fit (Bates and Watts 1988).

The residuals are linearized at the best run, in the search's coordinates, so a logarithmic variable
gets an interval of its logarithm. An interval is the whole of the variable's range wherever nothing
narrower can be vouched for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from bbopt.analysis.jacobian import Jacobian, jacobians_at
from bbopt.analysis.linearized_fit import LinearizedFit, LinearLimits
from bbopt.analysis.study import NUMERICAL_TROUBLE
from bbopt.models.observation import Observation
from bbopt.models.samples import ends_of
from bbopt.models.space import Space
from bbopt.problem.limit import Limit
from bbopt.problem.variables import Real
from bbopt.search.differences import with_gradient
from bbopt.search.domain import Domain
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array, Mask, Values

WIDEST = 0.5  # of a variable's range: an interval with a larger half-width says nothing
MOST_ERROR = 0.5  # the relative error in a parameter's effect, beyond which it is unresolved
SHORT_STEP = 0.02  # of a variable's range: the linearization is trusted this far in any case
LINKED = 0.3  # undetermined parameters with this correlation can make up for each other
PARTNERS = 0.95  # with this correlation to a confounded parameter, an unresolved one is so too
WIDEST_OF_PARTNER = 0.1  # and so is one whose half-width is larger than this
_DIFFERENCE_STEP = 1e-6

# Why there are no intervals at all.
Obstacle = Literal["few measurements", "few runs", "not converged"]
# A parameter that is determined has an interval. An idle one has no effect, others can make up for
# a confounded one, and the runs do not clearly show the effect of an unresolved one.
Verdict = Literal["determined", "idle", "confounded", "unresolved"]


@dataclass(frozen=True)
class Parameter:
    variable: Real
    value: float
    lower: float
    upper: float
    verdict: Verdict


@dataclass(frozen=True)
class Calibration:
    """The intervals of the free real variables. The others are held as in the best run."""

    parameters: tuple[Parameter, ...]
    covariance: Array  # in the variables' own units
    measurements: int
    obstacle: Obstacle | None = None
    is_settled: bool = False  # whether the best run is within its uncertainty of the optimum
    is_uneven: bool = False  # whether the residuals are too unlike in size to share one variance

    @property
    def correlations(self) -> Array:
        return _correlations(self.covariance)

    def with_verdict(self, verdict: Verdict) -> Mask:
        return np.array([each.verdict == verdict for each in self.parameters], dtype=bool)

    @property
    def confounded(self) -> list[list[Parameter]]:
        """The groups of parameters within which one can make up for another."""
        members = np.flatnonzero(self.with_verdict("confounded"))
        if not len(members):
            return []
        are_linked = np.abs(self.correlations[np.ix_(members, members)]) > LINKED
        count, labels = connected_components(are_linked)
        groups = (members[labels == label] for label in range(count))
        return [[self.parameters[index] for index in group] for group in groups]


def calibrate(
    task: Task, successes: Sequence[Observation], residuals: Array, best: int
) -> Calibration:
    """Estimates the parameters' intervals at the success whose index is `best`.

    `residuals` has a row for each success, weighted so that its squares add up to the sum that is
    minimized.
    """
    residuals = residuals[:, residuals.any(axis=0)]  # a point with no weight is no measurement
    measurements = residuals.shape[1]
    fit = _BestFit(task, successes, best, measurements)
    if not 0 < len(fit.variables) < measurements:
        return fit.without_intervals("few measurements")
    residuals = residuals / (np.abs(residuals[best]).max() or 1.0)
    try:
        candidates = [
            LinearizedFit.of(jacobian, residuals[best], fit.limits(jacobian), fit.space.real)
            for jacobian in jacobians_at(best, fit.points, residuals)
        ]
        if not candidates:
            return fit.without_intervals("few runs")
        most_exact = min(candidates, key=lambda each: np.minimum(each.errors, 1.0).sum())
        return fit.with_intervals(most_exact)
    except (*NUMERICAL_TROUBLE, RuntimeError):  # the last is from `nnls`
        return fit.without_intervals("few runs")


class _BestFit:
    """The best run among the others. It converts between the variables and their coordinates."""

    def __init__(
        self, task: Task, successes: Sequence[Observation], best: int, measurements: int
    ) -> None:
        self._task = task
        self._successes = successes
        self._best = best
        self._measurements = measurements
        self._design = successes[best].design
        designs = [each.design for each in successes]
        self.space = Space(task.variables, designs)
        self.points = self.space.encode(designs)
        self._rates = {  # each real variable's derivative by its coordinate
            name: rate
            for name, column, (rate, _) in self.space.rates(self._design)
            if self.space.real[column]
        }
        self.variables = [
            each for each in task.variables if isinstance(each, Real) and each.name in self._rates
        ]

    def without_intervals(self, obstacle: Obstacle) -> Calibration:
        parameters = tuple(self._undetermined(each, "unresolved") for each in self.variables)
        unknown = np.full((len(parameters), len(parameters)), np.nan)
        return Calibration(parameters, unknown, self._measurements, obstacle)

    def with_intervals(self, fit: LinearizedFit) -> Calibration:
        if not (fit.is_near | (np.abs(fit.step) <= SHORT_STEP)).all():
            return self.without_intervals("not converged")
        verdicts = list(map(_verdict, fit.half_widths, fit.half_widths_alone, fit.errors))
        # Each effect is told apart from the others, so many unclear ones spoil the rest.
        if verdicts.count("unresolved") > len(verdicts) / 2:
            return self.without_intervals("few runs")
        verdicts = _with_partners(verdicts, fit)
        half_widths = fit.half_widths / (1 - np.minimum(fit.errors, MOST_ERROR))
        down = np.minimum(fit.step - half_widths, 0.0)
        up = np.maximum(fit.step + half_widths, 0.0)
        rates = np.array(list(self._rates.values()))
        return Calibration(
            self._parameters(down, up, verdicts),
            fit.covariance * np.outer(rates, rates),
            self._measurements,
            is_settled=bool(fit.is_near.all()),
            is_uneven=fit.is_uneven,
        )

    def limits(self, jacobian: Jacobian) -> LinearLimits:
        """The bounds, the simulated constraints and the known ones, linearized at the best run."""
        space = self.space
        point = self.points[self._best]
        limits = [Limit(0.0, 1.0)] * len(self.variables)
        values = [point[space.real]]
        gradients = [np.eye(len(point))[space.real]]

        simulated = np.array([each.constraints for each in self._successes])
        differences = simulated[jacobian.rows] - simulated[self._best]
        limits += self._task.limits
        values.append(simulated[self._best])
        gradients.append((jacobian.weights @ differences).T)

        known = self._task.known_constraints
        if known:
            functions = Domain(space, known, []).region.functions
            at_point, columns = with_gradient(functions, point, _DIFFERENCE_STEP, space.box)
            limits += [constraint.limit for constraint in known]
            values.append(at_point)
            gradients.append(columns.T)

        normals = np.vstack(gradients)[:, space.real]
        margins = np.array(ends_of(limits)) - np.concatenate(values)
        lengths = np.linalg.norm(normals, axis=1)
        kept = lengths > 0
        lower, upper = margins[:, kept] / lengths[kept]
        return LinearLimits(normals[kept] / lengths[kept, None], lower, upper)

    def _parameters(
        self, down: Values, up: Values, verdicts: Sequence[Verdict]
    ) -> tuple[Parameter, ...]:
        corners = np.tile(self.points[self._best], (2, 1))
        corners[:, self.space.real] += [down, up]
        lowest, highest = map(self.space.design, corners)
        parameters = []
        for variable, verdict in zip(self.variables, verdicts, strict=True):
            if verdict == "determined":
                value = float(self._design[variable.name])
                lower = min(float(lowest[variable.name]), value)
                upper = max(float(highest[variable.name]), value)
                parameters.append(Parameter(variable, value, lower, upper, verdict))
            else:
                parameters.append(self._undetermined(variable, verdict))
        return tuple(parameters)

    def _undetermined(self, variable: Real, verdict: Verdict) -> Parameter:
        """The parameter with the whole of its range for an interval."""
        value = float(self._design[variable.name])
        lower = min(variable.lower, value)
        upper = max(variable.upper, value)
        return Parameter(variable, value, lower, upper, verdict)


def _verdict(half_width: float, half_width_alone: float, error: float) -> Verdict:
    if half_width < WIDEST:
        return "determined" if error < MOST_ERROR else "unresolved"
    if half_width / (1 + error) < WIDEST:
        return "unresolved"
    return "confounded" if half_width_alone < half_width / 3 else "idle"


def _with_partners(verdicts: list[Verdict], fit: LinearizedFit) -> list[Verdict]:
    """The verdicts, with "confounded" for the parameters that make up for a confounded one.

    One parameter's bounds can cut its partner's interval short. The valley that they share may
    be curved, so a wide linear interval along it cannot be vouched for.
    """
    is_confounded = np.array(verdicts) == "confounded"
    is_partner = (np.abs(_correlations(fit.covariance)[is_confounded]) > PARTNERS).any(axis=0)
    is_wide = (np.array(verdicts) == "determined") & (fit.half_widths > WIDEST_OF_PARTNER)
    is_doubtful = is_wide | (np.array(verdicts) == "unresolved")
    return [
        "confounded" if joins else verdict
        for verdict, joins in zip(verdicts, is_partner & is_doubtful, strict=True)
    ]


def _correlations(covariance: Array) -> Array:
    deviations = np.sqrt(covariance.diagonal())
    correlations: Array = covariance / deviations / deviations[:, None]
    return correlations
