"""The benchmark's tables."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean, median, variance

from benchmarks.optimizers.peer import PEERS
from benchmarks.problems.catalog import PLAIN, VARIANTS
from benchmarks.problems.problem import Problem
from benchmarks.reports.results import BEST_PEER, NoRuns, Query, Results
from benchmarks.reports.table import markdown, seconds
from benchmarks.runs import Run
from benchmarks.score import score


def suite_table(results: Results) -> str:
    """Each optimizer's score on each suite, and each contender's margin over the best peer."""
    rows = []
    for label in results.labels:
        scores = results.suite_scores(label)
        cost = [seconds(results.cpu_seconds(label, results.problems)), results.seeds_per_problem(label)]
        rows.append([label, *_with_mean(scores, ".3f"), *(["", ""] if label == BEST_PEER else cost)])
    for label in results.contenders if results.peers else ():
        pairs = zip(results.suite_scores(label), results.suite_scores(BEST_PEER), strict=True)
        rows.append([f"margin of {label}", *_with_mean([ours - theirs for ours, theirs in pairs], "+.3f"), "", ""])
    suites = [f"{suite} ({len(problems)})" for suite, problems in results.suites.items()]
    return markdown(["", *suites, "mean", "CPU", "seeds"], rows)


def deficit_table(results: Results) -> str:
    """Each problem's scores, those first where the first contender is furthest behind the best peer."""
    if not results.peers:
        raise NoRuns("no peer has run these problems")
    contender = results.contenders[0]

    def margin(problem: Problem) -> float:
        return results.score(contender, problem) - results.score(BEST_PEER, problem)

    rows = [
        [
            problem.name,
            problem.suite,
            str(problem.dimension),
            *(f"{results.score(label, problem):.2f}" for label in results.stored),
            f"{margin(problem):+.2f}",
            _median_error(results.runs(contender, problem)),
            seconds(results.cpu_seconds(contender, [problem])),
        ]
        for problem in sorted(results.problems, key=margin)
    ]
    return markdown(["problem", "suite", "n", *results.stored, "margin", "median error", "CPU"], rows)


def comparison_table(results: Results, before: str, after: str) -> str:
    """The problems whose score changed, the worst first, and then each suite with the change's standard error."""

    def change(problem: Problem) -> float:
        return results.score(after, problem) - results.score(before, problem)

    def row(name: str, problems: Sequence[Problem]) -> list[str]:
        old, new = (fmean(results.score(label, problem) for problem in problems) for label in (before, after))
        uncertainty = math.hypot(*(_standard_error(results, label, problems) for label in (before, after)))
        cpu_ratio = results.cpu_seconds(after, problems) / results.cpu_seconds(before, problems)
        spread = "" if math.isnan(uncertainty) else f"{uncertainty:.3f}"
        return [name, f"{old:.3f}", f"{new:.3f}", f"{new - old:+.3f}", spread, f"{cpu_ratio:.2f}"]

    changed = sorted((problem for problem in results.problems if round(change(problem), 6)), key=change)
    rows = [row(problem.name, [problem]) for problem in changed]
    rows += [row(f"**{name}**", problems) for name, problems in (results.suites | {"all": results.problems}).items()]
    return markdown(["", before, after, "change", "standard error", "CPU ratio"], rows)


def error_table(results: Results) -> str:
    """The error at the end of the budget and its cost: for problems where the score says too little."""
    rows = []
    for problem in results.problems:
        for label in results.stored:
            runs = results.runs(label, problem)
            memory = max((run.peak_megabytes for run in runs if run.peak_megabytes), default=None)
            cost = [seconds(results.cpu_seconds(label, [problem])), f"{memory:.0f} MB" if memory else ""]
            rows.append([problem.name, label, _median_error(runs), *cost, str(len(runs))])
    return markdown(["problem", "optimizer", "median error", "CPU", "peak memory", "seeds"], rows)


def cost_table(results: Results, error: float) -> str:
    """The median cost of reaching the error, and its ratio to that of the first label."""
    rows, ratios = [], []
    for problem in results.problems:
        costs = [median(run.cost_to_reach(error) for run in results.runs(label, problem)) for label in results.stored]
        ratios.append([cost / costs[0] for cost in costs[1:]])
        others = (f"{cost:.3g} ({ratio:.2f})" for cost, ratio in zip(costs[1:], ratios[-1], strict=True))
        rows.append([problem.name, str(problem.dimension), f"{costs[0]:.3g}", *others])
    rows.append(["median ratio", "", "", *(f"{median(column):.2f}" for column in zip(*ratios, strict=True))])
    return markdown(["problem", "n", *results.stored], rows)


def variant_table(query: Query, labels: Sequence[str]) -> str:
    """A row for each variant that has runs. Beside a contender's score stands its score on the same problems, plain."""
    rows, caveats = [], []
    for variant in VARIANTS:
        with suppress(NoRuns):
            results = replace(query, variant=variant).results([*labels, *(f"{label}@{PLAIN}" for label in labels)])
            scores = {label: f"{fmean(results.suite_scores(label)):.2f}" for label in results.labels}
            ours = [f"{scores[label]} ({scores[f'{label}@{PLAIN}']})" for label in labels]
            rows.append([variant, str(len(results.problems)), *(scores.get(peer, "") for peer in PEERS), *ours])
            caveats += [f"{variant}: {caveat}" for caveat in replace(results, left_out=()).caveats()]
    heading = ["variant", "problems", *PEERS, *(f"{label} (plain)" for label in labels)]
    filled = [index for index, name in enumerate(heading) if name not in PEERS or any(row[index] for row in rows)]
    table = markdown([heading[index] for index in filled], [[row[index] for index in filled] for row in rows])
    return "\n\n".join([table, *caveats])


def _with_mean(values: Sequence[float], style: str) -> list[str]:
    return [format(value, style) for value in (*values, fmean(values))]


def _median_error(runs: Sequence[Run]) -> str:
    error = median(run.final_error for run in runs)
    return (
        "infeasible" if math.isinf(error) else f"{max(error, 0.0):.1e}"
    )  # the limits' slack allows a little below zero


def _standard_error(results: Results, label: str, problems: Sequence[Problem]) -> float:
    """Of the mean score, from its scatter over seeds; NaN with a single seed."""
    samples = [[score(run, results.targets(problem)) for run in results.runs(label, problem)] for problem in problems]
    variances = [variance(sample) / len(sample) if len(sample) > 1 else math.nan for sample in samples]
    return math.sqrt(sum(variances)) / len(problems)
