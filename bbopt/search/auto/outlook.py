"""Everything that is believed about a part of the space, and the two ways to choose a point by it."""

from dataclasses import dataclass, replace

import numpy as np

from bbopt.problem.limit import Limit
from bbopt.search.auto.subproblem import Solution, solve
from bbopt.search.criteria import Models
from bbopt.search.domain import Domain
from bbopt.search.projection import Region
from bbopt.search.space import Box
from bbopt.surrogates.arrays import Array, Points, Values
from bbopt.surrogates.classifier import Classifier
from bbopt.surrogates.kinks import Branch

MARGIN = 1.0  # a step aims this many standard deviations inside a limit
NARROW = 12.0  # or at the middle of a band that is fewer than so many wide
MARGIN_COST = 0.3  # but it gives up at most this share of its gain for that
WIDEST, WIDENING_COST = 3.0, 0.05  # and goes up to so many times as far, for this share
CRASH_MARGIN = 0.5  # standard deviations on the side where runs succeed


@dataclass(frozen=True)
class Outlook:
    models: Models
    crashes: Classifier | None
    domain: Domain
    optimism: float = 0.0  # the optimum is that of the objective less so many standard deviations
    branch: Branch | None = None  # or that of this piece of an objective with kinks

    def log_promise(self, best: float, points: Points, blur: Array | None = None) -> Values:
        """ln of the expected improvement times the probabilities of being feasible and of running."""
        total = self.models.objective.predict(points).log_improvement(best)
        for index, (model, limit) in enumerate(zip(self.models.constraints, self.models.limits, strict=True)):
            if limit == Limit():  # a further objective
                continue
            prediction = model.predict(points)
            if np.isfinite(limit.upper - limit.lower):
                extra = 0.0 if blur is None else blur[index]
                total += prediction.log_plausibility(limit.lower - extra, limit.upper + extra)
            else:
                total += prediction.log_probability(limit.lower, limit.upper)
        return total + self.crashes.log_success(points) if self.crashes else total

    def optimum(self, start: Array, box: Box, to_beat: float | None, misses: Array | float = 0.0) -> Solution:
        """The predicted optimum in the box, moved inside its limits by a margin so that it comes out feasible.

        `misses` are those of the start. A search that keeps landing just outside has models that are too sure.
        """
        problem = self._problem()
        solution = solve(problem, start, box)
        space = self.domain.space
        if (space.ordered & (box.lower < box.upper)).any():
            # Rounding one variable after another may end at worse levels than those of the start.
            staying = solve(problem, start, box.around(start, 1.0, space.real))
            solution = min(self._dive(problem, solution, box), staying, key=_rank)
            box = box.around(solution.point, 1.0, space.real)
        if not self.models.limits or not solution.attainable or not (box.lower < box.upper).any():
            return solution
        count = len(self.models.limits)
        errors = np.array([model.predict(solution.point[None]).std[0] for model in self.models.constraints])
        widths = (problem.upper - problem.lower)[1 : count + 1]
        margins = np.where(widths < NARROW * errors, widths / 2, np.clip(misses, MARGIN * errors, widths / 2))
        if to_beat is not None and (cost := margins @ solution.prices[:count]) > 0:
            affordable = (to_beat - solution.values[0]) / cost
            factor = np.clip(MARGIN_COST * affordable, 0.0, 1.0) * np.clip(WIDENING_COST * affordable, 1.0, WIDEST)
            margins = np.minimum(factor * margins, widths / 2)
        margins = np.pad(margins, (1, len(problem.lower) - count - 1))
        tightened = replace(problem, lower=problem.lower + margins, upper=problem.upper - margins)
        if tightened.violated(solution.values).any():
            safer = solve(tightened, solution.point, box)
            return replace(solution, point=safer.point, values=safer.values) if safer.attainable else solution
        return solution

    def _problem(self) -> Region:
        limits = [Limit(), *self.models.limits, *(constraint.limit for constraint in self.domain.constraints)]
        if self.crashes:
            limits.append(Limit(lower=CRASH_MARGIN))
        if self.branch:
            limits += [Limit(lower=0.0)] * self.branch(self.domain.space.box.lower[None])[1].size
        return Region.of(self._functions, limits)

    def _functions(self, points: Points) -> Array:
        columns = [self.models.guesses(points, self.optimism)]
        if self.domain.constraints:
            columns.append(self.domain.region.functions(points))
        if self.crashes:
            columns.append(np.divide(*self.crashes.latent(points)))
        if self.branch:
            columns[0][:, 0], heights = self.branch(points)
            columns.append(heights)
        return np.column_stack(columns)

    def _dive(self, problem: Region, solution: Solution, box: Box) -> Solution:
        """Holds one ordered variable after another at the better of the two levels beside its relaxed optimum."""
        space = self.domain.space
        for column in np.flatnonzero(space.ordered & (box.lower < box.upper)):
            nearest = space.snap(solution.point[None])[0]
            beyond = space.shifted(nearest, int(np.sign(solution.point[column] - nearest[column])))
            branches = []
            for level in sorted({nearest[column], beyond[column]}):
                held = np.arange(space.dimension) == column
                branch = Box(np.where(held, level, box.lower), np.where(held, level, box.upper))
                branches.append((solve(problem, branch.clip(solution.point), branch), branch))
            solution, box = min(branches, key=lambda pair: _rank(pair[0]))
        return solution


def _rank(solution: Solution) -> tuple[bool, float]:
    return not solution.attainable, float(solution.values[0])
