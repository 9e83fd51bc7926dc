"""Keeps a run's imported evaluations in step with the files that its problem names."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbopt import capacity
from bbopt.campaign.edition import VARIABLES, Edition, digest
from bbopt.campaign.evaluation import Evaluation, Origin, Result
from bbopt.campaign.run import JOURNAL, Run, stated
from bbopt.errors import InputError
from bbopt.problem.problem import Problem
from bbopt.problem.source import in_folder
from bbopt.problem.variables import allows
from bbopt.text.wording import counted, listing

if TYPE_CHECKING:
    from bbopt.campaign.earlier_data import Entry

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    """What one file holds now."""

    source: str  # as the problem names it
    signature: str
    entries: list["Entry"]


def read_changed(edition: Edition, known: Mapping[str, str], run_dir: Path | None = None) -> list[Batch]:
    """The imports whose signatures are not the known ones. One that has been read may since have been removed."""
    problem, batches = edition.problem, []
    for source in problem.imports:
        path = in_folder(edition.problem_dir, source)
        if run_dir and path.resolve().is_relative_to(run_dir.resolve()):
            raise InputError(
                f"{edition.place_of('design', 'import')}: a run cannot import itself. Choose another --dir."
            )
        if not path.exists() and source not in known:
            cure = "A relative path starts at the problem file's folder."
            raise InputError(
                f"{edition.place_of('design', 'import')}: `{source}` does not exist (looked for {path}). {cure}"
            )
        if path.exists() and (signature := _signature(path, edition)) != known.get(source):
            from bbopt.campaign.earlier_data import read_entries

            batches.append(Batch(source, signature, read_entries(path, problem)))
    return batches


def _signature(path: Path, edition: Edition) -> str:
    """Changes whenever reading the file again could give something else."""
    file = path / JOURNAL if path.is_dir() else path
    is_readable = file.is_file() and (path.is_dir() or file.stat().st_size <= capacity.TABLE_BYTES)
    names = [*edition.meaning[VARIABLES], *(output.name for output in edition.problem.outputs)]
    return " ".join([digest(file) if is_readable else "", *names])


def record_imports(run: Run, batches: list[Batch]) -> None:
    state = run.state
    for source in state.imports.keys() - set(state.problem.imports):
        dropped = [e.id for e in state.evaluations if e.source == source and not e.set_aside]
        run.record("imported", source=source, signature=None, rows=[], given=[], set_aside=dropped)
        log.warning("%s is no longer imported: %s set aside.", source, counted(len(dropped), "row"))
    for batch in batches:
        _record(run, batch)


def _record(run: Run, batch: Batch) -> None:
    """Rows that the run has already are not added again, and rows that have left the file are set aside."""
    state = run.state
    simulated = _distinct(batch.entries)
    present = {_key_of(e): e for e in state.evaluations if e.result and not e.set_aside}
    rows = [
        {
            "id": id,
            "design": entry.design,
            "origin": Origin.IMPORT,
            "why": f"imported from {entry.place}",
            "source": batch.source,
            "result": _result(entry),
        }
        for id, entry in enumerate(
            (entry for key, entry in simulated.items() if key not in present), len(state.evaluations) + 1
        )
    ]
    gone = [e.id for key, e in present.items() if e.source == batch.source and key not in simulated]
    given = [{"design": entry.design, "place": entry.place} for entry in batch.entries if not entry.is_simulated]
    run.record("imported", source=batch.source, signature=batch.signature, rows=rows, given=given, set_aside=gone)
    log.warning("%s", describe(batch, state.problem))
    if gone:
        log.warning("  No longer in it, so set aside: %s.", counted(len(gone), "evaluation"))


def describe(batch: Batch, problem: Problem) -> str:
    simulated = [entry for entry in batch.entries if entry.is_simulated]
    to_run = [entry for entry in batch.entries if not entry.is_simulated and problem.admits(entry.design)]
    kept = {id(entry) for entry in _distinct(simulated).values()}
    remarks = {
        "Failed": [entry for entry in simulated if entry.reason],
        "Outside the bounds, so never the best": [e for e in simulated if not allows(problem.variables, e.design)],
        "Repeated, so taken once": [entry for entry in simulated if id(entry) not in kept],
        "Not run, as the bounds or constraints exclude them": [
            entry for entry in batch.entries if not entry.is_simulated and not problem.admits(entry.design)
        ],
    }
    first = f" and {counted(len(to_run), 'design')} to run first" if to_run else ""
    lines = [
        f"  {what}: {listing((e.place for e in entries), most=5)}." for what, entries in remarks.items() if entries
    ]
    return "\n".join([f"{batch.source} gives {counted(len(kept), 'earlier evaluation')}{first}.", *lines])


def _distinct(entries: list["Entry"]) -> dict[tuple[Any, ...], "Entry"]:
    return {_key(entry.design, entry.outputs): entry for entry in entries if entry.is_simulated}


def _result(entry: "Entry") -> dict[str, Any]:
    return stated(Result(outputs=entry.outputs or {}, reason=entry.reason))


def _key(design: Mapping[str, Any], outputs: Mapping[str, float] | None) -> tuple[Any, ...]:
    return frozenset(design.items()), frozenset((outputs or {}).items())


def _key_of(evaluation: Evaluation) -> tuple[Any, ...]:
    return _key(evaluation.design, evaluation.result.outputs if evaluation.result else None)
