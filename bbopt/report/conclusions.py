"""What the models say, in plain words. The terminal and the page say the same."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bbopt.campaign.store.evaluation import Origin
from bbopt.campaign.store.state import RunState
from bbopt.report import findings, parameters, ratios, result, yields
from bbopt.report.insight import Insight, front_growth
from bbopt.text.wording import aligned, excerpt, listing, quoted, shown

NO_MODEL = "Too few evaluations have succeeded to fit a model: that takes three, and a variable that is free."
# The gain still expected, as a share of the objective's size:
NEGLIGIBLE_GAIN, SMALL_GAIN = 0.001, 0.01
RESOLUTION = 1e-5  # below this, the figure says more about the sampling than about the gain
HOPELESS = 0.05
CLOSE = 0.8  # the correlation of a cheap fidelity with the truth
RECENT = 0.2  # the share of the evaluations that a front's growth is judged by
FEWEST_RECENT = 3
FRONT_GROWING = 0.02  # of its volume
DISAGREEMENT = 0.2  # of a price: the widest span that the models may leave it
UNBALANCED = 0.2  # of the objective's slope: with more left over, the best design is not yet an optimum
MOST_ELEMENTS = 3  # of one array, whose limits are priced in the table
DRIVING = 0.8  # of the variance, which the variables that are named account for


def paragraphs(insight: Insight) -> list[list[str]]:
    if not insight.state.edition.kind.is_search:
        drivers = [f"  {_drivers(excerpt(q.name, 40), insight.influence[q.name])}" for q in insight.shown]
        return [["Within the bounds:", *drivers], [trust(insight)]] if drivers else []
    table = aligned(price_table(insight))
    prices = ["What each limit costs:", *table, *price_doubts(insight)] if table else []
    cheap = [use_of_cheap(insight), *aligned(agreement_table(insight))] if insight.agreements else []
    fit = parameters.paragraphs(insight.fit) if insight.fit else []
    return [*fit, prices, cheap, [outlook(insight)], [trust(insight)]]


def price_table(insight: Insight) -> list[list[str]]:
    """The costliest first."""
    rows = [["limit", "price", "if relaxed by", f"{excerpt(insight.objective.name, 40)} improves by", ""]]
    for index, gain in _listed(insight):
        restraint = insight.restraints[index]
        limit = excerpt(restraint.text, 60) + (" (bound)" if isinstance(restraint.hold.quantity, str) else "")
        if gain is None:
            rows.append([limit, "none", "", "", "no real variable can use a small change"])
            continue
        price = f"{_amount(abs(gain), insight.objective.unit)} per {excerpt(restraint.unit) or 'unit'}"
        way = {"both": ", upward" if gain > 0 else ", downward"}.get(restraint.hold.side, "")
        step = _amount(restraint.step, restraint.unit) + way
        worth = _gain(insight, abs(gain) * restraint.step) if gain else "nothing"
        rows.append([limit, price, step, worth, _disagreement(insight, index, gain)])
    return rows


def _disagreement(insight: Insight, index: int, gain: float) -> str:
    assert insight.prices is not None
    least, most = sorted(-end if gain < 0 else end for end in insight.prices.spans[index])
    costliest, its_gain = _by_worth(insight)[0]
    greatest_worth = abs(its_gain or 0.0) * insight.restraints[costliest].step
    # A price of nothing has no size to be judged by.
    matters = bool(gain) or (most - least) * insight.restraints[index].step > NEGLIGIBLE_GAIN * greatest_worth
    is_unsure = matters and most - least > DISAGREEMENT * abs(gain)
    return f"price unsure: {result.roughly(least, 2)} to {result.roughly(most, 2)}" if is_unsure else ""


def _by_worth(insight: Insight) -> list[tuple[int, float | None]]:
    gains = enumerate(insight.prices.gains if insight.prices else ())
    return sorted(gains, key=lambda pair: -abs(pair[1] or 0) * insight.restraints[pair[0]].step)


def _listed(insight: Insight) -> list[tuple[int, float | None]]:
    listed, counts = [], Counter[str]()
    for index, gain in _by_worth(insight):
        array = insight.restraints[index].array
        counts[array] += 1
        if not array or counts[array] <= MOST_ELEMENTS:
            listed.append((index, gain))
    return listed


def price_doubts(insight: Insight) -> Iterator[str]:
    if unlisted := len(_by_worth(insight)) - len(_listed(insight)):
        yield f"Only the costliest elements of an array are listed, which leaves out {unlisted} of the active limits."
    if cause := _why_prices_are_rough(insight):
        yield f"These prices are rough: {cause}."
    if insight.prices and insight.prices.are_entangled:
        yield "Some of these limits block the same change, so relaxing one alone may gain less than its price."


def _why_prices_are_rough(insight: Insight) -> str | None:
    if "unproven" in _verdicts(insight).values():
        return "they rest on few results"
    if insight.prices and insight.prices.unbalanced > UNBALANCED:
        return "the objective still slopes in a direction that no limit blocks"
    return None


def held_by(insight: Insight) -> str:
    if insight.state.problem.required_yield is not None and insight.state.contenders:
        return f"The yield of {yields.required(insight.state)}, for which it must keep its distance from the limits."
    if insight.chosen and insight.state.best is None:
        missed = (pair for pair in findings.as_written(insight.state, insight.chosen) if pair[1].verdict == "violated")
        misses = (worst.missed_by(result.roughly(-standing.margin)) for worst, standing in missed)
        return f"It misses {listing(misses, most=5)}."
    if not insight.restraints:
        return "No constraint is active, and no variable sits on a bound."
    index, gain = next(iter(_by_worth(insight)), (0, None))
    if not gain or _why_prices_are_rough(insight):
        texts = (
            each.text if isinstance(each.hold.quantity, str) else each.array or each.text for each in insight.restraints
        )
        limits = listing((f"`{excerpt(text, 60)}`" for text in dict.fromkeys(texts)), most=5)
        subject = "The knee" if len(insight.state.front) > 1 else "It"
        return f"{subject} lies on {limits}" + (", but it is too early to put a sure price on that." if gain else ".")
    costliest, count = insight.restraints[index], len(insight.restraints)
    opening = f"`{excerpt(costliest.text, 60)}` " + (
        f"is the costliest of {count} active limits" if count > 1 else "is active"
    )
    change = (
        f"{'moving' if costliest.hold.side == 'both' else 'relaxing'} it by {_amount(costliest.step, costliest.unit)}"
    )
    return f"{opening}: {change} would gain about {_gain(insight, abs(gain) * costliest.step)}."


def driven_by(insight: Insight) -> str:
    clauses = (
        _drivers(excerpt(q.name, 40), insight.influence[q.name]) for q in insight.objectives or insight.shown[:3]
    )
    return f"Within the bounds, {'; '.join(clauses)}."


def _drivers(name: str, shares: dict[str, float]) -> str:
    if not any(shares.values()):
        return f"no variable has been seen to change `{name}`"
    count = int(np.searchsorted(np.cumsum(list(shares.values())), DRIVING * sum(shares.values()))) + 1
    drivers = quoted(list(shares)[: min(count, 4)])
    if count == len(shares) > 2:
        return f"every variable has a fair share in `{name}`"
    if count > 4:
        return f"many variables share in `{name}`, most of all {drivers}"
    return f"`{name}` depends mostly on {drivers}"


def outlook(insight: Insight) -> str:
    if insight.state.problem.required_yield is not None and insight.state.contenders:
        return _outlook_for_yield(insight.state)
    if insight.state.problem.has_front and insight.state.best:
        return front_outlook(insight.state)
    return f"{_more_runs(insight)} {_expected_gain(insight)}"


def _outlook_for_yield(state: RunState) -> str:
    """By whether the search for it has lately found anything worth a run."""
    if state.best is None:
        return " ".join(yields.advice(state))
    searched = [e for e in state.evaluations if e.memory is not None]
    if any(e.origin in (Origin.SCATTER, Origin.ROBUST) for e in searched[-3:]):
        return "More runs may pay: the search was still closing in on the yield."
    return "More runs are unlikely to pay near this design, where the search has found nothing more to gain."


def front_outlook(state: RunState) -> str:
    """By how much it has grown lately."""
    ids = [evaluation.id for evaluation in state.evaluations if evaluation.is_true_result]
    if (recent := round(RECENT * len(ids))) < FEWEST_RECENT:
        return "It is too early to tell whether more runs would pay."
    share = max(1 - float(front_growth(state, [ids[-recent - 1]])[0]), 0.0)
    otherwise = "would mostly fill gaps" if len(state.front) > 1 else "are unlikely to pay"
    verdict = "are likely to pay" if share > FRONT_GROWING else otherwise
    amount = f"{result.roughly(100 * share, 2)}%" if share > RESOLUTION else "nothing"
    return f"More runs {verdict}. The last {recent} added {amount} to the volume that the front dominates."


def _more_runs(insight: Insight) -> str:
    verdicts = _verdicts(insight).values()
    if insight.state.best is None:
        is_hopeless = insight.hope is not None and insight.hope < HOPELESS and set(verdicts) <= {"good", "fair"}
        if is_hopeless:
            return "Without a relaxed limit or wider bounds, more runs are unlikely to find a feasible design."
        return "More runs may find a feasible design."
    if insight.gain is None or "unproven" in verdicts:
        return "It is too early to tell whether more runs would pay."
    share = insight.gain.expected / _size(insight)
    if share > SMALL_GAIN:
        return (
            "More runs may well pay, though poor models make the figure rough."
            if "poor" in verdicts
            else "More runs are likely to pay."
        )
    if "poor" in verdicts:
        return "More runs promise little, but the models are too poor to rule out a better design."
    return "More runs would gain a little." if share > NEGLIGIBLE_GAIN else "More runs are unlikely to pay."


def _size(insight: Insight) -> float:
    """Of the objective. It may be near zero, or have a large offset; its range then says better what is small."""
    assert insight.state.best is not None
    spread = float(np.ptp(insight.objective.response.observed)) or 1.0
    return float(np.clip(abs(insight.state.loss(insight.state.best)), 1e-3 * spread, spread))


def _expected_gain(insight: Insight) -> str:
    if insight.state.best is None and insight.hope is not None:
        chance = (
            f"{insight.hope:.0%}" if 0.01 < insight.hope < 0.99 else "over 99%" if insight.hope > 0.5 else "under 1%"
        )
        return f"The models put the chance that there is one at {chance}."
    if insight.gain is None:
        return "How much they would gain cannot be told yet."
    if insight.gain.expected < (least := float(shown(RESOLUTION * _size(insight), 1))):
        return f"The total gain still expected is less than {_gain(insight, least)}."
    return f"The total gain still expected is {_gain(insight, insight.gain.expected)}."


def optimistic_gain(insight: Insight) -> str:
    if insight.gain is None or insight.gain.optimistic < RESOLUTION * _size(insight):
        return "The chance of any gain worth the name is less than one in ten."
    return f"There is one chance in ten of gaining more than {_gain(insight, insight.gain.optimistic)}."


def trust(insight: Insight) -> str:
    verdicts = _verdicts(insight)
    if not verdicts:
        return "The objective and the constraints are formulas of the variables, and need no model."
    if "unproven" in verdicts.values():
        return "The models rest on too few results to be checked, so what is drawn from them is a sketch."
    if poor := doubtful(insight, list(verdicts)):
        subject = f"The model of {_names(poor)} is" if len(poor) == 1 else f"The models of {_names(poor)} are"
        return f"{subject} poor, and so are the plots drawn from {'it' if len(poor) == 1 else 'them'}."
    if fair := [name for name, verdict in verdicts.items() if verdict == "fair"]:
        return f"The models are fair: the plots of {_names(fair)} are rough away from the evaluations."
    return "The models are good: they predict results that they were not shown."


def use_of_cheap(insight: Insight) -> str:
    if not insight.study.models.trusts_cheap:
        return "The true results do not bear out the cheap ones, so the search spends no more on those for now."
    names = [fidelity.name for fidelity in insight.state.problem.cheap_fidelities]
    closeness = [(names[each.fidelity], abs(each.correlation or 1.0)) for _, each in insight.agreements]
    if loose := list(dict.fromkeys(name for name, correlation in closeness if correlation < CLOSE)):
        return f"The true results agree only loosely with {_names(loose)}, but do not yet rule out its use."
    return f"The true results bear out {_names(list(dict(closeness)))}, and the models build on that."


def agreement_table(insight: Insight) -> list[list[str]]:
    rows = [["fidelity", "response", "correlation", "typically off by", "run at both"]]
    for quantity, agreement in insight.agreements:
        fidelity = insight.state.problem.cheap_fidelities[agreement.fidelity].name
        correlation = "" if agreement.correlation is None else f"{agreement.correlation:.3f}"
        offset = _amount(agreement.offset, quantity.unit)
        pairs = f"{agreement.is_run.sum()} of {len(agreement.is_run)}"
        rows.append([excerpt(fidelity, 40), excerpt(quantity.name, 40), correlation, offset, pairs])
    return rows


def doubtful(insight: Insight, names: list[str]) -> list[str]:
    """Those of the quantities whose models are poor, or cannot be checked."""
    return [name for name in names if (check := insight.validation(name)) and check.verdict in ("poor", "unproven")]


def _verdicts(insight: Insight) -> dict[str, str]:
    return {q.name: check.verdict for q in insight.judged if (check := insight.validation(q.name))}


def _names(names: list[str]) -> str:
    return quoted(excerpt(name, 40) for name in names)


def _amount(value: float, unit: str) -> str:
    return result.roughly(value, 3, unit)


def _gain(insight: Insight, gain: float) -> str:
    assert insight.state.best is not None
    problem, loss = insight.state.problem, insight.state.loss(insight.state.best)
    amount = _amount(gain, ratios.unit_of_difference(insight.objective.unit))
    change = ratios.percentage(problem, problem.objectives[0].formula.text, loss, loss - gain)
    return f"{amount} ({result.roughly(-change, 2)}%)" if change and -change >= 1e-4 else amount
