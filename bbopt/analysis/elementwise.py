"""Predictions of a whole array. Each element has a model, so each chooses its own kernels and scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbopt.analysis.response import TAIL, Band
from bbopt.analysis.study import Study
from bbopt.analysis.validation import Validation, Verdict
from bbopt.models.formulas import Formulas
from bbopt.models.observation import Observation
from bbopt.problem.formula import Formula
from bbopt.problem.variables import Design
from bbopt.search.task import Task
from bbopt.surrogates.arrays import Array, Indices

CHECKED = 9  # elements, whose models give the verdict
_AT_A_TIME = 100_000  # predictions


@dataclass(frozen=True)
class ArrayModel:
    study: Study
    columns: Indices  # each element's, among the outputs

    @classmethod
    def of(cls, task: Task, successes: Sequence[Observation], arrays: Array) -> "ArrayModel | None":
        """`arrays` has a row for each success. None if there is too little to model."""
        # The kernels are fitted to the first outputs, which must therefore come from all along the array.
        order = np.random.default_rng(0).permutation(arrays.shape[1])
        names = ("the objective", *(f"element {index}" for index in order))
        formulas = Formulas(names, (Formula(names[0], names[:1]),), ())
        history = [
            Observation(each.design, each.objectives[:1], outputs=(each.objectives[0], *array[order].tolist()))
            for each, array in zip(successes, arrays, strict=True)
        ]
        plain = Task(variables=task.variables, seed=task.seed, noise=task.noise)
        study = Study.of(replace(plain, formulas=formulas), history)
        return cls(study, 1 + np.argsort(order)) if study else None

    def band(self, designs: Sequence[Design]) -> Band:
        """Each part is (designs, elements)."""
        points = self.study.space.encode(designs)
        parts = []
        for batch in np.array_split(points, min(1 + len(points) * len(self.columns) // _AT_A_TIME, len(points))):
            prediction = self.study.forecaster.predict(batch).of(self.columns)
            lower, upper = prediction.quantile(TAIL), prediction.quantile(1 - TAIL)
            parts.append([np.clip(prediction.median, lower, upper), lower, upper])
        return Band(*np.hstack(parts))

    @property
    def verdicts(self) -> list[Verdict]:
        """Of a few elements from all along the array."""
        names = self.study.models.goals.outputs[1 : 1 + CHECKED]
        responses = (self.study.response(Formula(name, (name,))) for name in names)
        return [Validation.of(response, self.study.space.free_count).verdict for response in responses]
