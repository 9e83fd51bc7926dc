"""The kinds of step that a local search can take, and the choice between them."""

from dataclasses import replace

import numpy as np

from bbopt.search.acquisition import LogConstrainedEI, log_crash_barrier, log_improvement_on
from bbopt.search.auto.local_problem import Candidate, LocalProblem
from bbopt.search.auto.trust_region import affordable_margins
from bbopt.search.sqp import Solution
from bbopt.surrogates.arrays import Points, Values


def choose_step(problem: LocalProblem, tolerance: float) -> Candidate | None:
    """The predicted optimum, as a rule.

    The greatest expected improvement competes with it where it promises less than `tolerance`,
    and takes its place while it is running.
    """
    if problem.region.follows_kinks:
        along_kinks = _along_kinks(problem)
        if along_kinks and along_kinks.reduction > tolerance:
            return along_kinks

    subproblem = problem.looking_ahead()
    solution = subproblem.solve(problem.origin)
    if _is_restoration_due(problem, solution):
        restoration = _restoration(problem, solution)
        if restoration and not problem.is_under_way(restoration):
            return restoration

    predicted = problem.candidate(subproblem, solution, "the best design predicted")
    if predicted and problem.is_under_way(predicted):
        return _greatest_improvement(problem, solution)
    if predicted and predicted.reduction > tolerance:
        return predicted

    exploring = _greatest_improvement(problem, solution)
    # Right beside the centre, an expected improvement is only the models' rounding.
    shortest = problem.settings.least_exploration * problem.region.radius
    if exploring and problem.step_to(exploring.point) < shortest:
        return predicted
    return _best_of([predicted, exploring])


def _is_restoration_due(problem: LocalProblem, solution: Solution) -> bool:
    """Whether a feasible design beside the centre would gain more than the next step."""
    situation = problem.situation
    interval = situation.settings.restoration_interval(situation.space.free_count)
    is_recent = problem.region.since_feasible < interval
    if problem.centre.feasible[0] or is_recent or not solution.attainable:
        return False
    gain_of_step = problem.objective_if_restored(solution) - solution.objective
    return _gain_if_restored(problem, solution) > max(gain_of_step, 0.0)


def _gain_if_restored(problem: LocalProblem, solution: Solution) -> float:
    best = problem.situation.samples.best
    if best is None:
        return np.inf
    return best - problem.objective_if_restored(solution)


def _restoration(problem: LocalProblem, solution: Solution) -> Candidate | None:
    """The nearest design that is very likely feasible, since a user may stop at any time."""
    settings = problem.settings
    gain = _gain_if_restored(problem, solution)
    projection = replace(problem.subproblem, stays_near=True)
    on_limits = projection.solve(problem.origin)
    margins = projection.margins(on_limits.point, settings.restoration_back_off)
    margins += settings.restoration_overshoot * problem.centre.violations[0]
    allowance = settings.restoration_cost * gain
    margins = affordable_margins(margins, problem.multipliers(solution), allowance)
    candidate = Candidate(
        point=projection.backed_off(on_limits, margins).point,
        kind="the nearest design that is likely to be feasible",
        reduction=gain,
        penalties=problem.penalties(solution),
        along_crash_edge=projection.is_held_by_crashes(on_limits),
        resizes=False,
        restores=True,
    )
    return problem.admitted(candidate)


def _greatest_improvement(problem: LocalProblem, solution: Solution) -> Candidate | None:
    """The point of greatest constrained expected improvement, which may prove the models wrong."""
    situation = problem.situation
    subproblem = problem.subproblem
    crashes = subproblem.crashes
    acquisition = LogConstrainedEI(
        problem.models.conditioned_on(situation.pending),
        log_improvement_on(problem.objective_if_restored(solution)),
        crashes,
    )

    def criterion(points: Points) -> Values:
        if crashes is None:
            return acquisition(points)
        return acquisition(points) + log_crash_barrier(crashes, subproblem.crash_margin, points)

    near = np.vstack([problem.origin, subproblem.box.clip(solution.point)])
    points, scores = problem.settings.maximizer.maximize(
        criterion, situation.domain, near, situation.rng, subproblem.box
    )
    if not len(points):
        return None
    candidate = Candidate(
        point=points[0],
        kind="the most promising design",
        reduction=problem.settings.exploration_weight * float(np.exp(scores[0])),
        penalties=problem.penalties(solution),
        resizes=not problem.region.trials,
    )
    return problem.admitted(candidate)


def _along_kinks(problem: LocalProblem) -> Candidate | None:
    """The best of the optima of the kinked model's smooth branches."""
    if problem.kinked is None:
        return None
    candidates: list[Candidate | None] = []
    for branch in problem.kinked.branches():
        subproblem = replace(problem.subproblem, objective=branch)
        solution = subproblem.solve(problem.origin)
        candidate = problem.candidate(subproblem, solution, "the best design along a kink")
        if candidate and not problem.is_under_way(candidate):
            candidates.append(candidate)
    return _best_of(candidates)


def _best_of(candidates: list[Candidate | None]) -> Candidate | None:
    return max(filter(None, candidates), key=lambda candidate: candidate.reduction, default=None)
