"""`auto` with one part switched off. Each is run as `auto,propose=benchmarks.ablations:without_kinks`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from bbopt.models.priors import Prior
from bbopt.search.auto.composition import AUTO
from bbopt.search.auto.local_search import local_search
from bbopt.search.settings import Settings
from bbopt.search.strategy import propose_by
from bbopt.search.task import Proposal

_DEFAULT = Settings()


def _with(**changes: Any) -> Callable[..., Proposal]:
    return partial(propose_by, AUTO, settings=replace(_DEFAULT, **changes))


def _with_local(**changes: Any) -> Callable[..., Proposal]:
    return _with(local=replace(_DEFAULT.local, **changes))


def _with_priors(change: Callable[[Prior], Prior]) -> Callable[..., Proposal]:
    return _with(global_prior=change(_DEFAULT.global_prior), local_prior=change(_DEFAULT.local_prior))


without_local_steps = partial(propose_by, [step for step in AUTO if step is not local_search])
without_crash_model = _with(models_crashes=False)
without_kinks = _with_local(most_kinked_variables=0)
without_exploration = _with_local(exploration_weight=0.0)
without_back_off = _with_local(back_off=0.0)
without_logarithms = _with_priors(partial(replace, logarithmic=False))
without_rescaled_axes = _with_priors(partial(replace, rescaled_per_variable=0.0))
