"""``planner size``: the paper's calculator. It loads neither pandas nor statsmodels."""

import argparse
import json
import math
from typing import Any

from planner.errors import InputError
from planner.export.json_text import strict_json
from planner.queueing.erlang import Fleet
from planner.queueing.sizing import Rule, fewest_ambulances
from planner.wording import LOS_MEANS, figure, percent

_FIGURES = (
    "ambulances rho p_occupied p_busy unit_hour_utilization mean_queue_if_full "
    "queue_deviation_if_full mean_wait_if_full mean_wait"
)


def run(arguments: argparse.Namespace) -> int:
    rule = Rule(
        arguments.rule,
        arguments.target,
        arguments.within,
        arguments.critical_hours,
        all_busy=arguments.all_busy,
    )
    given = arguments.ambulances
    if given is not None and given < 1:
        raise InputError(f"--ambulances is {given}; give 1 or more.")
    fewest = int(fewest_ambulances(arguments.tc, arguments.ts, rule))
    facts = _facts(Fleet(arguments.tc, arguments.ts, given or fewest), rule, arguments)
    facts |= {"fewest_ambulances": fewest, "meets_rule": facts["ambulances"] >= fewest}
    print(json.dumps(strict_json(facts), indent=2) if arguments.json else _in_words(facts, rule))
    return 0


def _facts(fleet: Fleet, rule: Rule, arguments: argparse.Namespace) -> dict[str, Any]:
    by_state = fleet.critical_minutes_by_state(all_busy=rule.all_busy)
    facts = {name: getattr(fleet, name) for name in _FIGURES.split()} | {
        "los": fleet.los(rule.within_minutes),
        "overloaded": bool(fleet.is_overloaded),
        "critical_minutes": fleet.critical_minutes(all_busy=rule.all_busy),
        "critical_minutes_by_state": by_state,
        "state_probabilities": None
        if fleet.is_overloaded
        else fleet.state_probabilities(fleet.ambulances),
    }
    if (busy := arguments.busy) is not None:
        if not 0 <= busy <= fleet.ambulances:
            raise InputError(f"--busy is {busy}; give 0 to {fleet.ambulances}, the fleet's size.")
        facts |= {"busy": busy, "critical_minutes_from_busy": by_state[busy]}
    if (cost := arguments.per_attention) is not None:
        if not 0 <= cost < math.inf:
            raise InputError(f"--per-attention is {cost:g}; give 0 or more.")
        facts["attention_cost_per_unit_hour"] = fleet.attention_cost_per_hour(cost)
    return facts


def _in_words(facts: dict[str, Any], rule: Rule) -> str:
    fewest = facts["fewest_ambulances"]
    verdict = "the fewest that meet" if facts["ambulances"] == fewest else f"{fewest} would meet"
    event = "all are busy" if rule.all_busy else "a call has to wait"
    rows = [
        ("Ambulances", f'{facts["ambulances"]} ({verdict} the rule "{rule.name}")'),
        (
            "Service level",
            f"{percent(facts['los'])} of calls within {figure(rule.within_minutes)} min",
        ),
        ("", f"({LOS_MEANS})"),
        (
            "Each is busy",
            f"{facts['p_busy']:.1%} of the time, {facts['unit_hour_utilization']:.2f} jobs/h",
        ),
        ("All are busy", f"{facts['p_occupied']:.1%} of the time"),
    ]
    if facts["overloaded"]:
        rows.append(("Overloaded", f"rho is {facts['rho']:.3g}, so the queue grows without end"))
    else:
        mean, deviation = facts["mean_queue_if_full"], facts["queue_deviation_if_full"]
        queue = f"{mean:.2f} calls (deviation {deviation:.2f})"
        rows.append(("Queue if so", f"{queue}, and a wait of {_time(facts['mean_wait_if_full'])}"))
    rows.append(("Critical time", f"{_time(facts['critical_minutes'])} on average until {event}"))
    if "busy" in facts:
        rows.append((f"With {facts['busy']} busy", _time(facts["critical_minutes_from_busy"])))
    if "attention_cost_per_unit_hour" in facts:
        rows.append(
            (
                "Attention cost",
                f"{facts['attention_cost_per_unit_hour']:,.2f} per ambulance per hour",
            )
        )
    return "\n".join(f"{label:<16}{text}" for label, text in rows)


def _time(minutes: float) -> str:
    if minutes > 525_600:
        return "over a year"
    return f"{minutes:,.1f} min" + (f" ({minutes / 60:,.1f} h)" if minutes >= 120 else "")
