"""Optuna's `GPSampler`: constrained log expected (hypervolume) improvement. An equality is two inequalities."""

import warnings

import numpy as np
import optuna

from bbopt.problem.variables import Categorical, Real, Variable
from benchmarks.optimizers.box import Box, excesses
from benchmarks.optimizers.peer import draw_seed


def attempt(box: Box, rng: np.random.Generator) -> None:
    def objective(trial: optuna.Trial) -> list[float]:
        point = [
            _suggest(trial, variable, int(upper)) for variable, upper in zip(box.variables, box.upper, strict=True)
        ]
        values, constraints = (part.tolist() for part in np.split(box.evaluate(point), [box.objective_count]))
        if not np.isnan(values[0]):
            for index, (constraint, limit) in enumerate(zip(constraints, box.limits, strict=True)):
                for end, excess in enumerate(excesses(constraint, limit)):
                    trial.set_constraint(f"{index}.{end}", excess)
        return list(values)  # NaN marks the trial as failed

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(seed=draw_seed(rng), deterministic_objective=not box.recorder.problem.noisy)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * box.objective_count)
        study.optimize(objective, n_trials=box.recorder.remaining)


def _suggest(trial: optuna.Trial, variable: Variable, upper: int) -> float:
    if isinstance(variable, Real):
        return float(trial.suggest_float(variable.name, 0.0, upper))
    if isinstance(variable, Categorical):
        return float(trial.suggest_categorical(variable.name, range(upper + 1)))
    return float(trial.suggest_int(variable.name, 0, upper))
