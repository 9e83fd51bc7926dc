"""The named methods. Each is a list of steps, of which the first with a new design to suggest makes the proposal."""

from functools import partial

from bbopt.problem.methods import Fbcego, Method
from bbopt.search.auto.crashes import widen_foothold
from bbopt.search.auto.global_step import GlobalStep
from bbopt.search.auto.local_search import LocalSearch
from bbopt.search.auto.local_step import LocalStep
from bbopt.search.auto.modelling import Modeller
from bbopt.search.auto.random_noise import probe_noise
from bbopt.search.criteria import log_constrained_improvement
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.imputation import IMPUTATIONS
from bbopt.search.infill import Infill
from bbopt.search.maximizer import Evolution
from bbopt.search.situation import Step
from bbopt.surrogates.adaptive_prior import fit_adaptive_prior
from bbopt.surrogates.ensemble import Ensemble
from bbopt.surrogates.kernels import PROFILES, gaussian, matern32, matern52
from bbopt.surrogates.posterior import Structure

THOROUGH = Evolution(sample=500, brood=120, generations=5, polish=True)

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


def steps_of(method: Method) -> tuple[Step, ...]:
    return fbcego(method) if isinstance(method, Fbcego) else auto(GLOBAL_STEP, LOCAL_STEP)


def auto(global_step: GlobalStep, local_step: LocalStep) -> tuple[Step, ...]:
    design = LatinHypercube(lambda n: max(n // 2 + 2, 3), centred=True)  # from then on, a model explores better
    return design, probe_noise, LocalSearch(local_step), global_step, widen_foothold, fill_space


def fbcego(options: Fbcego) -> tuple[Step, ...]:
    return (
        LatinHypercube(lambda n: min((n + 1) * (n + 2) // 2, 10 * n + 1)),  # the smaller of the thesis's two sizes
        Infill(
            surrogate=partial(fit_adaptive_prior, PROFILES[options.kernel]),
            imputation=IMPUTATIONS[options.imputation],
            criterion=log_constrained_improvement,
            maximizer=THOROUGH,
        ),
        fill_space,
    )
