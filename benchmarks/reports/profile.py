"""Data profiles: the share of targets reached against the evaluations spent, a panel for each suite."""

from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from benchmarks.problems.problem import Problem
from benchmarks.reports.results import BEST_PEER, Results
from benchmarks.score import share_reached

# Okabe and Ito's palette. The dashes and widths tell the lines apart without colour too.
STYLES: dict[str, dict[str, Any]] = {
    "cobyqa": {"color": "#E69F00", "linestyle": (0, (5, 2))},
    "cobyla": {"color": "#8C6D31", "linestyle": (0, (8, 2))},
    "slsqp": {"color": "#7B4173", "linestyle": (0, (3, 1, 1, 1, 1, 1))},
    "mma": {"color": "#637939", "linestyle": (0, (1, 2))},
    "egobox": {"color": "#009E73", "linestyle": (0, (5, 1.5, 1, 1.5))},
    "nomad": {"color": "#CC79A7", "linestyle": (0, (1, 1))},
    "optuna": {"color": "#56B4E9", "linestyle": (0, (2.5, 1.5))},
    BEST_PEER: {"color": "#000000", "linewidth": 1.2},
}
CONTENDER_STYLES = (("#D55E00", "solid"), ("#0072B2", "dashed"), ("#999999", "dotted"))


def units_of(problems: list[Problem]) -> list[float]:
    """The abscissae of a suite's profile, in units of n + 1 evaluations."""
    return [quarter / 4 for quarter in range(4 * problems[0].targets.checkpoints[-1] + 1)]


def data_profile(results: Results, label: str, problems: list[Problem]) -> list[float]:
    """At each abscissa, the share of the accuracies reached, averaged over seeds and then problems."""
    by_problem = [results.runs(label, problem) for problem in problems]
    return [
        fmean(fmean(share_reached(run, units, results.targets(problems[0])) for run in runs) for runs in by_problem)
        for units in units_of(problems)
    ]


def draw_profiles(results: Results, path: Path) -> None:
    styles = STYLES | {
        label: {"color": colour, "linestyle": dashes, "linewidth": 2.6}
        for label, (colour, dashes) in zip(results.contenders, cycle(CONTENDER_STYLES))
    }
    figure = Figure(figsize=(max(7, 2.8 * len(results.suites)), 3.6), layout="constrained")
    panels = figure.subplots(1, len(results.suites), sharey=True, squeeze=False)[0]
    for panel, (suite, problems) in zip(panels, results.suites.items(), strict=True):
        for label in results.labels:
            panel.plot(units_of(problems), data_profile(results, label, problems), label=label, **styles[label])
        ticks = (0, *problems[0].targets.checkpoints)
        panel.set(title=f"{suite} ({len(problems)})", xlim=(0, ticks[-1]), ylim=(0, 1), xticks=ticks)
        panel.grid(color="0.9")
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_xlabel("evaluations / (n + 1)")
    panels[0].set_ylabel("share of targets reached")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(path, dpi=150)
