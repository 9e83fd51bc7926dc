"""Parr et al. (2010), Figures 5 and 6: three criteria for constraints, from the same random Latin hypercubes."""

import math
from dataclasses import replace

from scipy.stats import binomtest, qmc

from bbopt.models.space import Space
from bbopt.problem.methods import Ego, InitialDesign
from benchmarks.papers.course import Course
from benchmarks.papers.study import Result, Results, Study, Trial
from benchmarks.problems.catalog import all_problems
from benchmarks.reports.table import markdown

ACCURACY = 1e-3
NEAR = 0.01 * math.sqrt(2)
SIZES = {"parr_product": (8, 20), "parr_gomez": (10, 30)}  # of the design, and of the updates
CRITERIA = {
    "prediction-penalty": Ego(criterion="prediction"),
    "ei-penalty": Ego(feasibility="penalty"),
    "ei-probability": Ego(),
}


def _run(trial: Trial) -> Result:
    problem, (size, updates) = all_problems()[trial.problem], SIZES[trial.problem]
    course, space = Course(problem, replace(problem.task, seed=trial.repeat)), Space(problem.task.variables)
    if trial.label in CRITERIA:
        course.task = replace(course.task, method=CRITERIA[trial.label], design=InitialDesign(size=size))
        for point in qmc.LatinHypercube(space.dimension, rng=trial.repeat).random(size):
            course.evaluate(space.design(point))
    evaluations = course.evaluations_to(ACCURACY, size + updates)
    assert problem.optimum is not None
    distance = math.dist(*space.encode([course.history[course.errors.index(course.error)].design, problem.optimum]))
    return {"evaluations": evaluations, "near": course.error < math.inf and distance <= NEAR}


def _tables(results: Results) -> str:
    rows = []
    for problem, (size, updates) in SIZES.items():
        columns = [column[problem] for column in results.values()]
        for budget in (size + updates // 2, size + updates):
            shares = (_share([(run["evaluations"] or math.inf) <= budget for run in runs]) for runs in columns)
            rows.append([f"{problem}: within 0.1% after {budget}", *shares])
        rows.append([f"{problem}: at the optimum's place", *(_share([r["near"] for r in runs]) for runs in columns)])
    return markdown(["share of runs, with its 95% interval", *results], rows)


def _share(successes: list[bool]) -> str:
    test = binomtest(sum(successes), len(successes))
    low, high = test.proportion_ci(method="wilson")
    return f"{test.statistic:.0%} ({100 * low:.0f}-{100 * high:.0f})"


STUDY = Study(name="parr", labels=[*CRITERIA, "auto"], problems=list(SIZES), repeats=100, run=_run, tables=_tables)
