"""Kinks inside the simulator, which no formula shows."""

from bbopt.models.models import Models
from bbopt.models.selection import nearest, neighbour_count
from bbopt.search.situation import Situation
from bbopt.surrogates.arrays import Array
from bbopt.surrogates.composite import Composite
from bbopt.surrogates.kernels import matern32
from bbopt.surrogates.kinks import Kinked, fit_kinks

SPARE = 5  # see `neighbour_count`


def hidden_kinks(
    situation: Situation, models: Models, centre: Array, is_suspected: bool
) -> Kinked | None:
    """A model of the objective with kinks, if they are suspected or the objective looks rough."""
    dimension = situation.space.dimension
    is_small = dimension <= situation.settings.local.most_kinked_variables
    is_noisy = situation.noise in ("random", "repeatable")
    is_one_output = 0 in models.goals.objectives.direct
    if is_noisy or not (is_small and is_one_output):
        return None
    if not (is_suspected or _looks_rough(models)):
        return None
    near = nearest(models.samples, centre, neighbour_count(dimension, SPARE))
    return fit_kinks(near.points, near.objective, centre, situation.rng)


def _looks_rough(models: Models) -> bool:
    """Whether the objective's evidence favours the roughest kernel on offer."""
    output = models.goals.objectives.columns[0]
    kernel = models.outputs.leading_process(output).hypothesis.kernel
    return isinstance(kernel, Composite) and kernel.profile is matern32
