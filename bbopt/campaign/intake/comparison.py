"""Whether a run's evaluations still hold under an edited problem, and with which designs."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bbopt.campaign.intake.case_edits import CaseEdit
from bbopt.campaign.intake.conversion import Conversion
from bbopt.campaign.store.edition import LAYOUT, VARIABLES, Edition
from bbopt.campaign.store.evaluation import Evaluation
from bbopt.campaign.store.state import RunState
from bbopt.problem.variables import Design, Value


@dataclass(frozen=True)
class Comparison:
    """It is to be used before the edit is recorded."""

    state: RunState
    new: Edition
    keep_results: bool = False  # the user's word that the earlier results hold for the edited simulator

    @property
    def results_hold(self) -> bool:
        if self.obstacles or self.strays or self.renames_outputs:
            return False
        return self.keep_results or not (self.changed_parts or self.is_another_project)

    @cached_property
    def changed_parts(self) -> list[str]:
        """Those of the fingerprint, less what another case, or a constant's becoming a variable, accounts for."""
        before, after = self.state.edition.fingerprint, self.new.fingerprint
        accounted = set()
        if not self.obstacles:
            names = (*self.conversion.added, *self.conversion.removed)
            accounted = {VARIABLES, *(f"{kind} `{name}`" for name in names for kind in ("constant", "derived value"))}
        changed = (part for part in before | after if before.get(part) != after.get(part) and part not in accounted)
        return [part for part in changed if not self.cases.accounts_for(part)]

    @cached_property
    def cases(self) -> CaseEdit:
        return CaseEdit(self.state, self.new)

    @property
    def renames_outputs(self) -> bool:
        """Whether an output that had one value would have one for each case, or the reverse."""
        before, after = (
            {output.name: bool(job.case) for job in problem.jobs for output in job.outputs}
            for problem in (self.state.problem, self.new.problem)
        )
        is_new_layout = self.state.edition.fingerprint.get(LAYOUT) != self.new.fingerprint.get(LAYOUT)
        return is_new_layout and any(before[name] != after[name] for name in before.keys() & after.keys())

    @property
    def gives_same_inputs(self) -> bool:
        old, new = self.state.edition, self.new
        return old.fingerprint == new.fingerprint and old.problem.jobs_by_name.keys() == new.problem.jobs_by_name.keys()

    @property
    def is_another_project(self) -> bool:
        """Whether `{{ problem_dir }}` would mean other files. A study that has moved is no such case."""
        old = self.state.edition
        has_stayed = old.run_dir == self.new.run_dir and Path(old.problem_file).exists()
        return has_stayed and old.problem_dir != self.new.problem_dir and self.new.needs_problem_dir

    @cached_property
    def assumed(self) -> dict[str, Value]:
        """On the user's word, a new variable has had its fixed value or its baseline all along."""
        old = self.state.problem
        known = {*old.constants, *old.derived, *(variable.name for variable in old.variables)}
        fresh = (v for v in self.new.problem.variables if v.name not in known and self.keep_results)
        values = {v.name: v.baseline if v.fixed is None else v.fixed for v in fresh}
        return {name: value for name, value in values.items() if value is not None}

    @cached_property
    def conversion(self) -> Conversion:
        return Conversion(self.state.edition, self.new.problem, self.assumed)

    @cached_property
    def obstacles(self) -> list[str]:
        """On the user's word, a variable that never varied may simply go."""
        obstacles = self.conversion.obstacles
        dropped = [name for name in obstacles if name in self.conversion.removed and self.keep_results]
        counting = [evaluation for evaluation in self.state.evaluations if not evaluation.set_aside]
        constant = [name for name in dropped if len({e.design[name] for e in counting}) <= 1]
        return [name for name in obstacles if name not in constant]

    @property
    def strays(self) -> list[Evaluation]:
        """The evaluations that count, and in which a former variable had another value than it has now."""
        if self.obstacles or not (self.conversion.removed or self.conversion.added):
            return []
        return [e for e in self.state.evaluations if not e.set_aside and self._converted(e, e.design) is None]

    def effects(self) -> dict[str, Any]:
        """For the journal: the designs in the new variables. Their inputs are to be rendered anew."""
        if self.gives_same_inputs:
            return {}
        restated, obsolete = [], []
        for evaluation in (e for e in self.state.evaluations if not e.obsolete):
            design = self._converted(evaluation, evaluation.design)
            if design is None:
                obsolete.append(evaluation.id)
                continue
            entry: dict[str, Any] = {"id": evaluation.id, "input_digest": ""}
            if design != evaluation.design:
                entry["design"] = design
                entry["asked"] = evaluation.asked and self._converted(evaluation, evaluation.asked)
            restated.append(entry)
        return {"restated": restated, "obsolete": obsolete}

    def _converted(self, evaluation: Evaluation, design: Design) -> Design | None:
        return self.conversion.design(design, evaluation.fidelity.constants if evaluation.fidelity else {})
