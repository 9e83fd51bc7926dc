"""Reads finished simulations again, after an edit of how their results are read or judged."""

from dataclasses import dataclass, field, replace
from typing import Any

from bbopt.campaign.store.evaluation import Evaluation, Origin, Result
from bbopt.campaign.store.run import Run
from bbopt.errors import InputError
from bbopt.problem.patterns import matching
from bbopt.problem.problem import Problem
from bbopt.problem.simulation import Sign
from bbopt.problem.source import Source
from bbopt.simulator.folder import Folder
from bbopt.simulator.readers import Unread
from bbopt.simulator.verdict import Verdict, judge

Reading = dict[str, Any]  # fields of a result


@dataclass
class Rereading:
    readings: dict[int, Reading] = field(default_factory=dict)  # by id, where they differ from the recorded ones
    to_repeat: list[int] = field(default_factory=list)  # those that say nothing of their design under the new rules


def reread(run: Run, new: Problem, source: Source) -> Rereading:
    old, rereading = run.state.problem, Rereading()
    if _rules(old) == _rules(new):
        return rereading
    reader, found = _Reader(old, new), set[str]()
    for evaluation in run.state.evaluations:
        result = evaluation.result
        if result is None or evaluation.obsolete or evaluation.origin == Origin.IMPORT:
            continue
        folder = Folder(run.directory.folder_of(evaluation.same_as or evaluation.id))
        verdict = _verdict(new, folder, result)
        reading = reader.reading(result, verdict, folder)
        found |= reading["outputs"].keys()
        if any(getattr(result, key) != value for key, value in reading.items()):
            rereading.readings[evaluation.id] = reading
        if verdict and verdict.must_repeat and _counts(evaluation):
            rereading.to_repeat.append(evaluation.id)
    for name, error in reader.trouble.items():
        if name not in found:
            raise InputError(
                f"{source.path}: output `{name}` cannot be read from any successful evaluation "
                f"in {run.directory.path}: {error}.\nNothing has been changed. Correct the output (`bbopt check` "
                "helps), undo the edit, or start a new run with another --dir."
            )
    return rereading


def _rules(problem: Problem) -> tuple[object, ...]:
    simulator = problem.simulator
    return problem.outputs, simulator.ok_exit_codes, simulator.fail_on, simulator.require, simulator.retry_later_on


def _counts(evaluation: Evaluation) -> bool:
    return evaluation.is_charged and evaluation.origin != Origin.PROBE


def _verdict(problem: Problem, folder: Folder, result: Result) -> Verdict | None:
    """None if the folder no longer shows how the simulation went."""
    outcome = folder.outcome
    if outcome is None or outcome.says_nothing:
        return None
    if folder.is_tidied and not result.reason:  # a success is not failed for a file that `keep` has removed
        require = tuple(sign for sign in problem.simulator.require if not _lacks_file(folder, sign))
        problem = replace(problem, simulator=replace(problem.simulator, require=require))
    verdict = judge(problem, folder.path, outcome)
    return None if verdict.unusable else verdict


def _lacks_file(folder: Folder, sign: Sign) -> bool:
    return sign.file is not None and not matching(folder.path, sign.file)


class _Reader:
    def __init__(self, old: Problem, new: Problem) -> None:
        self._unchanged = [output.name for output in new.outputs if output in old.outputs]
        self._judged = new.judged_names
        self.trouble: dict[str, Unread] = {}  # why an output could not be read from a success

    def reading(self, result: Result, verdict: Verdict | None, folder: Folder) -> Reading:
        """A success that lacks a new output stays a success: it must not teach the models a crash that never was."""
        still_good = {name: result.outputs[name] for name in self._unchanged if name in result.outputs}
        if verdict is None:
            return {"outputs": still_good}
        if verdict.fault or (result.reason and verdict.reason):
            return verdict.findings
        for name, error in verdict.unread.items():
            # A file that was not kept is no sign of a mistake, and no loss either if nothing is judged by it.
            is_harmless = error.no_file and folder.is_tidied and name not in self._judged
            if name not in still_good and not is_harmless:
                self.trouble[name] = error
        return Verdict().findings | {"outputs": verdict.outputs | still_good}
