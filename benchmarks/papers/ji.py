"""Ji, Kim and Xu (2013), Tables 3 and 4: the shares of problems that KR-PB, RBF-PB and EGO solve to 1%."""

import math
from dataclasses import replace
from statistics import fmean, median

from bbopt.problem.methods import METHODS, InitialDesign
from bbopt.search.classic.switching import start_size
from benchmarks.papers.course import Course
from benchmarks.papers.ji_problems import ji_problems
from benchmarks.papers.study import Result, Results, Study, Trial
from benchmarks.reports.table import markdown

ACCURACY = 0.01
BUDGETS = {"kr-pb": 800, "rbf-pb": 800, "ego": 200, "auto": 800}  # the paper stopped EGO at 200
# The shares where each was the quickest of the paper's seven methods, and within ten times the quickest.
PUBLISHED = {1: {"kr-pb": 0.41, "rbf-pb": 0.18, "ego": 0.13}, 10: {"kr-pb": 0.81, "rbf-pb": 0.66, "ego": 0.32}}


def _run(trial: Trial) -> Result:
    problem = ji_problems()[trial.problem]
    seed = 100 * trial.repeat + list(ji_problems()).index(trial.problem)  # two of the problems are the same
    design = InitialDesign(size=None if trial.label == "auto" else start_size(problem.dimension))
    course = Course(problem, replace(problem.task, method=METHODS[trial.label](), design=design, seed=seed))
    return {"evaluations": course.evaluations_to(ACCURACY, BUDGETS[trial.label]), "error": course.error}


def _tables(results: Results) -> str:
    """The quickest is of the three published methods, for `auto` too."""
    counts = {label: [_count(run) for runs in column.values() for run in runs] for label, column in results.items()}
    quickest = list(map(min, *(counts[label] for label in PUBLISHED[1])))
    rows = [["solved", *(f"{fmean(count < math.inf for count in column):.0%}" for column in counts.values())]]
    for factor, title in ((10, "within 10 times the quickest"), (1, "as quick as the quickest")):
        cells = []
        for label, column in counts.items():
            share = fmean(math.inf > mine <= factor * least for mine, least in zip(column, quickest, strict=True))
            cells.append(f"{share:.0%}" + (f" / {PUBLISHED[factor][label]:.0%}" if label in PUBLISHED[factor] else ""))
        rows.append([title, *cells])
    medians = [[name, *(_median(column[name]) for column in results.values())] for name in ji_problems()]
    return "\n\n".join(
        [markdown(["share of runs", *results], rows), markdown(["median evaluations", *results], medians)]
    )


def _count(run: Result) -> float:
    return float(run["evaluations"] or math.inf)


def _median(runs: list[Result]) -> str:
    """Where most runs end unsolved, the median error instead."""
    count = median(map(_count, runs))
    return f"{count:.0f}" if count < math.inf else f"({median(run['error'] for run in runs):.2g})"


STUDY = Study(name="ji", labels=list(BUDGETS), problems=list(ji_problems()), repeats=30, run=_run, tables=_tables)
