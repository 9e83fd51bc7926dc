"""What drives each response, and how far its model can be trusted."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from bbopt.analysis import validation
from bbopt.analysis.validation import Validation
from bbopt.problem.variables import Variable
from bbopt.report import conclusions
from bbopt.report.drawing import style
from bbopt.report.drawing.axis import Axis
from bbopt.report.drawing.figure import Figure, line_key, mark_key
from bbopt.report.drawing.panel import MEDIUM, MOST_BARS, Panel, bars
from bbopt.report.drawing.picture import Picture
from bbopt.report.insight import Insight, Quantity
from bbopt.report.page.blocks import Paragraph, Section, Table
from bbopt.report.result import roughly
from bbopt.text.wording import excerpt, quoted


def caution(insight: Insight, quantities: Iterable[Quantity]) -> str:
    """For a figure that is drawn from their models."""
    if not (poor := conclusions.doubtful(insight, [quantity.name for quantity in quantities])):
        return ""
    names = quoted(excerpt(name, 40) for name in poor)
    return f"Only a sketch: the {'model' if len(poor) == 1 else 'models'} of {names} did not pass the check."


def by_influence(insight: Insight) -> list[Variable]:
    """On whichever objective each moves most and, at half the weight, on whichever tight constraint."""
    shares = [insight.influence[objective.name] for objective in insight.objectives]
    own = {name: max(each[name] for each in shares) for name in shares[0]}
    tight = [insight.influence[q.name] for q in insight.tight if q.name in insight.influence]
    weights = {name: share + max((each[name] for each in tight), default=0) / 2 for name, share in own.items()}
    return sorted((v for v in insight.state.problem.variables if v.name in weights), key=lambda v: -weights[v.name])


def drivers(insight: Insight) -> Iterator[Section]:
    panels = []
    for name, shares in insight.influence.items():
        leading = {variable: 100 * share for variable, share in islice(shares.items(), MOST_BARS)}
        notes = [f"{share:.0f}%" if share >= 0.5 else "< 1%" for share in leading.values()]
        panels.append(bars(name, Axis("share of its variance (%)", 0, 118), leading, notes))
    caption = (
        "The share of each response's variance, over the whole of the bounds, that a variable has a part in (Sobol's "
        "total index). Variables that act together both count, so shares may add up to more than 100%."
    )
    if insight.study.space.free_count > MOST_BARS:
        caption += f" The {MOST_BARS} largest are shown."
    figure = Figure(
        "drivers", "Which variables drive which response", panels, (), caption, caution(insight, insight.shown)
    )
    yield Section("drivers", "What drives each response", [Paragraph(conclusions.driven_by(insight)), figure])


def trust(insight: Insight) -> Iterator[Section]:
    checks = [(quantity, check) for quantity in insight.shown if (check := insight.validation(quantity.name))]
    blocks: list[Paragraph | Table | Figure] = [Paragraph(conclusions.trust(insight))]
    if checks:
        rows = [[excerpt(q.name, 60), check.verdict, *_figures(check), excerpt(q.unit)] for q, check in checks]
        keys = [
            mark_key(style.DOT, "far from the others"),
            mark_key(style.RING, "in a crowd"),
            line_key(style.WHISKER, "95% interval"),
            line_key(style.GUIDE, "a perfect prediction"),
        ]
        caption = (
            "Each result is left out in turn, and predicted from the rest. The verdict counts only the half that lie "
            "farthest from their neighbours, since those in a crowd, as around the best design, are easy. A model is "
            f"good if it explains {validation.GOOD:.0%} of their variance, and fair from {validation.FAIR:.0%}. The "
            "best design was simulated, so its own figures do not depend on any model."
        )
        panels = [_predicted_against_observed(*pair) for pair in checks]
        blocks += [
            Table.of([["response", "verdict", "variance explained", "typical error", "in a crowd", "unit"], *rows]),
            Figure("validation", "Predictions against results that were left out", panels, keys, caption),
        ]
    yield Section("trust", "How far to trust the models", blocks)


def _figures(check: Validation) -> list[str]:
    errors = ("" if error is None else roughly(error, 2) for error in (check.error, check.error_in_crowds))
    return [f"{np.floor(1000 * max(check.explained, 0)) / 10:g}%", *errors]


def _predicted_against_observed(quantity: Quantity, check: Validation) -> Picture:
    mean, lower, upper = check.predicted
    axis = Axis.around("simulated", check.observed)
    panel = Panel(
        axis, Axis("predicted", axis.lower, axis.upper, axis.log), MEDIUM, f"{quantity.label}: {check.verdict}"
    )
    panel.line([axis.lower, axis.upper], [axis.lower, axis.upper], style.GUIDE)
    panel.whiskers(check.observed, lower, upper, style.WHISKER)
    for rows, mark in ((~check.isolated, style.RING), (check.isolated, style.DOT)):
        panel.marks(check.observed[rows], axis.pinned(mean[rows]), mark)
    return panel.picture()
