"""The steps of `auto`, in the order in which they are asked."""

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.search.auto.cheap_first import search_cheap_first
from bbopt.search.auto.conditions import meet_conditions
from bbopt.search.auto.few_successes import stay_near_successes
from bbopt.search.auto.global_step import global_step
from bbopt.search.auto.local_search import local_search
from bbopt.search.auto.probes import probe_axes
from bbopt.search.auto.random_noise import probe_noise
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.situation import Situation, Step, Suggestion


def _initial_design(situation: Situation) -> Suggestion | None:
    """A small Latin hypercube. With derivatives or a cheap fidelity, the least that models need."""
    space = situation.space
    has_categories = space.dimension > space.free_count
    size = situation.settings.design_size(space.free_count, has_categories)
    size = min(size, situation.exploring)
    if situation.worth > 1 or situation.state.trusts_cheap:
        size = min(size, FEWEST_SUCCESSES)
    return LatinHypercube(lambda _: size, centred=True)(situation)


AUTO: tuple[Step, ...] = (
    search_cheap_first,
    _initial_design,
    probe_axes,
    probe_noise,
    local_search,
    global_step,
    meet_conditions,
    stay_near_successes,
    fill_space,
)
