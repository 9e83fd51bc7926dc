"""What `bbopt check` shows of a problem and its trial."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from bbopt.problem.assessment import assess
from bbopt.problem.formula import Undefined
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Output
from bbopt.problem.validity import objection
from bbopt.problem.variables import Design
from bbopt.report.elements import worst_elements
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.last_words import what_it_said
from bbopt.simulator.readers import Reading, Unread
from bbopt.simulator.readers.hints import explain_miss, lines_at, quote_line
from bbopt.simulator.remarks import remarks_on
from bbopt.simulator.schedulers import Finding
from bbopt.simulator.verdict import Verdict
from bbopt.text.duration import format_duration
from bbopt.text.wording import aligned, as_sentence, assignments, counted, excerpt, listing, printable, quoted, shown

_CONTEXT = 32  # characters
_MOST_MISSES = 6  # that are explained: many mostly lack for one reason


def describe_problem(problem: Problem) -> str:
    goals = listing(f"{'maximize' if o.maximize else 'minimize'} {excerpt(o.formula.text)}" for o in problem.objectives)
    sizes = {"variable": problem.variables, "output": problem.required_outputs, "constraint": problem.constraints}
    parts = [counted(len(items), noun) for noun, items in sizes.items()]
    parts += [f"data `{name}` ({shown(value)})" for name, value in problem.measured.items()]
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


def describe_finding(finding: Finding, is_first: bool) -> str:
    heading = "\nThe scheduler:\n" if is_first else ""
    return f"{heading}  {finding.verdict:<9}{printable(finding.text)}"


def describe_result(
    problem: Problem, folder: Folder, design: Design, outcome: Outcome, verdict: Verdict
) -> tuple[str, str | None]:
    """What went well, and what did not."""
    took = f"It took {format_duration(outcome.seconds or 0)}"
    lines = ["", f"{took}, and ended with exit code {outcome.exit_code}." if outcome.ending == "exited" else f"{took}."]
    readings = [
        (output, verdict.readings[output.name]) for output in problem.outputs if output.name in verdict.readings
    ]
    if readings:
        lines += ["", *aligned([["output", "value", "read from", ""], *_what_was_read(folder, readings)])]
    remarks = "".join(f"\n\n{remark}" for remark in remarks_on(problem, folder.path, outcome))
    failure = _failure(problem, folder, design, verdict)
    if failure is None:
        lines += _what_is_lacking(problem, folder, verdict)
        try:
            lines += ["", *aligned(_formulas(problem, design, verdict)), "", _forecast(problem, outcome) + remarks]
        except Undefined as error:
            failure = f"The trial failed: {error}."
    return "\n".join(lines), failure and f"\n{failure}{remarks}"


def _failure(problem: Problem, folder: Folder, design: Design, verdict: Verdict) -> str | None:
    if verdict.fault:
        said = quote_line(folder.path, *verdict.evidence) if verdict.evidence else what_it_said(folder.path)
        return f"The trial failed: {verdict.fault}.\n{said}"
    if verdict.unread:
        return "The trial failed.\n" + _explained(problem, folder, verdict.unread)
    reason = objection(problem, design, verdict.outputs)
    return reason and f"The trial failed: {as_sentence(reason)}"


def _explained(problem: Problem, folder: Folder, misses: Mapping[str, Unread]) -> str:
    outputs = [output for output in problem.outputs if output.name in misses]
    texts = [explain_miss(output, folder.path, misses[output.name]) for output in outputs[:_MOST_MISSES]]
    if others := outputs[_MOST_MISSES:]:
        texts.append(f"Not read either: {quoted(output.name for output in others)}.")
    return "\n\n".join(texts)


def _what_is_lacking(problem: Problem, folder: Folder, verdict: Verdict) -> list[str]:
    """The optional outputs that were not read."""
    lines = []
    for output in problem.required_outputs:
        if output.name in verdict.lacking:
            lines += ["", f"{as_sentence(str(verdict.lacking[output.name]))} No formula needs it, so a run goes on."]
    derivatives = {name: why for name, why in verdict.lacking.items() if name in problem.useful_derivatives}
    if derivatives:
        lines += ["", "A run would go on, but without these derivatives.", _explained(problem, folder, derivatives)]
    return lines


def _formulas(problem: Problem, design: Design, verdict: Verdict) -> list[list[str]]:
    """Raises `Undefined`."""
    assessment = assess(problem, design, verdict.outputs)
    rows, role = [["formula", "value", ""]], "an objective" if problem.has_front else "the objective"
    for objective, value in zip(problem.objectives, assessment.objectives, strict=True):
        rows.append([excerpt(objective.formula.text, 60), shown(value), role])
    for worst in worst_elements(problem, assessment):
        value = assessment.constraints[worst.position]
        standing = "met" if problem.constraints[worst.position].limit.holds(value) else "not met"
        element = f"; the worst is {excerpt(worst.element, 60)}" if worst.element else ""
        rows.append([excerpt(worst.text, 60), shown(value), standing + element])
    return rows


def _what_was_read(folder: Folder, readings: Sequence[tuple[Output, Reading]]) -> Iterator[list[str]]:
    numbers = defaultdict(set)
    for output, reading in readings:
        numbers[reading.file, output.sheet].add(reading.line)
    lines = {(file, sheet): lines_at(folder.path / file, numbers[file, sheet], sheet) for file, sheet in numbers}
    for output, reading in readings:
        line = lines[reading.file, output.sheet].get(reading.line, "")
        place = printable(f"{reading.file}:{reading.line}")
        yield [output.name, shown(reading.value, 10), place, _around(reading.text, line)]
        if choices := [*_extent(output, reading), *reading.notes]:
            yield ["", "", "", f"({', '.join(choices)})"]


def _extent(output: Output, reading: Reading) -> list[str]:
    """How many values there were to take from, and where, so that a wrong choice shows."""
    if reading.count == 1:
        return []
    ranges = [str(first) if first == last else f"{first}-{last}" for first, last in reading.ranges]
    lines = "line" if len(ranges) == 1 and "-" not in ranges[0] else "lines"
    things = "values" if output.column is None else "rows"
    taken = "all" if output.is_array else f"the {output.take} of"
    return [f"{taken} {reading.count} {things} on {lines} {listing(ranges)}"]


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
