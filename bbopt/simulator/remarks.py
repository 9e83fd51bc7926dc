"""What a finished simulation's folder shows to be amiss in the problem file, whatever its verdict."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bbopt.problem.problem import Problem
from bbopt.problem.simulation import CONTROL_FOLDER, STDERR, STDOUT, Sign, Simulator
from bbopt.simulator.folder import Outcome
from bbopt.simulator.given import GivenFiles
from bbopt.simulator.last_words import last_lines
from bbopt.simulator.readers.searching import PatternTooSlow
from bbopt.simulator.signs import Evidence, Match
from bbopt.text.wording import excerpt, quoted

_MOST_FILES = 200
_MOST_BYTES = 50_000_000  # of all the files that are searched
_NEEDS_BASH = re.compile(r"\b(module|source|ml|conda|spack): (command )?not found")


def remarks_on(problem: Problem, folder: Path, outcome: Outcome) -> list[str]:
    """Whole sentences, each with its cure."""
    simulator = problem.simulator
    return [
        *misplaced_signs(simulator, folder),
        *_unwritten_files(simulator, folder, outcome),
        *background_processes(outcome),
        *shell_advice(simulator, folder),
    ]


def misplaced_signs(simulator: Simulator, folder: Path) -> Iterator[str]:
    """For each pattern that is not found where it is looked for, but stands in another file."""
    evidence = Evidence(folder)
    keys = {"fail_on": simulator.fail_on, "require": simulator.require, "retry_later_on": simulator.retry_later_on}
    for key, signs in keys.items():
        for sign in signs:
            same_text = [other for other in signs if other.regex == sign.regex]
            with contextlib.suppress(PatternTooSlow, OSError):
                if sign.regex and not evidence.first_of(same_text) and (match := _elsewhere(sign, evidence, folder)):
                    entry = f"{{file: {json.dumps(match.file)}, regex: {json.dumps(sign.regex)}}}"
                    yield (
                        f"`{excerpt(sign.regex)}` stands in {match.file}:{match.line}, where `{key}` does not look. "
                        f"If it counts there, write `{key}: [{excerpt(entry, 300)}]`."
                    )


def _elsewhere(sign: Sign, evidence: Evidence, folder: Path) -> Match | None:
    given, remaining = GivenFiles(folder), _MOST_BYTES
    sizes = {name: (folder / name).stat().st_size for name in islice(_files_in(folder), _MOST_FILES)}
    for name in sorted(sizes, key=sizes.__getitem__):
        remaining -= sizes[name]
        if remaining >= 0 and not given.is_untouched(name) and (match := evidence.search(sign, name)):
            return match
    return None


def _files_in(folder: Path) -> Iterator[str]:
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if name != CONTROL_FOLDER)
        for path in (Path(place, name) for name in sorted(names)):
            if path.is_file() and not path.is_symlink():
                yield str(path.relative_to(folder))


def _unwritten_files(simulator: Simulator, folder: Path, outcome: Outcome) -> Iterator[str]:
    evidence = Evidence(folder)
    unwritten = {sign.file for sign in simulator.fail_on if sign.file and not evidence.files_for(sign)}
    if unwritten and outcome.exit_code == 0:
        names = quoted(sorted(unwritten))
        yield f"`fail_on` looks in {names}, which this simulation did not write. Check the name, if it always should."


def background_processes(outcome: Outcome) -> Iterator[str]:
    if outcome.left_running:
        names = quoted(excerpt(name) for name in outcome.left_running if name) or "a process"
        yield (
            f"When the command ended, it had left {names} running in the background, which bbopt then ended. "
            "If that was still at work, run it in the foreground, or end the script that starts it with `wait`."
        )


def shell_advice(simulator: Simulator, folder: Path) -> Iterator[str]:
    said = "\n".join([*last_lines(folder / STDERR), *last_lines(folder / STDOUT)])
    missing = _NEEDS_BASH.search(said)
    if missing and len(simulator.shell) == 1:
        yield f"`{missing[1]}` is not known to `{simulator.shell[0]}`. For a login shell, set `shell: bash -l`."
