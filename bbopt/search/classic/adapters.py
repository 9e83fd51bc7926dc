"""Steps that wrap another step, and fit a method for plain minimization to what a run brings."""

from dataclasses import replace

from bbopt.search.designs import gaps_to
from bbopt.search.situation import Situation, Step, Suggestion

CLEAR_OF_SAMPLES = 1e-6
CLEAR_OF_PENDING = 1e-2


def keeping_clear(step: Step) -> Step:
    """Drops candidates that all but repeat a design. A criterion that ignores the error would give each worker one."""

    def adapted(situation: Situation) -> Suggestion | None:
        if (suggestion := step(situation)) is None:
            return None
        points = suggestion.points[gaps_to(suggestion.points, situation.samples.points) > CLEAR_OF_SAMPLES]
        return replace(suggestion, points=points[gaps_to(points, situation.pending) > CLEAR_OF_PENDING])

    return adapted


def modelling_everything(step: Step) -> Step:
    """Has an objective that could be computed modelled all the same, since the published criteria need its error."""
    return lambda situation: step(replace(situation, task=replace(situation.task, known_objective=None)))
