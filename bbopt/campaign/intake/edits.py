"""A changed problem takes over a run, keeping every evaluation, or is refused with the difference shown."""

import difflib
import logging
import shlex
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bbopt.campaign.intake.reread import reread
from bbopt.campaign.loop.simulations import Simulations
from bbopt.campaign.store import copies
from bbopt.campaign.store.edition import VARIABLES, Edition
from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import PROBLEM, Run, RunDirectory
from bbopt.errors import InputError
from bbopt.files import remove_tree
from bbopt.problem.source import Source, in_folder
from bbopt.text.encoding import decode
from bbopt.text.wording import counted, excerpt, printable, quoted

log = logging.getLogger(__name__)

_UNSEEN_BY_THE_SEARCH = {"name", "budget", "workers", "stop", "scheduler", "simulator"}
_DIFF_LINES = 20
_DIFF_BYTES = 1_000_000


def take_over(run: Run, new: Edition, source: Source) -> None:
    """Raises `InputError`, having changed nothing."""
    old = run.state.edition
    differences = _differences(run, new, source)
    if differences or new.problem.seed != old.problem.seed:
        Simulations(run).collect()  # the first success may be waiting
        _refuse_if_too_late(run, new, source, differences)
    if differences:
        Simulations(run).withdraw_all("the problem was edited before it finished")
    before, after = old.spec_in_force, new.spec_in_force
    changed = sorted(key for key in before.keys() | after.keys() if before.get(key) != after.get(key))
    effects = _start_afresh(run, new) if differences else _carry_over(run, new, source, is_edit=old.spec != new.spec)
    forget = bool(differences or effects.get("reread") or set(changed) - _UNSEEN_BY_THE_SEARCH)
    # Stale copies go first: after a kill, they would be taken for an edit by the user.
    copies.discard_outdated(run.directory, new)
    if not _is_the_copy(run, source):
        remove_tree(run.directory.path / PROBLEM)
    best = run.state.best
    run.record("problem", edition=asdict(new), changed=changed, forget=forget, **effects)
    if differences or old.spec != new.spec:
        log.warning("The problem has changed (%s): %s", ", ".join(changed) or "its files", _outcome(run, effects, best))


def _is_the_copy(run: Run, source: Source) -> bool:
    return source.path == run.directory.path / PROBLEM


def _outcome(run: Run, effects: dict[str, Any], best_before: Evaluation | None) -> str:
    tallies = {"read again": effects.get("reread"), "set aside": effects.get("set_aside") or effects.get("obsolete")}
    kept = counted(sum(evaluation.is_modelled for evaluation in run.state.evaluations), "evaluation")
    text = ", ".join([f"{kept} kept", *(f"{len(ids)} {what}" for what, ids in tallies.items() if ids)])
    if (best := run.state.best) is best_before:
        return f"{text}."
    return f"{text}. The best is now #{best.id}." if best else f"{text}. None is feasible now."


def _start_afresh(run: Run, new: Edition) -> dict[str, Any]:
    """What was imported still holds, as long as the variables are the same."""
    reimport = run.state.edition.meaning[VARIABLES] != new.meaning[VARIABLES]
    outdated = [e.id for e in run.state.evaluations if not e.obsolete and (reimport or e.origin != Origin.IMPORT)]
    return {"obsolete": outdated, "reimport": reimport}


def _carry_over(run: Run, new: Edition, source: Source, is_edit: bool) -> dict[str, Any]:
    readings = reread(run, new.problem, source)
    after = [_as_it_would_be(e, readings.get(e.id), new) for e in run.state.evaluations if e.result and not e.obsolete]
    effects: dict[str, Any] = {"reread": list(readings.items())}
    if run.state.with_status("ok") and after and not any(e.status == "ok" for e in after):
        raise InputError(
            f"{source.path}: after this edit every evaluation in {run.directory.path} would fail, as the last does "
            f"because {after[-1].reason}.\nNothing has been changed. Correct the edit, or choose another --dir."
        )
    own = [e for e in after if e.origin != Origin.IMPORT and not e.fidelity]
    if is_edit and not (run.state.has_simulated or any(e.status == "ok" for e in own)):
        return effects | {"set_aside": [e.id for e in after if e.is_charged and e.status == "failed"]}
    # Failures that were set aside may turn out to be successes that were only misread.
    settled = [e.inputs for e in after if e.status == "ok" and not e.set_aside]
    effects["reinstate"] = []
    for evaluation in after:
        is_misread = run.state[evaluation.id].status == "failed" and evaluation.origin != Origin.IMPORT
        if evaluation.set_aside and is_misread and evaluation.status == "ok" and evaluation.inputs not in settled:
            effects["reinstate"].append(evaluation.id)
            settled.append(evaluation.inputs)
    return effects


def _as_it_would_be(evaluation: Evaluation, reading: dict[str, Any] | None, new: Edition) -> Evaluation:
    assert evaluation.result is not None
    copy = replace(evaluation, result=replace(evaluation.result, **(reading or {})))
    copy.reassess(new.problem)
    return copy


def _refuse_if_too_late(run: Run, new: Edition, source: Source, differences: list[str]) -> None:
    state, here = run.state, run.directory.path
    if not differences and (state.has_simulated or state.with_status("running")):
        raise InputError(f"{here} was started with seed {state.problem.seed}. Another seed needs another --dir.")
    if not state.has_simulated:
        return
    count = counted(sum(evaluation.gave_results for evaluation in state.evaluations), "successful evaluation")
    resume = shlex.join(["bbopt", "resume", str(here)])
    going_on = copies.run_command(new, run.directory) if _is_the_copy(run, source) else resume
    lines = [
        f"{source.path}: this edit changes what an evaluation means, and {here} holds {count}.",
        *differences,
        "Nothing has been changed. You can:",
        f"  - undo the edit, or go on without it: {going_on}",
        f"  - start a new run beside this one: {copies.run_command(new, RunDirectory(Path('NEW.run')))}",
        f"  - if the results still hold, give them to that run, with `design: {{import: {here.resolve()}}}`",
    ]
    raise InputError("\n".join(lines))


def _differences(run: Run, new: Edition, source: Source) -> list[str]:
    old, lines = run.state.edition, []
    for part in old.meaning | new.meaning:
        before, after = old.meaning.get(part), new.meaning.get(part)
        if before is None or after is None:
            lines.append(f"  {part} is {'new' if before is None else 'gone'}")
        elif before != after:
            lines += [f"  {part} has changed:", *(f"    {line}" for line in _change(run, new, source, before, after))]
    if _is_another_project(run, new):
        lines.append(f"  the run belongs to {old.problem_file}, whose folder holds the simulator's files")
    return lines


def _change(run: Run, new: Edition, source: Source, before: Any, after: Any) -> list[str]:
    old_path = next((path for path, digest in run.state.edition.inputs.items() if digest == before), None)
    new_path = next((path for path, digest in new.inputs.items() if digest == after), None)
    if old_path and new_path:
        old = run.state.edition
        was = in_folder(old.problem_dir, old_path) if _is_the_copy(run, source) else run.directory.copy_of(old_path)
        before, after = _text_of(was), _text_of(source.locate(new_path))
    sides = [(quoted(side) if isinstance(side, list) else str(side)).splitlines() for side in (before, after)]
    lines = [line for line in list(difflib.unified_diff(sides[0], sides[1], n=0))[2:] if not line.startswith("@@")]
    return [f"{line[0]} {excerpt(printable(line[1:]), 150)}" for line in lines[:_DIFF_LINES]] or ["(its content)"]


def _text_of(path: Path) -> str:
    return decode(path.read_bytes()) if path.is_file() and path.stat().st_size < _DIFF_BYTES else ""


def _is_another_project(run: Run, new: Edition) -> bool:
    """Two `problem.yaml` in different folders share a default run directory. A moved project is no such case."""
    old = run.state.edition
    has_stayed = old.run_dir == new.run_dir and Path(old.problem_file).exists()
    return has_stayed and old.problem_dir != new.problem_dir and new.needs_problem_dir
