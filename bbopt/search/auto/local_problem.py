"""The models of the samples near a centre, and what they predict of a step from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbopt.models.crashes import crashes_near
from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.models.models import Models
from bbopt.models.samples import Samples, ends_of, violations_of
from bbopt.models.selection import neighbour_count
from bbopt.search.auto.hidden_kinks import hidden_kinks
from bbopt.search.auto.state import SAME_POINT, TrustRegion
from bbopt.search.auto.trust_region import affordable_margins, box_around, merit, penalties_for
from bbopt.search.settings import LocalSettings
from bbopt.search.situation import Situation
from bbopt.search.sqp import Solution
from bbopt.search.subproblem import Subproblem
from bbopt.surrogates.arrays import Array
from bbopt.surrogates.kinks import Kinked

MARGIN_SHARES = (1.0, 0.3, 0.05)  # that are tried in turn, until the cost of one is acceptable
MOST_OVERRUN = 2.0  # that cost, over the one that was allowed


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A point that a local search might try next."""

    point: Array
    kind: str  # what the point is, in a few words
    reduction: float  # of the merit, as predicted
    penalties: Array  # (j,): the merit's
    restored_share: float = 1.0  # of the centre's violations, as predicted
    along_crash_edge: bool = False
    resizes: bool = True  # whether its reduction ratio says anything about the radius
    restores: bool = False  # whether it aims at feasibility alone


@dataclass(frozen=True)
class LocalProblem:
    situation: Situation
    region: TrustRegion
    centre: Samples  # a single sample
    subproblem: Subproblem  # within the region

    @classmethod
    def of(
        cls, situation: Situation, region: TrustRegion, centre: Samples
    ) -> "LocalProblem | None":
        """Fits the models. None while too few runs have succeeded."""
        if situation.samples.succeeded.sum() < FEWEST_SUCCESSES:
            return None
        settings = situation.settings.local
        origin = centre.points[0]
        count = None
        if region.is_final:
            count = neighbour_count(situation.space.free_count, settings.final_spare)
        models = situation.modeller.near(origin, count)

        crashes = None
        crash_margin = region.crash_margin
        if situation.settings.models_crashes:
            crashes = crashes_near(situation.samples, origin)
        if crashes:
            # A margin that the centre itself barely keeps would leave no step, and end the search.
            mean, deviation = crashes.latent(centre.points)
            own_margin = float(mean[0] / deviation[0])
            crash_margin = min(crash_margin, settings.region.most_crash_margin * own_margin)

        box = box_around(origin, region.radius, situation.space)
        subproblem = Subproblem(models, situation.domain, box, crashes, crash_margin)
        return cls(situation, region, centre, subproblem)

    @property
    def settings(self) -> LocalSettings:
        return self.situation.settings.local

    @property
    def models(self) -> Models:
        return self.subproblem.models

    @property
    def origin(self) -> Array:
        """The centre's point."""
        origin: Array = self.centre.points[0]
        return origin

    @cached_property
    def kinked(self) -> Kinked | None:
        """A model of the objective with kinks, where it seems to have some."""
        return hidden_kinks(self.situation, self.models, self.origin, self.region.follows_kinks)

    def looking_ahead(self) -> Subproblem:
        """The subproblem in the region that the running trials would lead to, if they succeed."""
        region = self.region
        running = sum(trial.origin == region.centre for trial in region.trials)
        radius = region.radius * self.settings.widening**running
        return replace(self.subproblem, box=box_around(self.origin, radius, self.situation.space))

    def forecasts(self, point: Array) -> list[float]:
        """Where kinks are suspected, the objective at the point without them and with them."""
        if self.kinked is None:
            return []
        smooth = self.models.medians(point[None])[0, 0]
        return [float(smooth), float(self.kinked(point[None])[0])]

    def multipliers(self, solution: Solution) -> Array:
        """The Lagrange multipliers of the simulated constraints."""
        return solution.multipliers[: len(self.centre.limits)]

    def penalties(self, solution: Solution) -> Array:
        rates = solution.rates[: len(self.centre.limits)]
        return penalties_for(self.multipliers(solution), rates, self.settings)

    def objective_if_restored(self, solution: Solution) -> float:
        """The objective at the feasible design nearest the centre, to first order."""
        centre = self.centre
        return float(merit(centre.objective, centre.violations, self.multipliers(solution))[0])

    def candidate(self, subproblem: Subproblem, solution: Solution, kind: str) -> Candidate | None:
        """The solution, backed off from its limits as far as its reduction can pay for."""
        penalties = self.penalties(solution)
        penalty_before = float(self.centre.violations[0] @ penalties)
        # The objective at the centre is the model's too, so that its noise is no reduction.
        merit_before = self._objective_at(self.origin, subproblem) + penalty_before
        if self.centre.limits and solution.attainable:
            allowance = self.settings.back_off_cost * (merit_before - solution.objective)
            solution = self._backed_off(subproblem, solution, allowance)

        constraints = solution.constraints[: len(penalties)]
        violations = violations_of(constraints, *ends_of(self.centre.limits))
        penalty_after = float(violations @ penalties)
        objective_after = solution.objective
        if subproblem.objective:
            objective_after = self._objective_at(solution.point, subproblem)
        restored_share = 1.0
        if penalty_before and not solution.attainable:
            restored_share = 1 - penalty_after / penalty_before
        candidate = Candidate(
            point=solution.point,
            kind=kind,
            reduction=merit_before - objective_after - penalty_after,
            penalties=penalties,
            restored_share=restored_share,
            along_crash_edge=subproblem.is_held_by_crashes(solution),
        )
        return self.admitted(candidate)

    def admitted(self, candidate: Candidate) -> Candidate | None:
        """The candidate at the nearest design on offer, unless that has been run already."""
        points = self.situation.domain.admit(candidate.point[None])
        has_reduction = candidate.restores or np.isfinite(candidate.reduction)
        if not (len(points) and has_reduction and np.isfinite(candidate.penalties).all()):
            return None
        distances = np.abs(self.situation.samples.points - points[0]).max(axis=1)
        if (distances < SAME_POINT).any():
            return None
        return replace(candidate, point=points[0])

    def is_under_way(self, candidate: Candidate) -> bool:
        """Whether a running design lies within a small share of the candidate's step from it."""
        reach = self.settings.same_trial * np.linalg.norm(candidate.point - self.origin)
        distances = np.linalg.norm(self.situation.pending - candidate.point, axis=1)
        return bool((distances < reach).any())

    def step_to(self, point: Array) -> float:
        """The length of the step from the centre, in the norm of the trust region."""
        return float(np.abs(point - self.origin).max())

    def _backed_off(self, subproblem: Subproblem, solution: Solution, allowance: float) -> Solution:
        """The solution moved inside its limits, at a cost to the objective of about `allowance`."""
        margins = subproblem.margins(solution.point, self.settings.back_off)
        margins = affordable_margins(margins, self.multipliers(solution), allowance)
        # The multipliers price only the active limits. A wide margin to another can cost more than
        # the whole reduction, and would then end a search that has much left to gain.
        for share in MARGIN_SHARES:
            safer = subproblem.backed_off(solution, share * margins)
            if safer.objective - solution.objective <= MOST_OVERRUN * max(allowance, 0.0):
                return safer
        return solution

    def _objective_at(self, point: Array, subproblem: Subproblem) -> float:
        # A branch holds only on its own side of the kinks, so the whole kinked model answers.
        if subproblem.objective and self.kinked:
            return float(self.kinked(point[None])[0])
        return subproblem.objective_at(point)
