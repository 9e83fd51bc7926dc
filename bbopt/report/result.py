"""The best design, or the nearest miss, as sentences and tables. The terminal and the page show the same."""

from collections.abc import Iterator

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.problem import Problem, names_depending_on
from bbopt.problem.variables import choices_of
from bbopt.report import findings, fronts, ratios
from bbopt.report.status import at_true_fidelity, objective_text
from bbopt.text.wording import excerpt, listing, quoted, short_path, shown

LONG_TABLE = 20  # rows: of more, those that matter come first


def no_result(state: RunState) -> str:
    return f"No feasible design: no simulation within the bounds has given a result{at_true_fidelity(state)}."


def answer(run: Run, chosen: Evaluation) -> Iterator[str]:
    state = run.state
    if chosen is not state.best:
        yield f"No feasible design. The nearest miss has {objective_text(state, chosen)}."
    elif state.problem.has_front:
        yield fronts.answer(state, chosen)
    else:
        yield f"Best design: {objective_text(state, chosen)}{_against_baseline(state, chosen)}."
    if chosen is state.best and (violated := _baseline_violations(state)):
        missed = listing((f"`{text}`" for text in violated), most=3)
        yield f"This design meets every constraint. The baseline violates {missed}."
    if (belief := state.belief) and belief.front:
        yield "The results are noisy. The front holds the designs that are believed to be on it, as simulated."
    elif belief and belief.id == chosen.id:
        interval = f"95% interval {shown(belief.lower)} to {shown(belief.upper)}"
        yield f"The results are noisy. This design is believed best, at {shown(belief.mean)} on average ({interval})."
    if lacking := findings.lacking_derivatives(state, state.evaluations):
        yield f"No run has given {excerpt(quoted(lacking))}. `bbopt check` shows where derivatives are looked for."
    place = chosen.why if chosen.origin == Origin.IMPORT else f"in {short_path(run.directory.folder_of(chosen.id))}"
    yield f"It is evaluation {chosen.id}, {place}"


def _against_baseline(state: RunState, best: Evaluation) -> str:
    baseline = state.baseline
    if baseline is None or baseline.result is None:
        return ""
    if baseline is best:
        return ", which is the baseline"
    if baseline.assessment is None or best.assessment is None:
        return f" (the baseline gave no result: {baseline.reason})"
    objective = state.problem.objectives[0].formula.text
    before, after = baseline.assessment.objectives[0], best.assessment.objectives[0]
    gain = state.loss(baseline) - state.loss(best)
    share = ratios.percentage(state.problem, objective, before, after)
    if share is None:
        amount = roughly(abs(gain), unit=ratios.unit_of_difference(state.problem.unit_of(objective)))
    else:
        amount = f"{roughly(abs(share))}%"
    comparison = f"{amount} {'better' if gain > 0 else 'worse'} than" if gain else "the same as"
    whose = "baseline's" if baseline.assessment.meets_constraints else "infeasible baseline's"
    return f", {comparison} the {whose} {shown(before)}"


def _baseline_violations(state: RunState) -> list[str]:
    baseline = _baseline(state)
    standings = findings.standings(state, baseline) if baseline else []
    return [excerpt(standing.constraint.text, 60) for standing in standings if standing.verdict == "violated"]


def variables(state: RunState, chosen: Evaluation) -> list[list[str]]:
    baseline = _baseline(state)
    rows = [["variable", "value", "baseline", "unit", "range", ""]]
    for variable in state.problem.variables:
        value = chosen.design[variable.name]
        bound = findings.bound_reached(variable, value)
        before = shown(baseline.design[variable.name]) if baseline else ""
        cells = [
            variable.name,
            shown(value),
            before,
            variable.unit,
            "fixed" if variable.fixed is not None else choices_of(variable),
            f"on its {bound} bound" if bound else "",
        ]
        rows.append([excerpt(cell, 60) for cell in cells])
    return rows


def outputs(state: RunState, chosen: Evaluation) -> list[list[str]]:
    rows = [["output", "value", "baseline", "unit", "change"]]
    for name in result_names(state.problem):
        now, before = (
            e.assessment.values.get(name) if e and e.assessment else None for e in (chosen, _baseline(state))
        )
        cells = ("" if value is None else shown(value) for value in (now, before))
        rows.append([name, *cells, excerpt(state.problem.unit_of(name)), _change(state.problem, name, before, now)])
    return rows


def _change(problem: Problem, name: str, before: float | None, now: float | None) -> str:
    """As a percentage where that means something, and otherwise as a difference."""
    if before is None or now is None or before == now:
        return ""
    share = ratios.percentage(problem, name, before, now)
    return f"{now - before:+.3g}" if share is None else f"{share:+.3g}%"


def result_names(problem: Problem) -> list[str]:
    """The outputs, and the derived values that come from them or that a design is judged by."""
    varying = names_depending_on((variable.name for variable in problem.variables), problem.derived)
    derived = [name for name in problem.derived if name in problem.simulated_names | (problem.judged_names & varying)]
    return [*(output.name for output in problem.required_outputs), *derived]


def roughly(value: float, digits: int = 3, unit: str = "") -> str:
    """1230 kg, and not 1.23e+03."""
    return f"{shown(float(shown(float(value), digits)))} {excerpt(unit)}".rstrip()


def _baseline(state: RunState) -> Evaluation | None:
    return state.baseline if state.baseline and state.baseline.assessment else None


def constraints(state: RunState, chosen: Evaluation) -> list[list[str]]:
    rows = [["constraint", "value", "margin", "unit", ""]]
    standings = findings.standings(state, chosen)
    if len(standings) > LONG_TABLE:
        standings = sorted(
            standings, key=lambda standing: (standing.verdict != "violated", standing.verdict == "slack")
        )
    for standing in standings:
        constraint = standing.constraint
        is_difference = constraint.quantity.text not in constraint.text  # the margin then says it all
        verdict = "" if standing.verdict == "slack" else standing.verdict
        rows.append(
            [
                excerpt(constraint.text, 60),
                "" if is_difference else shown(standing.value),
                shown(standing.margin, 3),
                excerpt(state.problem.unit_of(constraint.quantity.text)),
                verdict,
            ]
        )
    return rows
