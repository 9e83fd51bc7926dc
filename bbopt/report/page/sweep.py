"""The page of a sweep."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bbopt.campaign.store.run import Run
from bbopt.problem.variables import Categorical
from bbopt.report import conclusions, effects, sweep
from bbopt.report.drawing.axis import Axis
from bbopt.report.drawing.figure import Figure, mark_key
from bbopt.report.drawing.panel import MEDIUM, Panel
from bbopt.report.drawing.picture import Picture
from bbopt.report.insight import Insight, Quantity
from bbopt.report.page import models
from bbopt.report.page.blocks import Block, Paragraph, Section, Table
from bbopt.report.page.outcomes import FEASIBLE, INFEASIBLE, MARKS, by_outcome
from bbopt.text.wording import excerpt, with_unit

LEADING = 2  # variables, against which each response is drawn


def answer(run: Run, insight: Insight | None) -> list[Block]:
    drivers = conclusions.driven_by(insight) if insight and insight.shown else conclusions.NO_MODEL
    return [
        Paragraph(sweep.summary(run.state), "lead"),
        Paragraph(drivers),
        Paragraph(effects.how_to_import(run), "aside"),
    ]


def sections(run: Run, insight: Insight | None) -> Iterator[Section]:
    if (table := Table.of(sweep.ranges(run.state))).rows:
        yield Section("ranges", "The range of each output", [table])
    if insight and insight.shown:
        yield from models.drivers(insight)
        yield _scatter_plots(insight)
        yield from models.trust(insight)


def _scatter_plots(insight: Insight) -> Section:
    panels = [
        picture
        for quantity in insight.shown
        for name in islice(insight.influence[quantity.name], LEADING)
        if (picture := _against(insight, quantity, name))
    ]
    keys = [mark_key(MARKS[each], each) for each in (FEASIBLE, INFEASIBLE) if insight.state.problem.constraints]
    caption = (
        "Each mark is a simulation, and no model is involved. The spread at one value is the other variables' doing."
    )
    figure = Figure("results", "Each response against the variables that drive it most", panels, keys, caption)
    return Section("results", "The results", [figure])


def _against(insight: Insight, quantity: Quantity, name: str) -> Picture | None:
    variable = next(each for each in insight.state.problem.variables if each.name == name)
    results = [e for e in insight.state.evaluations if e.is_true_result and e.assessment]
    heights = {e.id: y for e in results if np.isfinite(y := insight.value_of(quantity, e))}
    results = [e for e in results if e.id in heights and (variable.offers(e.design[name]))]
    if not results:
        return None
    label = with_unit(name, variable.unit)
    if isinstance(variable, Categorical):
        places = {e.id: float(variable.values.index(str(e.design[name]))) for e in results}
        axis = Axis.of_names(label, variable.values)
    else:
        places = {e.id: float(e.design[name]) for e in results}
        axis = Axis.around(label, list(places.values()), variable.log)
    panel = Panel(axis, Axis.around("", list(heights.values())), MEDIUM, excerpt(quantity.label, 60))
    for outcome, group in by_outcome(results).items():
        panel.marks([places[e.id] for e in group], [heights[e.id] for e in group], MARKS[outcome])
    return panel.picture()
