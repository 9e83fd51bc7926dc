"""The scripts that the simulator runs from outside its folder. A run has no copy of them, so it notes each change."""

import contextlib
import hashlib
import logging
import os
import re
import shlex
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from bbopt.campaign.store.run import Run
from bbopt.campaign.store.state import RunState
from bbopt.problem.simulation import Step, destination_of
from bbopt.problem.source import in_folder
from bbopt.text.wording import listing

log = logging.getLogger(__name__)

SUFFIXES = (".py", ".sh", ".bash", ".csh", ".pl", ".rb", ".lua", ".js", ".m", ".jl", ".R", ".tcl", ".awk", ".jar")
_MAGIC_NUMBERS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # a script, and programs of Linux and macOS
_INTERPRETER = re.compile(r"python[\d.]*|(ba|da|z|k|t?c|tcl)?sh|perl|ruby|Rscript|julia|octave|node|lua|source|\.")
_PLAIN_TAG = re.compile(r"\{\{-?\s*(\w+)\s*-?\}\}")
_WORD = re.compile(r"""[^\s'"`;&|<>()=,]+""")
_PROBLEM_DIR = "/\x01"  # stands in for the folder, whose name may have blanks
_SAMPLE_BYTES = 2**20  # of a larger program, only this much of each end is compared
_LONGEST_WRAPPER_BYTES = 50_000  # a larger template is not searched for the names of scripts


class ScriptWatch:
    """Needs the run's lock."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._paths = dict(_named_scripts(run))

    def look(self, is_vouched_for: bool = False) -> None:
        """Records what has changed since the last look, and warns unless the user vouches for the results."""
        state = self._run.state
        digests = dict(state.scripts)
        for name, path in self._paths.items():
            with contextlib.suppress(OSError):  # one that is gone makes the simulator fail, which is told elsewhere
                digests[name] = _digest(path)
        if digests == state.scripts:
            return
        changed = [name for name, digest in state.scripts.items() if digests[name] != digest and not is_vouched_for]
        after = max((e.id for e in state.with_status("running", "ok", "failed")), default=0)
        self._run.record("scripts", digests=digests, changed=changed, after=after)
        if _has_results_up_to(state, after):
            for name in changed:
                log.warning("%s", _warning(name, [after]))


def script_warnings(state: RunState) -> list[str]:
    """A sentence or two for each script that has changed since it gave a result."""
    changes: dict[str, list[int]] = {}
    for name, after in dict.fromkeys(state.script_changes):
        if _has_results_up_to(state, after):
            changes.setdefault(name, []).append(after)
    return [_warning(name, ids) for name, ids in changes.items()]


def _has_results_up_to(state: RunState, id: int) -> bool:
    return any(evaluation.gave_results for evaluation in state.evaluations[:id])


def _warning(name: str, ids: list[int]) -> str:
    when = f"evaluation {ids[0]} was" if len(ids) == 1 else f"evaluations {listing(ids, most=5)} were"
    return (
        f"Warning: the script `{name}` changed after {when} launched, so earlier and later results may not compare. "
        "If the change affects them, start a new run with another --dir."
    )


def _named_scripts(run: Run) -> Iterator[tuple[str, Path]]:
    """Each by its path from the problem's folder, if it lies there, so that a study can move."""
    edition = run.state.edition
    steps = edition.problem.steps
    in_own_folder = {name for step in steps for name in (*step.templates, *map(destination_of, step.files))}
    pairs = [("", link) for link in edition.problem.links]
    for text in (text for step in steps for text in _shell_texts(run, step)):
        for words in _readings(text, run.state):
            pairs += pairwise(["", *words])
    for previous, word in dict.fromkeys(pairs):
        if word.removeprefix("./").partition("/")[0] in in_own_folder:
            continue
        path = in_folder(edition.problem_dir, os.path.expandvars(word).replace(_PROBLEM_DIR, str(edition.problem_dir)))
        if _is_script(path, previous):
            is_inside = path.is_relative_to(edition.problem_dir)
            yield str(path.relative_to(edition.problem_dir) if is_inside else path), path


def _shell_texts(run: Run, step: Step) -> Iterator[str]:
    """The command, the environment, and the small templates that the command names, as they may be wrappers."""
    yield step.command
    yield from step.env.values()
    for name, written in step.templates.items():
        copy = run.directory.copy_of(written)
        if name in step.command and copy.is_file() and copy.stat().st_size < _LONGEST_WRAPPER_BYTES:
            yield copy.read_text(encoding="utf-8", errors="replace")


def _readings(text: str, state: RunState) -> Iterator[list[str]]:
    """Its words as a shell splits them, and with no regard to quotes, for a command within a command."""
    known = {**state.problem.constants, "problem_dir": _PROBLEM_DIR, "python": "python"}
    text = _PLAIN_TAG.sub(lambda tag: str(known.get(tag[1], "?")), text)
    yield _WORD.findall(text)
    lexer = shlex.shlex(text, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    with contextlib.suppress(ValueError):
        yield list(lexer)


def _is_script(path: Path, previous_word: str) -> bool:
    """Not a file of data, which may be a log that the simulator itself writes."""
    try:
        if not path.is_file() or ">" in previous_word:
            return False
        if path.suffix in SUFFIXES or _INTERPRETER.fullmatch(Path(previous_word).name or previous_word):
            return True
        with path.open("rb") as file:
            return file.read(4).startswith(_MAGIC_NUMBERS)
    except (OSError, ValueError):
        return False


def _digest(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        file.seek(max(size - _SAMPLE_BYTES, len(start)))
        return hashlib.sha256(b"%d:%b%b" % (size, start, file.read(_SAMPLE_BYTES))).hexdigest()[:24]
