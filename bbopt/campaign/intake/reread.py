"""Reads finished simulations again, after an edit of how their results are read."""

from typing import Any

from bbopt.campaign.store.evaluation import Evaluation, Origin
from bbopt.campaign.store.run import Run
from bbopt.errors import InputError
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Output
from bbopt.problem.source import Source
from bbopt.simulator.folder import Folder
from bbopt.simulator.readers import Unread
from bbopt.simulator.verdict import judge


def reread(run: Run, new: Problem, source: Source) -> dict[int, dict[str, Any]]:
    """The new outputs and reason of each evaluation for which they differ."""
    old = run.state.problem
    changed = tuple(output for output in new.outputs if output not in old.outputs)
    rules = [(p.simulator.fail_on, p.simulator.ok_exit_codes, p.outputs) for p in (old, new)]
    if rules[0] == rules[1]:
        return {}
    readings, trouble = {}, dict[str, Unread]()
    for evaluation in run.state.evaluations:
        if evaluation.result is not None and not evaluation.obsolete and evaluation.origin != Origin.IMPORT:
            reading = _read_again(evaluation, Folder(run.directory.folder_of(evaluation.id)), new, changed, trouble)
            readings[evaluation.id] = reading
    successes = [reading["outputs"] for reading in readings.values() if reading["reason"] is None]
    for name, error in trouble.items():
        if not any(name in outputs for outputs in successes):
            raise InputError(
                f"{source.path}: output `{name}` cannot be read from any successful evaluation "
                f"in {run.directory.path}: {error}.\nNothing has been changed. Correct the output (`bbopt check` "
                "helps), undo the edit, or start a new run with another --dir."
            )
    return {
        id: reading
        for id, reading in readings.items()
        if any(getattr(run.state[id].result, key) != value for key, value in reading.items())
    }


def _read_again(
    evaluation: Evaluation, folder: Folder, problem: Problem, changed: tuple[Output, ...], trouble: dict[str, Unread]
) -> dict[str, Any]:
    """A success that lacks a new output stays a success: it must not teach the models a crash that never was."""
    result, outcome = evaluation.result, folder.outcome
    assert result is not None
    still_good = {
        o.name: result.outputs[o.name] for o in problem.outputs if o not in changed and o.name in result.outputs
    }
    if outcome is None or outcome.says_nothing:  # its folder has been removed, or it was never run to its end
        return {"outputs": still_good, "reason": result.reason}
    verdict = judge(problem, folder.path, outcome)
    if verdict.fault or (result.reason and verdict.reason):
        return {"outputs": {}, "reason": verdict.reason, "cannot_start": verdict.cannot_start}
    for name, error in verdict.unread.items():
        # A file that was not kept is no sign of a mistake, and no loss either if nothing is judged by it.
        is_harmless = error.no_file and folder.control("tidied").exists() and name not in problem.judged_names
        if name not in still_good and not is_harmless:
            trouble[name] = error
    return {"outputs": verdict.outputs | still_good, "reason": None, "cannot_start": False}
