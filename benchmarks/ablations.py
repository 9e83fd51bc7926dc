"""`auto` with one part switched off. Each is run as `auto,propose=benchmarks.ablations:without_kinks`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bbopt.search.auto.composition import GLOBAL_STEP, LOCAL_STEP, auto
from bbopt.search.auto.local_search import LocalSearch
from bbopt.search.auto.modelling import Modeller
from bbopt.search.situation import Step
from bbopt.search.strategy import propose_by
from bbopt.surrogates.ensemble import Ensemble


def _remodelled(change: Callable[[Modeller], Modeller]) -> tuple[Step, ...]:
    return auto(
        replace(GLOBAL_STEP, modeller=change(GLOBAL_STEP.modeller)),
        replace(LOCAL_STEP, modeller=change(LOCAL_STEP.modeller)),
    )


def _one_fit(ensemble: Ensemble) -> Ensemble:
    return replace(ensemble, structures=ensemble.structures[:1], most_components=1, stretches=False)


def _with_one_fit(modeller: Modeller) -> Modeller:
    return replace(modeller, objective=_one_fit(modeller.objective), constraint=_one_fit(modeller.constraint))


def _without_detours(step: Step) -> Step:
    return replace(step, detour=lambda *_: None) if isinstance(step, LocalSearch) else step


_GLOBAL_ONLY = [step for step in auto(GLOBAL_STEP, LOCAL_STEP) if not isinstance(step, LocalSearch)]

without_local_steps = partial(propose_by, _GLOBAL_ONLY)
without_mixture = partial(propose_by, _remodelled(_with_one_fit))
without_warps = partial(propose_by, _remodelled(partial(replace, warped=False)))
without_crash_model = partial(propose_by, _remodelled(partial(replace, crashes=lambda *_: None)))
without_detours = partial(propose_by, [_without_detours(step) for step in auto()])
without_kinks = partial(propose_by, auto(GLOBAL_STEP, replace(LOCAL_STEP, kinks=lambda *_: None)))
