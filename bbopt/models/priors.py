"""The kernels that the outputs are offered, over the whole space and near one design.

The figures are heuristic.
"""

from dataclasses import dataclass, replace
from functools import partial

from bbopt.problem.methods import Noise
from bbopt.surrogates.kernels import gaussian, matern32, matern52
from bbopt.surrogates.shared.fitting import Tuning
from bbopt.surrogates.shared.grid import FixedKernel
from bbopt.surrogates.shared.hypothesis import NoiseShape
from bbopt.surrogates.shared.modes import Schedule
from bbopt.surrogates.shared.posterior import Family

# Every fitted kernel estimates its noise. This is how hard the prior leans against finding any.
NOISE_AVERSION: dict[Noise, float] = {"none": 1.0, "auto": 0.3, "repeatable": 0.05, "random": 0.0}


@dataclass(frozen=True, kw_only=True)
class Prior:
    name: str  # under which its warm starts are remembered
    grid: tuple[FixedKernel, ...]
    objectives: Tuning  # for the outputs of each objective
    others: Tuning  # for all the rest, together
    tuned_alone: int = 0  # of the rest, so many have kernels fitted to them alone
    rescaled_per_variable: float = 0.0  # outputs that get a kernel with axes of their own
    logarithmic: bool = True  # whether kernels are also offered on the variables' logarithms


_POLYNOMIALS = (
    FixedKernel(1e-8, 1e-8, 1e-8, matern52, 0.6, log_prior=1.0, is_polynomial=True),
    FixedKernel(1.0, 1e-8, 1e-8, matern52, 0.6, is_polynomial=True),
    FixedKernel(0.3, 0.3, 1e-8, matern52, 0.6, is_polynomial=True),
)
_GRID = (
    *_POLYNOMIALS,
    FixedKernel(1e-3, 1e-3, 1e-3, matern52, 0.6),
    FixedKernel(0.1, 0.01, 1e-3, matern52, 0.6),
    FixedKernel(0.03, 0.03, 0.3, matern52, 0.6),
)
_LOCAL_GRID = (
    *_POLYNOMIALS,
    FixedKernel(1e-3, 1e-3, 1e-3, matern52, 0.6, remainder=1e-5, log_prior=2.0),
    FixedKernel(0.1, 0.01, 1e-3, matern52, 0.6, remainder=1e-4),
    FixedKernel(0.03, 0.03, 0.1, matern52, 0.6, remainder=1e-2),
)

# A few samples of a rough output can look smooth, and would then rule out the other basins.
_rough = partial(Family, typical_length=0.15)
# For the same reason, an objective's polynomial terms have little weight at first.
_multimodal = partial(_rough, typical_log_weight=-2.5)
_GLOBAL_SCHEDULE = Schedule(leader=0.18, rival=0.55)
GLOBAL = Prior(
    name="global",
    grid=_GRID,
    objectives=Tuning(
        families=(
            _multimodal("gaussian", gaussian),
            _multimodal("matern", matern52),
            _multimodal("additive", matern52, additive=True, log_prior=-1.0),
        ),
        schedule=_GLOBAL_SCHEDULE,
        components=3,
        with_neighbours=True,
    ),
    others=Tuning(
        families=(_rough("gaussian", gaussian), _rough("matern", matern52)),
        schedule=_GLOBAL_SCHEDULE,
        components=2,
    ),
)

_REMAINDER = NoiseShape.HETEROSCEDASTIC
LOCAL = Prior(
    name="local",
    grid=_LOCAL_GRID,
    objectives=Tuning(
        families=(
            Family("gaussian", gaussian, _REMAINDER),
            Family("rotated", gaussian, _REMAINDER, rotated=True),
            Family("additive", matern32, additive=True, log_prior=-1.0),
            Family("additive rotated", matern32, additive=True, rotated=True, log_prior=-1.0),
        ),
        schedule=Schedule(leader=0.03, rival=0.15),
        samples_per_variable=2.0,
        components=1,
    ),
    others=Tuning(
        families=(
            Family("gaussian", gaussian, _REMAINDER),
            Family("matern", matern32, log_prior=-3.0),
        ),
        schedule=Schedule(leader=0.05, rival=0.2),
        samples_per_variable=3.0,
        components=1,
    ),
    rescaled_per_variable=0.5,
)


def thorough(prior: Prior) -> Prior:
    """The prior with more effort for each fit, for a report, which has no warm starts."""

    def patient(tuning: Tuning) -> Tuning:
        return replace(tuning, schedule=replace(tuning.schedule, ascents=3))

    others = replace(prior.others, components=prior.objectives.components)
    objectives = patient(prior.objectives)
    return replace(prior, objectives=objectives, others=patient(others), tuned_alone=8)
