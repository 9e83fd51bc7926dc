"""Keeps a run's imported evaluations in step with the files that its problem names."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbopt import capacity
from bbopt.campaign.store.edition import VARIABLES, Edition, digest
from bbopt.campaign.store.evaluation import Evaluation, Origin, Result
from bbopt.campaign.store.run import JOURNAL, Run, stated
from bbopt.errors import InputError
from bbopt.problem.arrays.series import Outputs
from bbopt.problem.problem import Fidelity, Problem
from bbopt.problem.source import in_folder
from bbopt.problem.variables import allows, read_value
from bbopt.text.wording import counted, listing

if TYPE_CHECKING:
    from bbopt.campaign.intake.earlier_data import Entry

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    """What one file holds now."""

    source: str  # as the problem names it
    signature: str
    entries: list["Entry"]


def read_changed(edition: Edition, known: Mapping[str, str], run_dir: Path | None = None) -> list[Batch]:
    """All the imports, if any differs from its known signature or has been dropped. A file may since have gone."""
    imports = edition.problem.imports
    paths = {source: in_folder(edition.problem_dir, each.file) for source, each in imports.items()}
    for source, path in paths.items():
        if run_dir and path.resolve().is_relative_to(run_dir.resolve()):
            raise InputError(f"{edition.place_of('design', 'import')}: a run cannot import itself. Use another --dir.")
        if not path.exists() and source not in known:
            cause = f"`{imports[source].file}` does not exist (looked for {path})."
            cause += " A relative path starts at the problem's folder."
            raise InputError(f"{edition.place_of('design', 'import')}: {cause}")
    signatures = {source: _signature(path, edition) for source, path in paths.items() if path.exists()}
    if signatures.items() <= known.items() and known.keys() <= paths.keys():
        return []
    from bbopt.campaign.intake.earlier_data import read_entries

    batches = []
    for source, signature in signatures.items():
        problem = _as_seen_by(source, edition)
        entries = read_entries(paths[source], problem, imports[source].sheet, edition.input_names)
        batches.append(Batch(source, signature, entries))
    return batches


def _as_seen_by(source: str, edition: Edition) -> Problem:
    """A variable that is newer than the import is fixed, so that the import need not have it."""
    assumed = edition.assumed_in_imports.get(source, {})
    variables = (
        replace(v, fixed=read_value(v, str(assumed[v.name]))) if v.name in assumed else v
        for v in edition.problem.variables
    )
    return replace(edition.problem, variables=tuple(variables))


def _signature(path: Path, edition: Edition) -> str:
    """Changes whenever reading the file again could give something else."""
    file = path / JOURNAL if path.is_dir() else path
    is_readable = file.is_file() and (path.is_dir() or file.stat().st_size <= capacity.TABLE_BYTES)
    names = [*edition.fingerprint[VARIABLES], *(output.name for output in edition.problem.outputs)]
    names += [f"{output.name}[]" for output in edition.problem.outputs if output.is_array]
    names += [fidelity.name for fidelity in edition.problem.cheap_fidelities]
    return " ".join([digest(file) if is_readable else "", *names])


def record_imports(run: Run, batches: list[Batch]) -> None:
    """Rows that the run has already are not added again. Rows that no import holds any more are set aside."""
    state = run.state
    unread = set(state.problem.imports) - {batch.source for batch in batches}  # gone from the disk, so their rows stay
    held = {key for batch in batches for key in _distinct(batch.entries)}
    imported = [e for e in state.evaluations if e.source and e.source not in unread and not e.set_aside]
    gone = [evaluation.id for evaluation in imported if _key_of(evaluation) not in held]
    present = {_key_of(e) for e in state.evaluations if e.result and not e.set_aside}
    rows: list[dict[str, Any]] = []
    for batch in batches:
        for key, entry in _distinct(batch.entries).items():
            if key not in present:
                present.add(key)
                rows.append(_row(len(state.evaluations) + len(rows) + 1, batch.source, entry))
    signatures = {source: state.imports[source] for source in unread} | {b.source: b.signature for b in batches}
    given = {source: state.given[source] for source in unread} | {batch.source: _given(batch) for batch in batches}
    run.record("imported", signatures=signatures, rows=rows, given=given, set_aside=gone)
    for batch in batches:
        log.warning("%s", describe(batch, state.problem))
    if gone:
        log.warning("No longer in any import, so set aside: %s.", counted(len(gone), "evaluation"))


def _row(id: int, source: str, entry: "Entry") -> dict[str, Any]:
    result = stated(Result(outputs=entry.outputs or {}, reason=entry.reason))
    why = f"imported from {entry.place}"
    row = {"id": id, "design": entry.design, "origin": Origin.IMPORT, "why": why, "source": source, "result": result}
    return row | {"fidelity": stated(entry.fidelity)} if entry.fidelity else row


def _given(batch: Batch) -> list[dict[str, Any]]:
    return [{"design": entry.design, "place": entry.place} for entry in batch.entries if not entry.is_simulated]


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
    return {_key(entry.design, entry.outputs, entry.fidelity): entry for entry in entries if entry.is_simulated}


def _key(design: Mapping[str, Any], outputs: Outputs | None, fidelity: Fidelity | None) -> tuple[Any, ...]:
    return frozenset(design.items()), frozenset((outputs or {}).items()), fidelity and fidelity.name


def _key_of(evaluation: Evaluation) -> tuple[Any, ...]:
    return _key(evaluation.design, evaluation.result.outputs if evaluation.result else None, evaluation.fidelity)
