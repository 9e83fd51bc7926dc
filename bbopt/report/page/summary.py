"""The answer, the best design, and what its limits cost."""

from collections.abc import Iterator

from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.run import Run
from bbopt.report import conclusions, findings, parameters, result
from bbopt.report.elements import gathered
from bbopt.report.insight import Insight
from bbopt.report.page import failures
from bbopt.report.page.blocks import Block, Findings, Folded, Paragraph, Section, Table
from bbopt.text.wording import excerpt, shown


def answer(run: Run, insight: Insight | None) -> list[Block]:
    state, chosen = run.state, findings.chosen(run.state)
    if chosen:
        lead, *asides, _ = result.answer(run, chosen)
    else:
        lead = result.no_result(state) if state.with_status("ok", "failed") else "No evaluation has finished yet."
        asides = []
    blocks: list[Block] = [Paragraph(lead, "lead"), *map(Paragraph, asides), Findings(list(_findings(run, insight)))]
    return blocks if insight or not chosen else [*blocks, Paragraph(conclusions.NO_MODEL, "aside")]


def _findings(run: Run, insight: Insight | None) -> Iterator[tuple[str, str, str]]:
    if insight:
        if insight.fit:
            yield "How well do the data fix the parameters?", parameters.summary(insight.fit), "parameters"
        yield "What drives it?", conclusions.driven_by(insight), "drivers"
        if insight.chosen:
            yield "What holds it back?", conclusions.held_by(insight), "prices" if _has_prices(insight) else "design"
        yield (
            "Would more runs pay?",
            conclusions.outlook(insight),
            "convergence" if _has_front(insight) else "more-runs",
        )
        if insight.agreements:
            yield "Did the cheap runs help?", conclusions.use_of_cheap(insight), "fidelities"
        yield "Can the models be trusted?", conclusions.trust(insight), "trust"
    if run.state.with_status("failed"):
        yield "Where does it fail?", failures.summary(run.state), "failures"


def _has_prices(insight: Insight) -> bool:
    problem = insight.state.problem
    return insight.state.best is not None and not problem.has_front and problem.required_yield is None


def _has_front(insight: Insight) -> bool:
    return insight.state.best is not None and insight.state.problem.has_front


def design(run: Run) -> Iterator[Section]:
    state = run.state
    if chosen := findings.chosen(state):
        *_, place = result.answer(run, chosen)
        tables = (Table.of(rows(state, chosen)) for rows in (result.variables, result.outputs, result.constraints))
        title = "Nearest miss" if chosen is not state.best else "The knee" if len(state.front) > 1 else "Best design"
        blocks: list[Block] = [Paragraph(place), *(table for table in tables if table.rows), *_long_arrays(run, chosen)]
        yield Section("design", title, blocks)


def _long_arrays(run: Run, chosen: Evaluation) -> Iterator[Block]:
    """The table has only their ranges."""
    for array, names in gathered(run.state.problem, chosen.design).items():
        if names != [array]:
            rows = ([name, excerpt(shown(chosen.design[name]), 60)] for name in names)
            yield Folded(f"Each element of {array}", [Table.of([["variable", "value"], *rows])])


def prices(insight: Insight) -> Iterator[Section]:
    if not _has_prices(insight):
        return
    blocks: list[Block] = [Paragraph(conclusions.held_by(insight))]
    if (table := Table.of(conclusions.price_table(insight))).rows:
        method = (
            "A price is a Lagrange multiplier, from the slopes of the models at the best design. It assumes "
            "that the other variables are optimized again, and holds until another limit becomes active."
        )
        doubts = (Paragraph(doubt, "caution") for doubt in conclusions.price_doubts(insight))
        blocks += [table, *doubts, Paragraph(method, "aside")]
    yield Section("prices", "What the limits cost", blocks)


def more_runs(insight: Insight) -> Iterator[Section]:
    if _has_front(insight):  # its growth says so
        return
    blocks = [Paragraph(conclusions.outlook(insight))]
    if insight.gain:
        method = (
            "The models draw hundreds of versions of the simulator that all fit its results. The figure is the mean of "
            "what a perfect search would still gain in each (Mayer's total expected improvement). It cannot see a "
            "narrow basin that no run has come near."
        )
        blocks += [Paragraph(conclusions.optimistic_gain(insight)), Paragraph(method, "aside")]
    yield Section("more-runs", "Whether more runs would pay", blocks)
