"""Accepts or rejects a local search's finished trials, and updates its trust region."""

import numpy as np

from bbopt.models.samples import Samples
from bbopt.search.auto.state import Trial, TrustRegion, key_of, row_of
from bbopt.search.auto.trust_region import merit, next_crash_margin, next_radius, reduction_ratio
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Values


def merits(samples: Samples, region: TrustRegion) -> Values | None:
    """The merit of each sample. None before the first step, and after the constraints changed."""
    if len(region.penalties) != len(samples.limits):
        return None
    return merit(samples.objective, samples.violations, np.array(region.penalties))


def update_region(situation: Situation, region: TrustRegion) -> None:
    """Takes in the finished trials. One that is neither finished nor running is forgotten."""
    running = []
    for trial in region.trials:
        row = row_of(situation.samples.points, trial.point)
        if row is not None:
            _take_in(situation, region, trial, row)
        elif row_of(situation.pending, trial.point) is not None:
            running.append(trial)
    region.trials = running


def _take_in(situation: Situation, region: TrustRegion, trial: Trial, row: int) -> None:
    samples = situation.samples
    is_leader = row == samples.ranking[0]
    if is_leader:
        situation.state.leader = trial.point  # so that no new search starts from it
    origin = row_of(samples.points, trial.origin)
    centre = row_of(samples.points, region.centre)
    values = merits(samples, region)
    if origin is None or centre is None or values is None:
        return

    succeeded = bool(samples.succeeded[row])
    crashed = bool(samples.crashed[row])
    if crashed or trial.along_crash_edge:
        settings = situation.settings.local.region
        region.crash_margin = next_crash_margin(region.crash_margin, crashed, settings)
    if trial.forecasts and succeeded:
        smooth_error, kinked_error = np.abs(samples.objective[row] - np.array(trial.forecasts))
        region.follows_kinks = bool(kinked_error < smooth_error)

    # A new best design is accepted whatever its merit. Feasible trials pay for their margins,
    # so a centre that violates a limit slightly could otherwise outweigh them for ever.
    is_best = is_leader and samples.feasible[row]
    if is_best or (succeeded and values[row] < values[centre]):
        region.centre = key_of(samples.points[row])
    region.since_feasible = 0 if is_best else region.since_feasible + 1

    if trial.predicted_reduction is None:
        return
    if succeeded:
        ratio = reduction_ratio(values[origin] - values[row], trial.predicted_reduction)
        step = float(np.abs(samples.points[row] - samples.points[origin]).max())
        _resize(situation, region, step, ratio)
    else:
        region.radius *= situation.settings.local.region.crash_shrink
        _count_failure(situation, region)


def _resize(situation: Situation, region: TrustRegion, step: float, ratio: float) -> None:
    settings = situation.settings.local.region
    region.radius = next_radius(region.radius, step, ratio, situation.space.dimension, settings)
    if ratio < settings.eta1:
        _count_failure(situation, region)
    else:
        region.failures = 0


def _count_failure(situation: Situation, region: TrustRegion) -> None:
    region.failures += 1
    if region.failures % situation.settings.patience(situation.space.free_count) == 0:
        region.is_paused = True
