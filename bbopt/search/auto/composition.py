"""The steps of `auto`, in the order in which they are asked."""

from bbopt.models.modeller import FEWEST_SUCCESSES
from bbopt.search.auto.conditions import meet_conditions
from bbopt.search.auto.foothold import widen_foothold
from bbopt.search.auto.global_step import global_step
from bbopt.search.auto.local_search import local_search
from bbopt.search.auto.probes import probe_axes
from bbopt.search.auto.random_noise import probe_noise
from bbopt.search.auto.scouting import scout
from bbopt.search.designs import LatinHypercube, fill_space
from bbopt.search.situation import Situation, Step, Suggestion


def _design(situation: Situation) -> Suggestion | None:
    """With derivatives or a cheap fidelity, the least that a model needs."""
    is_informed = situation.worth > 1 or situation.state.trusts_cheap
    usual = min(situation.settings.design_size(situation.space.free_count), situation.exploring)
    size = min(usual, FEWEST_SUCCESSES) if is_informed else usual
    return LatinHypercube(lambda _: size, centred=True)(situation)


AUTO: tuple[Step, ...] = (
    scout,
    _design,
    probe_axes,
    probe_noise,
    local_search,
    global_step,
    meet_conditions,
    widen_foothold,
    fill_space,
)
