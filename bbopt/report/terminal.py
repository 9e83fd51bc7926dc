"""The result, as `bbopt report` and the end of a run print it."""

from collections.abc import Iterator

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import RESULTS, Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.problem import names_depending_on
from bbopt.problem.variables import choices_of
from bbopt.report import findings
from bbopt.report.status import headline, objective_text
from bbopt.text.wording import aligned, excerpt, numbered, quoted, short_path, shown

_MOST_REASONS = 8


def report_text(run: Run) -> str:
    """Paragraphs, the first line of each a title."""
    state = run.state
    paragraphs = [headline(run)]
    if chosen := state.best or findings.nearest_miss(state):
        baseline = state.baseline if state.baseline and state.baseline.assessment else None
        paragraphs += [
            list(_answer(run, chosen)),
            aligned(_variables(state, chosen, baseline)),
            aligned(_outputs(state, chosen, baseline)),
            aligned(_constraints(state, chosen)),
            list(_advice(state, chosen)),
        ]
    elif state.with_status("ok", "failed"):
        paragraphs.append(["No feasible design: no simulation within the bounds has given a result."])
    paragraphs += [_failures(state), [f"All evaluations: {short_path(run.directory.path / RESULTS)}"]]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _answer(run: Run, chosen: Evaluation) -> Iterator[str]:
    state = run.state
    title = "Best design:" if chosen is state.best else "No feasible design. The nearest miss has"
    yield f"{title} {objective_text(state, chosen)}{_against_baseline(state, chosen) if chosen is state.best else ''}."
    if (belief := state.belief) and belief.id == chosen.id:
        interval = f"95% interval {shown(belief.lower)} to {shown(belief.upper)}"
        yield f"The results are noisy. This design is believed best, at {shown(belief.mean)} on average ({interval})."
    place = chosen.why if chosen.origin == Origin.IMPORT else f"in {short_path(run.directory.folder_of(chosen.id))}"
    yield f"It is evaluation {chosen.id}, {place}"


def _against_baseline(state: RunState, best: Evaluation) -> str:
    baseline = state.baseline
    if baseline is None or baseline.result is None:
        return ""
    if baseline is best:
        return ", which is the baseline"
    if baseline.assessment is None:
        return f" (the baseline gave no result: {baseline.reason})"
    before, gain = baseline.assessment.objectives[0], state.cost(baseline) - state.cost(best)
    is_in_decibels = state.problem.unit_of(state.problem.objectives[0].formula.text).startswith("dB")
    has_share = abs(gain) < 9 * abs(before) and not is_in_decibels
    amount = f"{100 * abs(gain / before):.3g}%" if has_share else shown(abs(gain), 3)
    comparison = f"{amount} {'better' if gain > 0 else 'worse'} than" if gain else "the same as"
    return f", {comparison} the baseline's {shown(before)}" + (
        "" if baseline.assessment.meets_constraints else ", which is infeasible"
    )


def _variables(state: RunState, chosen: Evaluation, baseline: Evaluation | None) -> list[list[str]]:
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


def _outputs(state: RunState, chosen: Evaluation, baseline: Evaluation | None) -> list[list[str]]:
    def cell(evaluation: Evaluation | None, name: str) -> str:
        return shown(evaluation.assessment.values.get(name, "")) if evaluation and evaluation.assessment else ""

    problem = state.problem
    varying = names_depending_on((variable.name for variable in problem.variables), problem.derived)
    derived = [name for name in problem.derived if name in problem.simulated_names | (problem.judged_names & varying)]
    names = [*(output.name for output in problem.outputs), *derived]
    rows = [[name, cell(chosen, name), cell(baseline, name), excerpt(problem.unit_of(name))] for name in names]
    return [["output", "value", "baseline", "unit"], *rows]


def _constraints(state: RunState, chosen: Evaluation) -> list[list[str]]:
    rows = [["constraint", "value", "margin", ""]]
    for standing in findings.standings(state, chosen):
        constraint = standing.constraint
        is_difference = constraint.quantity.text not in constraint.text  # the margin then says it all
        verdict = "" if standing.verdict == "slack" else standing.verdict
        rows.append(
            [
                excerpt(constraint.text, 60),
                "" if is_difference else shown(standing.value),
                shown(standing.margin, 3),
                verdict,
            ]
        )
    return rows


def _advice(state: RunState, chosen: Evaluation) -> Iterator[str]:
    variables = state.problem.variables
    if on_bound := [v.name for v in variables if findings.bound_reached(v, chosen.design[v.name])]:
        sit, bounds = ("sits on a bound", "it") if len(on_bound) == 1 else ("sit on bounds", "them")
        yield f"{quoted(on_bound)} {sit}, so widening {bounds} may pay."
        yield "Edit the problem and run it again, with a larger budget: every evaluation is kept."
    if chosen is not state.best:
        yield "A larger budget, wider bounds or a relaxed limit may find a feasible design."


def _failures(state: RunState) -> list[str]:
    groups = findings.failures_by_reason(state)
    lines = [
        f"  {len(group):>4}  {reason} ({numbered('evaluation', [e.id for e in group], most=5)})"
        for reason, group in groups[:_MOST_REASONS]
    ]
    if rest := sum(len(group) for _, group in groups[_MOST_REASONS:]):
        lines.append(f"  {rest:>4}  for other reasons")
    return ["Failures:", *lines] if lines else []
