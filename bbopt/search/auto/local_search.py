"""Local searches: where one starts, when it leaves a turn to the global step, and when it ends.

There is one at a time. It follows the best sample, and once that has converged, other basins.
"""

import numpy as np

from bbopt.models.samples import Samples
from bbopt.search.auto.acceptance import merits, update_region
from bbopt.search.auto.basins import in_known_basin, mark_converged, next_start
from bbopt.search.auto.fidelities import at_best_fidelity, shares_best_basin
from bbopt.search.auto.local_problem import Candidate, LocalProblem
from bbopt.search.auto.local_step import choose_step
from bbopt.search.auto.random_noise import is_noise_limited
from bbopt.search.auto.state import Trial, TrustRegion, key_of, row_of
from bbopt.search.auto.termination import is_worth_a_run, least_reduction
from bbopt.search.situation import Situation, Suggestion
from bbopt.surrogates.arrays import Array


def local_search(situation: Situation) -> Suggestion | None:
    """The next trial of the local search, or None where the global step has the turn."""
    state = situation.state
    samples = situation.samples
    if not _is_due(situation):
        return None
    if state.region:
        update_region(situation, state.region)
    region = state.region = _current_region(situation, state.region)
    centre = row_of(samples.points, region.centre) if region else None
    if region is None or centre is None:
        return None
    if len(region.trials) >= situation.settings.concurrent_trials(situation.space.free_count):
        return None
    if region.is_paused:
        region.is_paused = False
        return None

    suggestion = _next_trial(situation, region, samples[centre : centre + 1])
    if suggestion is None and not region.trials and _may_fall_back(situation, region, centre):
        centre = samples.ranking[0]
        region.centre = key_of(samples.points[centre])
        suggestion = _next_trial(situation, region, samples[centre : centre + 1])
    if suggestion is None and not region.trials:
        mark_converged(situation, samples.points[centre])
        state.region = None
    return suggestion


def _may_fall_back(situation: Situation, region: TrustRegion, centre: int) -> bool:
    """Whether a search that is stuck outside the limits can go on from the best feasible sample."""
    samples = situation.samples
    if samples.feasible[centre] or samples.best is None:
        return False
    has_converged = in_known_basin(situation, samples.points[samples.ranking[:1]])[0]
    return region.is_final or not has_converged


def _is_due(situation: Situation) -> bool:
    samples = situation.samples
    state = situation.state
    seeks_front = samples.has_front and samples.best is not None
    if seeks_front or not len(samples.ranking):
        return False
    if state.region or (state.trusts_cheap and shares_best_basin(situation)):
        return True
    has_explored = len(situation.tried) >= situation.exploring
    return has_explored and (situation.has_plane or situation.exploring == 1)


def _current_region(situation: Situation, region: TrustRegion | None) -> TrustRegion | None:
    """The region to search: around a new best sample, or the one under way, or a fresh one."""
    samples = situation.samples
    has_new_leader = _note_leader(situation)
    if region is None:
        return _fresh_region(situation, has_new_leader)

    leader = samples.ranking[0]
    centre = row_of(samples.points, region.centre)
    if centre is None or not samples.succeeded[centre]:
        return _region_around(situation, samples.points[leader])
    if not has_new_leader or centre == leader:
        return region
    # On the way to an equality, a centre that misses it may be worth more than the best sample.
    values = merits(samples, region)
    if values is not None and values[leader] >= values[centre]:
        return region
    distance = float(np.abs(samples.points[leader] - samples.points[centre]).max())
    moved = _region_around(situation, samples.points[leader])
    moved.radius = min(max(region.radius, distance), moved.radius)
    return moved


def _note_leader(situation: Situation) -> bool:
    """Remembers the best sample, and says whether it is one that no local search has seen."""
    state = situation.state
    leader = situation.samples.points[situation.samples.ranking[0]]
    is_new = state.leader is None or row_of(leader[None], state.leader) is None
    state.leader = key_of(leader)
    if is_new:
        state.has_finished = False
    return is_new


def _fresh_region(situation: Situation, has_new_leader: bool) -> TrustRegion | None:
    """Where a search starts: at a new best sample, at an unbeaten one, or in another basin."""
    settings = situation.settings.local
    leader = situation.samples.points[situation.samples.ranking[0]]
    is_lucky_draw = situation.noise == "random" and in_known_basin(situation, leader[None])[0]
    if has_new_leader and not is_lucky_draw:
        return _region_around(situation, leader)

    if _is_final_search_due(situation):
        situation.state.has_finished = True
        region = _region_around(situation, leader)
        region.radius = settings.final_radius
        region.is_final = True
        return region

    start = next_start(situation)
    return None if start is None else _region_around(situation, start)


def _is_final_search_due(situation: Situation) -> bool:
    """The last digits are worth their runs once the best sample has stood for a while."""
    unbeaten_for = len(situation.samples) - 1 - situation.samples.ranking[0]
    has_stood = unbeaten_for >= situation.settings.final_delay(situation.space.free_count)
    has_digits = situation.fidelity is None and situation.noise != "random"
    return has_stood and has_digits and not situation.state.has_finished


def _region_around(situation: Situation, centre: Array) -> TrustRegion:
    settings = situation.settings.local.region
    return TrustRegion(key_of(centre), settings.first_radius, settings.first_crash_margin)


def _next_trial(situation: Situation, region: TrustRegion, centre: Samples) -> Suggestion | None:
    """The region's next trial, or None if no step is worth a run."""
    has_collapsed = region.radius < situation.settings.local.region.min_radius
    if has_collapsed or is_noise_limited(situation, region, centre):
        return None
    problem = LocalProblem.of(situation, region, centre)
    if problem is None:
        return None
    tolerance = least_reduction(situation, region, centre)
    candidate = choose_step(problem, tolerance)
    if candidate is None or not is_worth_a_run(situation, centre, candidate, tolerance):
        return None

    is_best = centre.feasible[0] and centre.best == situation.samples.best
    origin = "the best so far" if is_best else "a promising one"
    why = f"{candidate.kind} within {100 * region.radius:.2g}% of each range from {origin}"
    suggestion = Suggestion(candidate.point[None], "local", why)
    suggestion = at_best_fidelity(suggestion, situation, problem.models)
    if suggestion.fidelity is None:
        _record(region, candidate, problem.forecasts(candidate.point))
    return suggestion


def _record(region: TrustRegion, candidate: Candidate, forecasts: list[float]) -> None:
    """Keeps what is needed to accept or reject the candidate once it has run."""
    region.penalties = [float(f"{penalty:.4g}") for penalty in candidate.penalties]
    if candidate.restores:
        region.since_feasible = 0
    trial = Trial(
        key_of(candidate.point),
        region.centre,
        predicted_reduction=candidate.reduction if candidate.resizes else None,
        along_crash_edge=candidate.along_crash_edge,
        forecasts=forecasts,
    )
    region.trials.append(trial)
