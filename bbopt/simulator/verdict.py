"""From a finished simulation's folder to its outputs, or to the reason why it failed."""

import re
import signal
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bbopt.problem.problem import Problem
from bbopt.problem.simulation import STDERR, STDOUT, Simulator
from bbopt.simulator.folder import Folder, Outcome
from bbopt.simulator.readers import Reading, Unread, read_output
from bbopt.simulator.readers.scan import Scan, matches
from bbopt.text.duration import format_duration
from bbopt.text.encoding import decode
from bbopt.text.wording import excerpt, printable

_CANNOT_START = {126: "the command cannot be executed", 127: "the command was not found"}
_SIGNAL_MEANINGS = {
    signal.SIGSEGV: "a segmentation fault",
    signal.SIGFPE: "an arithmetic error",
    signal.SIGABRT: "it aborted",
    signal.SIGKILL: "often for lack of memory",
}


@dataclass(frozen=True)
class Verdict:
    fault: str | None = None  # what was wrong with the simulation itself. Its outputs are then not read.
    readings: Mapping[str, Reading] = field(default_factory=dict)
    unread: Mapping[str, Unread] = field(default_factory=dict)
    lacking: Mapping[str, Unread] = field(default_factory=dict)  # optional outputs, which fail nothing
    cannot_start: bool = False
    evidence: tuple[str, int] | None = None  # the log and the line that `fail_on` matched

    @property
    def reason(self) -> str | None:
        """Why the evaluation failed; None if it did not."""
        return self.fault or next(map(str, self.unread.values()), None)

    @property
    def outputs(self) -> dict[str, float]:
        return {name: reading.value for name, reading in self.readings.items()}


def judge(problem: Problem, folder: Path, outcome: Outcome) -> Verdict:
    verdict = _verdict(problem, folder, outcome)
    if verdict.reason and outcome.ending == "exited" and outcome.exit_code in _CANNOT_START:
        return Verdict(f"{_CANNOT_START[outcome.exit_code]} (exit code {outcome.exit_code})", cannot_start=True)
    return verdict


def _verdict(problem: Problem, folder: Path, outcome: Outcome) -> Verdict:
    if faulty := _fault(problem.simulator, folder, outcome):
        return faulty
    for file, copied_at in (Folder(folder).job or {}).get("old_results", {}).items():
        if (folder / file).exists() and (folder / file).stat().st_mtime_ns == copied_at:
            return Verdict(f"the simulator did not write {file}, which is still the one from `files` or `links`")
    readings, unread, lacking = {}, dict[str, Unread](), dict[str, Unread]()
    for output in problem.outputs:
        try:
            readings[output.name] = read_output(output, folder)
        except Unread as error:
            (lacking if output.optional else unread)[output.name] = error
    return Verdict(None, readings, unread, lacking)


def _fault(simulator: Simulator, folder: Path, outcome: Outcome) -> Verdict | None:
    if outcome.ending == "timed_out":
        return Verdict(f"timed out after {format_duration(outcome.timeout or 0)}")
    if outcome.ending != "exited":
        return Verdict(outcome.detail)
    for pattern in (sign.regex for sign in simulator.fail_on if sign.regex):
        for log in (STDOUT, STDERR):
            finder = matches(re.compile(pattern, re.MULTILINE), 0)
            if (folder / log).is_file() and (match := next(Scan(folder / log).find(finder), None)):
                return Verdict(f"{Path(log).stem} matches `{excerpt(pattern)}` (fail_on)", evidence=(log, match.line))
    code = outcome.exit_code or 0
    as_a_shell_reports_it = 128 - code if code < 0 else code
    if simulator.ok_exit_codes == "any" or as_a_shell_reports_it in simulator.ok_exit_codes:
        return None
    return Verdict(_describe_exit(as_a_shell_reports_it))


def _describe_exit(code: int) -> str:
    if 0 < code - 128 < 32:
        cause = signal.Signals(code - 128)
        meaning = f", {_SIGNAL_MEANINGS[cause]}" if cause in _SIGNAL_MEANINGS else ""
        return f"killed by {cause.name}{meaning} (exit code {code})"
    return f"exit code {code}"


def last_lines(path: Path) -> list[str]:
    """The end of a log, fit to print."""
    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 8192, 0))
            text = decode(file.read())
    except OSError:
        return []
    return [printable(line)[:200].rstrip() for line in text.split("\n") if line.strip()][-8:]


def what_it_said(folder: Path) -> str:
    """The end of both logs, as many simulators complain on stdout."""
    lines = []
    for log in (STDOUT, STDERR):
        if ending := last_lines(folder / log):
            lines += [f"The end of its {Path(log).stem}:", *(f"  | {line}" for line in ending)]
    return "\n".join(lines) or "It printed nothing."
