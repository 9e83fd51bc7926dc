"""The steps of `auto`, and the models that each uses."""

from functools import partial

from bbopt.search.auto.crashes import widen_foothold
from bbopt.search.auto.fidelities import TRUSTED
from bbopt.search.auto.global_step import GlobalStep
from bbopt.search.auto.local_search import LocalSearch
from bbopt.search.auto.local_step import LocalStep
from bbopt.search.auto.modelling import Modeller
from bbopt.search.auto.random_noise import probe_noise
from bbopt.search.auto.scouting import Scouting
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.infill import FEWEST_SUCCESSES
from bbopt.search.maximizer import Evolution
from bbopt.search.selection import leading_derivatives, nearest_derivatives
from bbopt.search.situation import Situation, Step, Suggestion
from bbopt.surrogates.ensemble import Ensemble
from bbopt.surrogates.kernels import gaussian, matern32, matern52
from bbopt.surrogates.posterior import Structure

_whole = partial(Ensemble, stretches=True, leader_patience=0.08, rival_patience=0.25)
_near = partial(Ensemble, most_components=1, leader_patience=0.03, rival_patience=0.15)

GLOBAL_STEP = GlobalStep(
    modeller=Modeller(
        name="global",
        derivatives=leading_derivatives,
        objective=_whole(
            structures=(
                Structure(gaussian),
                Structure(matern52),
                Structure(matern52, additive=True, log_prior=-1.0),
                Structure(gaussian, turned=True, log_prior=-1.0),
            ),
            most_components=4,
        ),
        constraint=_whole(
            structures=(Structure(gaussian), Structure(matern52), Structure(gaussian, additive=True, log_prior=-1.0)),
            most_components=2,
        ),
    ),
    maximizer=Evolution(sample=300, brood=100, generations=4),
)
LOCAL_STEP = LocalStep(
    modeller=Modeller(
        name="local",
        derivatives=nearest_derivatives,
        objective=_near(
            structures=(
                Structure(gaussian, fading=True),
                Structure(gaussian, fading=True, turned=True),
                Structure(matern32, additive=True, log_prior=-3.0),
                Structure(matern32, additive=True, turned=True, log_prior=-3.0),
            )
        ),
        constraint=_near(structures=(Structure(gaussian, fading=True), Structure(matern32, log_prior=-3.0))),
    ),
    maximizer=Evolution(sample=100, brood=50, generations=1),
    cheaper=GLOBAL_STEP.cheaper_models,
)


def auto(global_step: GlobalStep = GLOBAL_STEP, local_step: LocalStep = LOCAL_STEP) -> tuple[Step, ...]:
    """The steps and their parts can be exchanged, so that the benchmark can measure what each is worth."""
    local_search = LocalSearch(local_step, global_step.detour)
    scouting = Scouting(local_search, global_step)
    return scouting, _design, probe_noise, local_search, global_step, widen_foothold, fill_space


def _design(situation: Situation) -> Suggestion | None:
    """Small, since from then on a model explores better. With derivatives or a cheap fidelity, the least."""
    is_informed = situation.worth > 1 or situation.notes.get(TRUSTED)
    design = LatinHypercube(lambda n: FEWEST_SUCCESSES if is_informed else max(n // 2 + 2, FEWEST_SUCCESSES), True)
    return design(situation)
