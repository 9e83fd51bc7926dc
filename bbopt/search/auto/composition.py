"""The steps of `auto`, and the models that each uses."""

from functools import partial

from bbopt.search.auto.crashes import widen_foothold
from bbopt.search.auto.global_step import GlobalStep
from bbopt.search.auto.local_search import LocalSearch
from bbopt.search.auto.local_step import LocalStep
from bbopt.search.auto.modelling import Modeller
from bbopt.search.auto.random_noise import probe_noise
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.maximizer import Evolution
from bbopt.search.situation import Step
from bbopt.surrogates.ensemble import Ensemble
from bbopt.surrogates.kernels import gaussian, matern32, matern52
from bbopt.surrogates.posterior import Structure

_whole = partial(Ensemble, stretches=True, leader_patience=0.08, rival_patience=0.25)
_near = partial(Ensemble, most_components=1, leader_patience=0.03, rival_patience=0.15)

GLOBAL_STEP = GlobalStep(
    modeller=Modeller(
        name="global",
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
)


def auto(global_step: GlobalStep = GLOBAL_STEP, local_step: LocalStep = LOCAL_STEP) -> tuple[Step, ...]:
    design = LatinHypercube(lambda n: max(n // 2 + 2, 3), centred=True)  # from then on, a model explores better
    return design, probe_noise, LocalSearch(local_step), global_step, widen_foothold, fill_space
