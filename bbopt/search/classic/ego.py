"""The step of `ego`, whose options choose its parts."""

from functools import partial

from bbopt.problem.methods import UNSCALABLE_CRITERIA, Ego
from bbopt.search.classic import criteria
from bbopt.search.classic.branch_and_bound import branch_and_bound
from bbopt.search.classic.feasibility import TREATMENTS
from bbopt.search.imputation import IMPUTATIONS
from bbopt.search.infill import GREATEST_IMPROVEMENT, Beliefs, Criterion, Infill, Maximizer
from bbopt.search.maximizer import Evolution
from bbopt.surrogates.classic.catalog import SURROGATES
from bbopt.surrogates.classic.likelihood import MaximumLikelihood
from bbopt.surrogates.classic.trend import DEGREES
from bbopt.surrogates.kernels import PROFILES
from bbopt.surrogates.surrogate import Fit

# No slope leads along the edge of a penalty, so the mutations must become fine enough to creep there.
ALONG_A_CLIFF = partial(
    Beliefs.maximize, evolution=Evolution(sample=500, brood=120, generations=10, narrowing=1e-3, polish=True)
)
# A finer search would always spend the whole tolerated violation, and so never be feasible.
AMONG_CANDIDATES = partial(Beliefs.maximize, evolution=Evolution(sample=3000, brood=500, generations=0))


def ego_infill(options: Ego) -> Infill:
    criterion, aim = _criteria(options.exploration)[options.criterion]
    feasibility = options.feasibility or ("penalty" if options.criterion in UNSCALABLE_CRITERIA else "probability")
    maximizers: dict[str, Maximizer] = {
        "probability": branch_and_bound if options.maximizer == "branch-and-bound" else Beliefs.maximize,
        "penalty": ALONG_A_CLIFF,
        "expected-violation": AMONG_CANDIDATES,
    }
    return Infill(
        surrogate=_surrogate(options),
        imputation=IMPUTATIONS[options.imputation],
        criterion=partial(TREATMENTS[feasibility], criterion),
        aim=aim,
        maximizer=maximizers[feasibility],
        fewest_successes=2,
    )


def _surrogate(options: Ego) -> Fit:
    if options.surrogate != "kriging":
        return SURROGATES[options.surrogate]
    shared = options.lengths == "shared"
    return MaximumLikelihood(profile=PROFILES[options.kernel], shared=shared, degree=DEGREES[options.trend])


def _criteria(exploration: int) -> dict[str, tuple[Criterion, str]]:
    return {
        "ei": (criteria.improvement, GREATEST_IMPROVEMENT),
        "weighted-ei": (criteria.weighted_improvement, f"{GREATEST_IMPROVEMENT} at this step's weight"),
        "generalized-ei": (
            partial(criteria.generalized_improvement, exploration),
            f"{GREATEST_IMPROVEMENT}, generalized",
        ),
        "pi": (criteria.probability_of_improvement, "is the likeliest to improve"),
        "error": (criteria.error, "is the least certain"),
        "prediction": (criteria.prediction, "has the best prediction"),
        "lower-bound": (partial(criteria.lower_bound, exploration), "has the best confidence bound"),
        "conditional-lower-bound": (criteria.conditional_lower_bound, "has the best value that is still credible"),
    }
