"""One step of a local search: models of the samples near a centre, optimized within a trust region."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.models.crashes import crashes_near
from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.models import Models
from bbopt.models.samples import Samples, ends_of, violations_of
from bbopt.models.selection import neighbour_count
from bbopt.search.acquisition import LogConstrainedEI, log_improvement_on
from bbopt.search.auto.hidden_kinks import hidden_kinks
from bbopt.search.auto.state import SAME_POINT, TrustRegion
from bbopt.search.auto.trust_region import affordable_margins, box_around, merit, penalties_for
from bbopt.search.situation import Situation
from bbopt.search.sqp import Solution
from bbopt.search.subproblem import Subproblem
from bbopt.surrogates.arrays import Array
from bbopt.surrogates.kinks import Kinked

_ON_EDGE = 0.99  # of the radius


@dataclass(frozen=True, kw_only=True)
class Candidate:
    point: Array
    kind: str  # what the point is, in a few words
    reduction: float  # of the merit, as predicted
    penalties: Array  # (j,): the merit's
    restored_share: float = 1.0  # of the centre's violations, as predicted
    along_crash_edge: bool = False
    resizes: bool = True  # whether its reduction ratio says anything about the radius
    restores: bool = False  # whether it aims at feasibility alone


@dataclass(frozen=True)
class LocalStep:
    situation: Situation
    region: TrustRegion
    centre: Samples  # a single one
    subproblem: Subproblem

    @classmethod
    def of(cls, situation: Situation, region: TrustRegion, centre: Samples) -> "LocalStep | None":
        if situation.samples.succeeded.sum() < FEWEST_SUCCESSES:
            return None
        origin = centre.points[0]
        crashes = crashes_near(situation.samples, origin) if situation.settings.models_crashes else None
        box = box_around(origin, region.radius, situation.space)
        few = neighbour_count(situation.space.free_count, situation.settings.local.final_spare)
        models = situation.modeller.near(origin, few if region.is_final else None)
        margin = region.crash_margin
        if crashes:  # a margin that the centre itself barely keeps would leave no step, and end the search
            own_margin = float(np.divide(*crashes.latent(centre.points))[0])
            margin = min(margin, situation.settings.local.region.most_crash_margin * own_margin)
        return cls(situation, region, centre, Subproblem(models, situation.domain, box, crashes, margin))

    @property
    def models(self) -> Models:
        return self.subproblem.models

    def choose(self, tolerance: float) -> Candidate | None:
        """The predicted optimum, unless the models have been wrong, promise less than `tolerance`, or it is running."""
        along_kinks = self._along_kinks() if self.region.follows_kinks else None
        if along_kinks and along_kinks.reduction > tolerance:
            return along_kinks
        solution = self.subproblem.solve(self._origin)
        restoration = self._restoration(solution) if self._is_restoration_due(solution) else None
        if restoration and not self._is_under_way(restoration):
            return restoration
        predicted = self._candidate(self.subproblem, solution, "the best design predicted")
        if predicted and self._is_under_way(predicted):
            return self._bolder(solution) or self._most_promising(solution)
        is_promising = predicted is not None and predicted.reduction > tolerance
        if is_promising and not self.region.failures:
            return predicted
        exploring = self._most_promising(solution)
        if exploring and not is_promising and self._is_beside_centre(exploring):
            return predicted
        return _best_of(predicted, exploring)

    def forecasts(self, point: Array) -> list[float]:
        """Where kinks are suspected, the objective there without them and with them."""
        if self._kinked is None:
            return []
        return [float(self.models.medians(point[None])[0, 0]), float(self._kinked(point[None])[0])]

    def _candidate(self, subproblem: Subproblem, solution: Solution, kind: str) -> Candidate | None:
        """The solution, backed off from its limits as far as its reduction can pay for."""
        settings, penalties = self.situation.settings.local, self._penalties(solution)
        # The objective at the centre is the model's too, so that noise there is not taken for a reduction.
        penalty_before = float(self.centre.violations[0] @ penalties)
        before = self._objective(subproblem, self._origin) + penalty_before
        if self.centre.limits and solution.attainable:
            margins = subproblem.margins(solution.point, settings.back_off)
            allowance = settings.back_off_cost * (before - solution.objective)
            margins = affordable_margins(margins, self._multipliers(solution), allowance)
            solution = subproblem.backed_off(solution, margins)
        constraints = solution.constraints[: len(penalties)]
        penalty_after = float(violations_of(constraints, *ends_of(self.centre.limits)) @ penalties)
        after = self._objective(subproblem, solution.point) if subproblem.objective else solution.objective
        candidate = Candidate(
            point=solution.point,
            kind=kind,
            reduction=before - after - penalty_after,
            penalties=penalties,
            restored_share=1 - penalty_after / penalty_before if penalty_before and not solution.attainable else 1.0,
            along_crash_edge=subproblem.is_held_by_crashes(solution),
        )
        return self._if_new(candidate)

    def _is_restoration_due(self, solution: Solution) -> bool:
        """Whether the centre's feasible neighbours have gained more on the best design than the next step would."""
        interval = self.situation.settings.restoration_interval(self.situation.space.free_count)
        if self.centre.feasible[0] or self.region.since_feasible < interval or not solution.attainable:
            return False
        return self._gain_if_restored(solution) > max(self._objective_if_restored(solution) - solution.objective, 0.0)

    def _restoration(self, solution: Solution) -> Candidate | None:
        """The nearest design that is very likely feasible: a user may stop at any time, and wants one then."""
        settings, gain = self.situation.settings.local, self._gain_if_restored(solution)
        near = replace(self.subproblem, stays_near=True)
        on_limits = near.solve(self._origin)
        margins = near.margins(on_limits.point, settings.restoration_back_off)
        margins += settings.restoration_overshoot * self.centre.violations[0]
        margins = affordable_margins(margins, self._multipliers(solution), settings.restoration_cost * gain)
        candidate = Candidate(
            point=near.backed_off(on_limits, margins).point,
            kind="the nearest design that is likely to be feasible",
            reduction=gain,
            penalties=self._penalties(solution),
            along_crash_edge=near.is_held_by_crashes(on_limits),
            resizes=False,
            restores=True,
        )
        return self._if_new(candidate)

    def _most_promising(self, solution: Solution) -> Candidate | None:
        """The greatest constrained expected improvement in the region: a point that may prove the models wrong."""
        situation, settings = self.situation, self.situation.settings.local
        improvement = log_improvement_on(self._objective_if_restored(solution))
        models = self.models.conditioned_on(situation.pending)
        acquisition = LogConstrainedEI(models, improvement, self.subproblem.crashes, self.subproblem.crash_margin)
        near, box = np.vstack([self._origin, solution.point]), self.subproblem.box
        points, scores = settings.maximizer.maximize(acquisition, situation.domain, near, situation.rng, box)
        if not len(points):
            return None
        candidate = Candidate(
            point=points[0],
            kind="the most promising design",
            reduction=settings.exploration_weight * float(np.exp(scores[0])),
            penalties=self._penalties(solution),
            resizes=not self.region.trials,
        )
        return self._if_new(candidate)

    def _bolder(self, solution: Solution) -> Candidate | None:
        """For an idle worker, where the region's edge holds the step back: the optimum of a wider one."""
        if np.abs(solution.point - self._origin).max() < _ON_EDGE * self.region.radius:
            return None
        radius = self.situation.settings.local.bolder * self.region.radius
        wider = replace(self.subproblem, box=box_around(self._origin, radius, self.situation.space))
        candidate = self._candidate(wider, wider.solve(solution.point), "a bolder design than the best predicted")
        return None if candidate is None or self._is_under_way(candidate) else candidate

    def _along_kinks(self) -> Candidate | None:
        branches, kind = self._kinked.branches() if self._kinked else [], "the best design along a kink"
        subproblems = (replace(self.subproblem, objective=branch) for branch in branches)
        candidates = (self._candidate(each, each.solve(self._origin), kind) for each in subproblems)
        return _best_of(*(each for each in candidates if each and not self._is_under_way(each)))

    @cached_property
    def _kinked(self) -> Kinked | None:
        return hidden_kinks(self.situation, self.models, self._origin, self.region.follows_kinks)

    @property
    def _origin(self) -> Array:
        origin: Array = self.centre.points[0]
        return origin

    def _objective(self, subproblem: Subproblem, point: Array) -> float:
        """A branch holds only on its own side of the kinks, so with one the whole kinked model answers."""
        if subproblem.objective and self._kinked:
            return float(self._kinked(point[None])[0])
        return subproblem.objective_at(point)

    def _multipliers(self, solution: Solution) -> Array:
        """Of the simulated constraints."""
        return solution.multipliers[: len(self.centre.limits)]

    def _penalties(self, solution: Solution) -> Array:
        rates = solution.rates[: len(self.centre.limits)]
        return penalties_for(self._multipliers(solution), rates, self.situation.settings.local)

    def _objective_if_restored(self, solution: Solution) -> float:
        """At the feasible design nearest the centre, to first order."""
        return float(merit(self.centre.objective, self.centre.violations, self._multipliers(solution))[0])

    def _gain_if_restored(self, solution: Solution) -> float:
        best = self.situation.samples.best
        return np.inf if best is None else best - self._objective_if_restored(solution)

    def _if_new(self, candidate: Candidate) -> Candidate | None:
        points = self.situation.domain.admit(candidate.point[None])
        is_numeric = np.isfinite(candidate.penalties).all() and (candidate.restores or np.isfinite(candidate.reduction))
        if not len(points) or not is_numeric:
            return None
        is_known = (np.abs(self.situation.samples.points - points[0]).max(axis=1) < SAME_POINT).any()
        return None if is_known else replace(candidate, point=points[0])

    def _is_beside_centre(self, candidate: Candidate) -> bool:
        """Its expected improvement is then the models' rounding, and it would tell nothing of the region."""
        step = float(np.abs(candidate.point - self._origin).max())
        return step < self.situation.settings.local.least_exploration * self.region.radius

    def _is_under_way(self, candidate: Candidate) -> bool:
        """Whether a running design lies within a small share of its step."""
        reach = self.situation.settings.local.same_trial * np.linalg.norm(candidate.point - self._origin)
        return bool((np.linalg.norm(self.situation.pending - candidate.point, axis=1) < reach).any())


def _best_of(*candidates: Candidate | None) -> Candidate | None:
    return max(filter(None, candidates), key=lambda candidate: candidate.reduction, default=None)
