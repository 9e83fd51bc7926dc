"""What `bbopt check` shows of a problem and its trial."""

import math

from bbopt.problem.assessment import assess
from bbopt.problem.formula import Undefined
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Output
from bbopt.problem.variables import Design
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.readers import Reading
from bbopt.simulator.readers.hints import explain_miss, line_at, quote_line
from bbopt.simulator.verdict import Verdict, what_it_said
from bbopt.text.duration import format_duration
from bbopt.text.wording import aligned, assignments, counted, excerpt, printable, shown


def describe_problem(problem: Problem) -> str:
    objective = problem.objectives[0]
    sizes = {"variable": problem.variables, "output": problem.outputs, "constraint": problem.constraints}
    parts = [counted(len(items), noun) for noun, items in sizes.items()]
    return (
        f"{'maximize' if objective.maximize else 'minimize'} {excerpt(objective.formula.text)}, with {', '.join(parts)}"
    )


def describe_launch(problem: Problem, folder: Folder, design: Design) -> str:
    job = folder.job or {}
    facts = {
        "Design": assignments(design),
        "Folder": str(folder.path),
        "Command": job.get("command", "").strip().replace("\n", "\n" + " " * 9),
        "Env": assignments({name: text for name, text in job.get("env", {}).items() if name in problem.simulator.env}),
    }
    lines = [f"{label + ':':<9}{printable(text)}" for label, text in facts.items() if text]
    if folder.was_started:
        lines.append(
            "An earlier check started this very simulation, so that one is used. Remove the folder to run it anew."
        )
    return "\n" + "\n".join(lines)


def describe_result(
    problem: Problem, folder: Folder, design: Design, outcome: Outcome, verdict: Verdict
) -> tuple[str, str | None]:
    """What went well, and what did not."""
    took = f"It took {format_duration(outcome.seconds or 0)}"
    lines = ["", f"{took}, and ended with exit code {outcome.exit_code}." if outcome.ending == "exited" else f"{took}."]
    read = [
        _read(folder, output, verdict.readings[output.name])
        for output in problem.outputs
        if output.name in verdict.readings
    ]
    lines += ["", *aligned([["output", "value", "read from", ""], *read])] if read else []
    if verdict.fault:
        said = quote_line(folder.path, *verdict.evidence) if verdict.evidence else what_it_said(folder.path)
        return "\n".join(lines), f"\nThe trial failed: {verdict.fault}.\n{said}"
    if verdict.unread:
        misses = [
            explain_miss(o, folder.path, verdict.unread[o.name]) for o in problem.outputs if o.name in verdict.unread
        ]
        return "\n".join(lines), "\nThe trial failed.\n" + "\n\n".join(misses)
    try:
        assessment = assess(problem, design, verdict.outputs)
    except Undefined as error:
        return "\n".join(lines), f"\nThe trial failed: {error}."
    rows = [
        ["formula", "value", ""],
        [excerpt(problem.objectives[0].formula.text, 60), shown(assessment.objectives[0]), "the objective"],
    ]
    for constraint, value in zip(problem.constraints, assessment.constraints, strict=True):
        rows.append([excerpt(constraint.text, 60), shown(value), "met" if constraint.limit.holds(value) else "not met"])
    return "\n".join([*lines, "", *aligned(rows), "", _forecast(problem, outcome)]), None


def _read(folder: Folder, output: Output, reading: Reading) -> list[str]:
    source = (
        f"the {output.take} of {reading.count} values"
        if reading.count > 1
        else excerpt(line_at(folder.path / output.file, reading.line), 60)
    )
    return [output.name, shown(reading.value, 10), f"{output.file}:{reading.line}", source]


def _forecast(problem: Problem, outcome: Outcome) -> str:
    seconds = math.ceil(problem.budget / problem.workers) * (outcome.seconds or 0)
    at_once = f", {problem.workers} at a time," if problem.workers > 1 else ""
    simulations = counted(problem.budget, "simulation")
    return f"All is well. At this pace, {simulations}{at_once} will take about {format_duration(max(seconds, 1))}."
