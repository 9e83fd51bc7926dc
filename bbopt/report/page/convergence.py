"""How the search went."""

from collections.abc import Callable, Iterator

import numpy as np

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.state import RunState
from bbopt.report import findings
from bbopt.report.drawing import style
from bbopt.report.drawing.axis import Axis
from bbopt.report.drawing.figure import Figure, line_key, mark_key
from bbopt.report.drawing.panel import LARGE, Panel
from bbopt.report.drawing.picture import Picture
from bbopt.report.page.blocks import Paragraph, Section
from bbopt.report.page.outcomes import FAILED, MARKS, by_outcome
from bbopt.text.wording import with_unit

MOST_OF_THE_GAIN = 0.99
_DECADES = 8  # on the logarithmic axis
_EARLY = 10  # evaluations, which have not yet crowded around the best
_OUTLYING = 4.0  # times their median distance from it: beyond that, a value is drawn at the edge

Height = Callable[[Evaluation], float]  # NaN where it has none


def convergence(state: RunState) -> Iterator[Section]:
    evaluations = [e for e in state.evaluations if e.is_true_result]
    if not any(e.assessment for e in evaluations):
        return
    records = _records(state.contenders, state.loss)
    panels = [_objective(state, evaluations, records), *_closing_in(state, evaluations, records)]
    keys = [mark_key(MARKS[outcome], outcome) for outcome in by_outcome(evaluations)]
    keys += [line_key(style.PROGRESS, "best so far"), mark_key(style.STAR, "best" if records else "nearest miss")]
    caption = "Failed runs, and values beyond the scale, are drawn at its edge."
    figure = Figure("convergence", "Each evaluation, and the best so far", panels, keys, caption)
    yield Section("convergence", "Convergence", [Paragraph(_story(state, records)), figure])


def _records(evaluations: list[Evaluation], cost: Height) -> list[Evaluation]:
    """Each that beat all before it."""
    records: list[Evaluation] = []
    for evaluation in evaluations:
        if not records or cost(evaluation) < cost(records[-1]):
            records.append(evaluation)
    return records


def _story(state: RunState, records: list[Evaluation]) -> str:
    if not records:
        return "No evaluation has been feasible."
    first, last = records[0], records[-1]
    if first is last:
        return f"Evaluation {first.id} was the first feasible one, and none has beaten it."
    enough = state.loss(first) + MOST_OF_THE_GAIN * (state.loss(last) - state.loss(first))
    near = next((record for record in records if state.loss(record) <= enough), last)
    most = (
        f", {MOST_OF_THE_GAIN:.0%} of the gain since then had come by evaluation {near.id}" if near is not last else ""
    )
    ending = f"and the last improvement was evaluation {last.id} of {len(state.evaluations)}"
    return f"The first feasible design was evaluation {first.id}{most}, {ending}."


def _objective(state: RunState, evaluations: list[Evaluation], records: list[Evaluation]) -> Picture:
    def value(evaluation: Evaluation) -> float:
        return evaluation.assessment.objectives[0] if evaluation.assessment else np.nan

    values = np.array([value(e) for e in evaluations if e.assessment])
    distances = np.abs(values - (value(records[-1]) if records else np.median(values)))
    usual = values[distances <= _OUTLYING * (np.median(distances[:_EARLY]) or np.inf)]
    objective = state.problem.objectives[0]
    label = with_unit(objective.formula.text, state.problem.unit_of(objective.formula.text))
    axis = Axis.around(label, [*usual, *map(value, records[-1:])])
    return _panel(
        state,
        f"The objective, to be {'maximized' if objective.maximize else 'minimized'}",
        axis,
        evaluations,
        records,
        value,
    )


def _closing_in(state: RunState, evaluations: list[Evaluation], records: list[Evaluation]) -> Iterator[Picture]:
    """On a logarithmic axis, where late progress can be seen."""
    if records:
        least = state.loss(records[-1])
        gaps = {
            e.id: gap for e in evaluations if e.assessment and ((gap := state.loss(e) - least) > 0 or e.is_feasible)
        }
        unit = state.problem.unit_of(state.problem.objectives[0].formula.text)
        title, label = "How far each falls short of the best", with_unit("shortfall", unit)
    else:
        gaps = findings.violations(state)
        records = _records([state[id] for id in gaps], lambda evaluation: gaps[evaluation.id])
        title, label = "How far each misses the constraints", "violation, as a share of the limits"
    if positive := [gap for gap in gaps.values() if gap > 0]:
        top = float(np.quantile(positive, 0.97, method="higher"))
        axis = Axis.around(label, [max(min(positive), top / 10**_DECADES) / 2, top], log=True)
        yield _panel(state, title, axis, evaluations, records, lambda evaluation: gaps.get(evaluation.id, np.nan))


def _panel(
    state: RunState, title: str, axis: Axis, evaluations: list[Evaluation], records: list[Evaluation], height: Height
) -> Picture:
    count = len(state.evaluations)
    panel = Panel(Axis("evaluation", 0, count + max(1, count / 50), whole=True), axis, LARGE, title)
    if records:
        corners = np.repeat([*(record.id for record in records), count], 2)[1:-1]
        panel.line(corners, np.repeat(axis.pinned([height(record) for record in records]), 2), style.PROGRESS)
    for outcome, group in by_outcome(evaluations).items():
        heights = [np.inf if outcome == FAILED else height(evaluation) for evaluation in group]
        panel.marks([evaluation.id for evaluation in group], axis.pinned(heights), MARKS[outcome])
    if chosen := findings.chosen(state):
        panel.marks([chosen.id], axis.pinned([height(chosen)]), style.STAR)
    return panel.picture()
