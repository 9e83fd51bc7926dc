"""The named methods. Each is a list of steps, of which the first with a new design to suggest makes the proposal."""

from functools import partial

from bbopt.problem.methods import Fbcego, Method
from bbopt.search.auto.composition import auto
from bbopt.search.criteria import log_constrained_improvement
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.imputation import IMPUTATIONS
from bbopt.search.infill import Infill
from bbopt.search.maximizer import Evolution
from bbopt.search.situation import Step
from bbopt.surrogates.adaptive_prior import fit_adaptive_prior
from bbopt.surrogates.kernels import PROFILES

THOROUGH = Evolution(sample=500, brood=120, generations=5, polish=True)


def steps_of(method: Method) -> tuple[Step, ...]:
    return fbcego(method) if isinstance(method, Fbcego) else auto()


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
