"""What `bbopt check` shows of a problem and its trial."""

import math

from bbopt.problem.assessment import assess
from bbopt.problem.formula import Undefined
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Output
from bbopt.problem.variables import Design
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.readers import Reading, describe_choice
from bbopt.simulator.readers.hints import explain_miss, line_at, quote_line
from bbopt.simulator.verdict import Verdict, what_it_said
from bbopt.text.duration import format_duration
from bbopt.text.wording import aligned, assignments, counted, excerpt, listing, printable, shown

_CONTEXT = 32  # characters
_MOST_MISSES = 3  # of derivatives, which mostly lack for one reason


def describe_problem(problem: Problem) -> str:
    goals = listing(f"{'maximize' if o.maximize else 'minimize'} {excerpt(o.formula.text)}" for o in problem.objectives)
    sizes = {"variable": problem.variables, "output": problem.required_outputs, "constraint": problem.constraints}
    parts = [counted(len(items), noun) for noun, items in sizes.items()]
    parts += [counted(len(problem.derivatives), "derivative")] if problem.derivatives else []
    parts += [f"{len(problem.cheap_fidelities) + 1} fidelities"] if problem.cheap_fidelities else []
    return f"{goals}, with {', '.join(parts)}"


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
    outputs = [output for output in problem.outputs if output.name in verdict.readings]
    read = [row for output in outputs for row in _read(folder, output, verdict.readings[output.name])]
    lines += ["", *aligned([["output", "value", "read from", ""], *read])] if read else []
    if verdict.fault:
        said = quote_line(folder.path, *verdict.evidence) if verdict.evidence else what_it_said(folder.path)
        return "\n".join(lines), f"\nThe trial failed: {verdict.fault}.\n{said}"
    unread = verdict.unread or {k: why for k, why in verdict.lacking.items() if k in problem.useful_derivatives}
    misses = [explain_miss(o, folder.path, unread[o.name]) for o in problem.outputs if o.name in unread]
    if verdict.unread:
        return "\n".join(lines), "\nThe trial failed.\n" + "\n\n".join(misses)
    if misses:
        lines += ["", "A run would go on, but without these derivatives.", "\n\n".join(misses[:_MOST_MISSES])]
    try:
        assessment = assess(problem, design, verdict.outputs)
    except Undefined as error:
        return "\n".join(lines), f"\nThe trial failed: {error}."
    rows, role = [["formula", "value", ""]], "an objective" if problem.has_front else "the objective"
    for objective, value in zip(problem.objectives, assessment.objectives, strict=True):
        rows.append([excerpt(objective.formula.text, 60), shown(value), role])
    for constraint, value in zip(problem.constraints, assessment.constraints, strict=True):
        rows.append([excerpt(constraint.text, 60), shown(value), "met" if constraint.limit.holds(value) else "not met"])
    return "\n".join([*lines, "", *aligned(rows), "", _forecast(problem, outcome)]), None


def _read(folder: Folder, output: Output, reading: Reading) -> list[list[str]]:
    line = line_at(folder.path / output.file, reading.line)
    rows = [[output.name, shown(reading.value, 10), f"{output.file}:{reading.line}", _around(reading.text, line)]]
    choice = describe_choice(output, folder.path)
    return [*rows, ["", "", "", f"({choice})"]] if choice else rows


def _around(text: str, line: str) -> str:
    """The part of the line where the text stands, with the number marked."""
    line, number = " ".join(printable(line).split()), next(iter(text.split()), "")
    start = line.find(" ".join(text.split()))
    if not number or start < 0:
        return ""
    before, after = line[:start], line[start + len(number) :]
    before = before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:]
    return f"{before}[{number}]{after if len(after) <= _CONTEXT // 2 else after[: _CONTEXT // 2] + '...'}"


def _forecast(problem: Problem, outcome: Outcome) -> str:
    seconds = math.ceil(problem.budget / problem.workers) * (outcome.seconds or 0)
    at_once = f", {problem.workers} at a time," if problem.workers > 1 else ""
    simulations = counted(problem.budget, "simulation")
    return (
        f"The simulator works. At this pace, {simulations}{at_once} will take about {format_duration(max(seconds, 1))}."
    )
