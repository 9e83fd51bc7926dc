"""Koullias (2013), Tables 19 and 22: evaluations to an accuracy of 1%, from each of nine initial designs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import yaml

from bbopt.problem.methods import (
    Cors,
    DesignKind,
    Ego,
    Fbcego,
    Gutmann,
    InitialDesign,
    Method,
    OneStage,
    PAlgorithm,
)
from bbopt.problem.variables import Design, Real
from benchmarks.papers.course import Course
from benchmarks.papers.study import Result, Results, Study, Trial
from benchmarks.problems.catalog import all_problems
from benchmarks.problems.problem import Outcome, Problem
from benchmarks.reports.table import markdown

ACCURACY = 0.01
BUDGET = 50  # times n + 1
SMOOTH = (PAlgorithm(), Ego(lengths="shared"), OneStage(), Gutmann(), Cors(), Fbcego())
ROUGH = (
    PAlgorithm(kernel="matern1"),
    Ego(kernel="matern1", lengths="shared"),
    OneStage(kernel="matern1"),
    Gutmann(kernel="linear"),
    Cors(kernel="linear"),
    Fbcego(kernel="matern1"),
)
# Each kind, and whether it has 10 n + 1 points in place of (n + 1)(n + 2)/2. Any first few are a mix.
DESIGNS: tuple[tuple[DesignKind, bool], ...] = (
    ("lhs", False),
    ("direct+corners", True),
    ("corners", False),
    ("direct", False),
    ("lhs+corners", True),
    ("lhs", True),
    ("direct+corners", False),
    ("lhs+corners", False),
    ("direct", True),
)
SEARCHED_AS: dict[str, Callable[[float], float]] = {"goldpr": math.log, "shekelf": lambda y: -math.log(-y)}


class Cell(NamedTuple):
    mean: float | None  # evaluations, of the runs that got there
    unsolved: float  # share

    def __str__(self) -> str:
        return ("-" if self.mean is None else f"{self.mean:.0f}") + (f" ({self.unsolved:.0%})" if self.unsolved else "")


def _run(methods: Mapping[str, Method], trial: Trial) -> Result:
    """`auto` starts from its own design, as it does for a user."""
    problem = as_in_the_thesis(trial.problem)
    course = Course(problem, replace(problem.task, seed=trial.repeat))
    if trial.label in methods:
        course.task = replace(course.task, method=methods[trial.label], design=InitialDesign(size=1))
        for design in initial_designs(problem, trial.repeat):
            course.evaluate(design)
    return {"evaluations": course.evaluations_to(ACCURACY, BUDGET * (problem.dimension + 1))}


def as_in_the_thesis(name: str) -> Problem:
    """Two are searched as logarithms, and an error is relative however near the optimum is to zero."""
    problem = all_problems()[name]

    def evaluate(design: Design) -> Outcome:
        value = problem.evaluate(design).objective
        assert value is not None
        return Outcome(SEARCHED_AS.get(name, float)(value), (), (value - problem.best) / (abs(problem.best) or 1.0))

    return replace(problem, evaluate=evaluate)


def initial_designs(problem: Problem, number: int) -> list[Design]:
    """As in the thesis, without those that stumble on an optimum."""
    kind, large = DESIGNS[number]
    plan = InitialDesign(kind=kind, size=10 * problem.dimension + 1 if large else None)
    course = Course(problem, replace(problem.task, method=Cors(), design=plan, seed=number))
    while (proposal := course.propose()).origin == "design":
        course.evaluate(proposal.design)
    assert problem.optimum is not None
    optimum = list(map(float, problem.optimum.values()))
    radius = 0.01 * min(v.upper - v.lower for v in problem.task.variables if isinstance(v, Real))
    return [
        observation.design
        for observation, error in zip(course.history, course.errors, strict=True)
        if error > ACCURACY and math.dist(list(map(float, observation.design.values())), optimum) > radius
    ]


def cell_of(results: list[Result]) -> Cell:
    counts = [result["evaluations"] for result in results if result["evaluations"]]
    return Cell(fmean(counts) if counts else None, 1 - len(counts) / len(results))


def _tables(published: Mapping[str, Mapping[str, Cell]], results: Results) -> str:
    """Each cell is ours / published. `auto` is held against the published fBcEGO."""
    ours = {label: {problem: cell_of(runs) for problem, runs in column.items()} for label, column in results.items()}
    rows = [
        [name, *(f"{ours[label][name]} / {published[label][name]}" for label in published), str(ours["auto"][name])]
        for name in ours["auto"]
    ]
    pairs = [(ours[label], published.get(label, published["fbcego"])) for label in ours]
    ratios = [f"{mean_ratio(*pair):.2f}" for pair in pairs]
    unsolved = [" / ".join(f"{fmean(c.unsolved for c in column.values()):.0%}" for column in pair) for pair in pairs]
    return markdown(["problem", *ours], [*rows, ["**ratio**", *ratios], ["**unsolved**", *unsolved]])


def mean_ratio(ours: Mapping[str, Cell], published: Mapping[str, Cell]) -> float:
    """The geometric mean, over the problems that both solved."""
    pairs = ((cell.mean, published[problem].mean) for problem, cell in ours.items())
    return geometric_mean([mine / theirs for mine, theirs in pairs if mine and theirs])


def _study(name: str, methods: tuple[Method, ...]) -> Study:
    rows = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))[name]
    published: dict[str, dict[str, Cell]] = {
        method.name: {problem: Cell(row[column][0], row[column][1] / len(DESIGNS)) for problem, row in rows.items()}
        for column, method in enumerate(methods)
    }
    return Study(
        name=name,
        labels=[*published, "auto"],
        problems=list(rows),
        repeats=len(DESIGNS),
        run=partial(_run, {method.name: method for method in methods}),
        tables=partial(_tables, published),
    )


STUDIES = (_study("koullias-19", SMOOTH), _study("koullias-22", ROUGH))
