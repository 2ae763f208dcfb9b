"""An evaluation in words and rows: how safe a choice is, and what the choices near it would cost."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lbbd.analysis.estimates import Estimate, Evaluation, Option, Sheets
from lbbd.display.names import labels
from lbbd.display.units import Clock
from lbbd.problem.instance import Instance
from lbbd.report import words

# A choice that is far dearer than any worth having would squeeze those into a corner of the chart.
_CHART_REACH = 1.25
_CAUGHT_SHOWN = 20


def risk_overview(evaluation: Evaluation, instance: Instance) -> dict[str, Any]:
    currency, clock, names = instance.currency, Clock(instance.start), labels(instance)
    figures = (
        ("Expected cost", evaluation.cost, partial(words.money, currency=currency)),
        ("Chance that anyone is left", evaluation.chance_left, words.percent),
        (
            "\N{EM SPACE}proven impossible to avoid with this choice",
            evaluation.chance_impossible,
            words.percent,
        ),
        ("\N{EM SPACE}no way found, though there may be one", evaluation.chance_no_way_found, words.percent),
        ("Chance that anyone of high priority is left", evaluation.chance_left_high, words.percent),
        ("Chance that anyone of low priority is left", evaluation.chance_left_low, words.percent),
        ("People of high priority left, on average", evaluation.left_high, words.amount),
        ("People of low priority left, on average", evaluation.left_low, words.amount),
    )
    return {
        "verdict": _verdict(evaluation),
        "sheets": (sheets := evaluation.sheets)
        and {
            "verdict": caught_verdict(evaluation),
            "people": people_failed(sheets),
            "worst": [
                (one, [meeting.sentence(clock, names) for meeting in one.meetings])
                for one in sheets.scenarios[:_CAUGHT_SHOWN]
            ],
        },
        "figures": [(name, show(figure.value), _interval(figure, show)) for name, figure, show in figures],
        "options": [_option_row(option, evaluation.trade_off[0]) for option in evaluation.trade_off],
    }


def caught_verdict(evaluation: Evaluation) -> str:
    assert evaluation.caught and evaluation.sheets
    interval = _interval(evaluation.caught, words.percent)
    sheets, until, meets = evaluation.sheets, "", "meets a closed way or a passed deadline"
    if sheets.learn_at is not None:
        until = f" until {Clock(evaluation.start).at(sheets.learn_at)}, and new orders from then"
        meets = "meets the fire before then or has no way out"
    return (
        f"With the sheets of {sheets.scenario}{until}, the chance that a vehicle {meets} "
        f"is {words.percent(evaluation.caught.value)}{f' ({interval})' if interval else ''}: "
        f"it happens in {sheets.caught_in:,} of {words.counted(evaluation.scenarios, 'scenario')}."
    )


def people_failed(sheets: Sheets) -> dict[str, Estimate]:
    if sheets.learn_at is not None:
        return {"People at risk (caught aboard, or left), on average": sheets.at_risk}
    return {
        "People at risk, on average": sheets.at_risk,
        "People who are on no sheet": sheets.not_fetched,
        "People brought to no bed": sheets.without_bed,
    }


def trade_off_points(evaluation: Evaluation) -> list[dict[str, Any]]:
    """Cost across, the chance that anyone is left up. A choice is beaten if another is better in both."""
    pairs = [(option.cost.value, option.chance_left.value) for option in evaluation.trade_off]
    points: list[dict[str, Any]] = []
    for number, (option, (cost, chance)) in enumerate(zip(evaluation.trade_off, pairs, strict=True)):
        beaten = any(other != (cost, chance) and other[0] <= cost and other[1] <= chance for other in pairs)
        low, high = option.chance_left.low, option.chance_left.high
        points.append(
            {
                "label": option.label,
                "group": "chosen" if number == 0 else "beaten" if beaten else "efficient",
                "x": cost,
                "y": 100 * chance,
                "low": None if low is None else 100 * low,
                "high": None if high is None else 100 * high,
                "summary": f"cost {words.amount(cost)}, chance {words.percent(chance)}",
            }
        )
    dearest = max((point["x"] for point in points if point["group"] != "beaten"), default=0.0)
    return [point for point in points if point["x"] <= _CHART_REACH * dearest]


def _verdict(evaluation: Evaluation) -> str:
    chance, tried = evaluation.chance_left, words.counted(evaluation.scenarios, "scenario")
    if chance.value == 0:
        verdict = f"Tried on {tried}, it leaves nobody behind."
    else:
        verdict = (
            f"Tried on {tried}, it has a chance of {words.percent(chance.value)} of leaving someone behind."
        )
    if evaluation.confidence is None or chance.high is None:
        return verdict
    sure, interval = words.percent(evaluation.confidence), _interval(chance, words.percent)
    return f"{verdict} They are a sample: with {sure} confidence, the true chance is {interval}."


def _interval(estimate: Estimate, show: Callable[[float], str]) -> str:
    if estimate.low is None or estimate.high is None:
        return ""
    return f"{show(estimate.low)} to {show(estimate.high)}"


def _option_row(option: Option, evaluated: Option) -> dict[str, Any]:
    extra = option.cost.value - evaluated.cost.value
    sign = "+" if extra >= 0 else "\N{MINUS SIGN}"
    return {
        "option": option,
        "extra": "" if option is evaluated else sign + words.amount(abs(extra)),
        "interval": _interval(option.chance_left, words.percent),
    }
