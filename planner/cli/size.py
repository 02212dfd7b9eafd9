"""``planner size``: the paper's calculator. It loads neither pandas nor statsmodels."""

import argparse
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.errors import InputError, suggestion
from planner.present.json_text import strict_json
from planner.queueing.erlang import Fleet, Rule, check_times, fewest_ambulances
from planner.queueing.priorities import Standard, choose_reserves, meets_rule, resized
from planner.wording import LOS_MEANS, counted, percent, read_minutes, time_limit

_FLEET_FIGURES = ("ambulances", "rho", "p_occupied", "p_busy", "unit_hour_utilization")
_QUEUE_FIGURES = ("mean_queue_if_full", "queue_deviation_if_full", "mean_wait_if_full", "mean_wait")

_MOST_CLASSES, _MOST_RESERVE = 5, 50  # as in the settings, which are too slow to load here
_SHORT_FORM = ("share", "target", "within")
_NUMBERS = {  # each key's test, and what to give instead
    "share": (lambda value: 0 < value <= 1, "a share of the calls, such as 0.25 for 25%"),
    "target": (lambda value: 0 < value < 1, "a share between 0 and 1, such as 0.90 for 90%"),
    "within": (lambda value: 0 <= value <= 1440, "0 to 1,440 minutes, such as 9 or 8:59"),
    "ts": (lambda value: 0 < value < math.inf, "minutes above 0"),
    "mean": (lambda value: 0 < value < math.inf, "minutes above 0"),
    "reserve": (
        lambda value: value in range(_MOST_RESERVE + 1),
        f"0 to {_MOST_RESERVE} ambulances",
    ),
}
_SHARES_ROUNDING = 0.011  # three shares of 0.33 are meant as thirds


@dataclass(frozen=True)
class _SizedClass:
    """One class of calls. Its ``reserve`` is None if the planner is to choose it."""

    name: str
    share: float
    ts_minutes: float
    standard: Standard
    reserve: int | None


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
    if arguments.priority:
        classes = _read_priorities(arguments.priority, arguments.ts, rule)
        fleet, own = _with_priorities(classes, rule, arguments)
    else:
        fleet, own = _one_class(rule, arguments)
    facts = {name: getattr(fleet, name) for name in _FLEET_FIGURES} | own
    if (cost := arguments.per_attention) is not None:
        if not 0 <= cost < math.inf:
            raise InputError(f"--per-attention is {cost:g}; give 0 or more.")
        facts["attention_cost_per_unit_hour"] = fleet.attention_cost_per_hour(cost)
    if arguments.json:
        print(json.dumps(strict_json(facts), indent=2))
    else:
        print("\n".join(f"{label:<15} {text}" for label, text in _in_words(facts, rule)))
    return 0


def _read_priorities(flags: Sequence[str], ts_minutes: float, rule: Rule) -> list[_SizedClass]:
    """Return the classes. What a flag leaves out comes from the general flags."""
    if not 2 <= len(flags) <= _MOST_CLASSES:
        raise InputError(
            f"Give --priority once for each class, most urgent first: from 2 to {_MOST_CLASSES} "
            f"times, not {len(flags)}. For example: --priority 0.25:0.95:1 --priority 0.75:0.9:20"
        )
    names, numbers = zip(*map(_read_flag, flags), strict=True)
    classes = [
        _SizedClass(
            name or str(rank),
            share,
            own.get("ts", ts_minutes),
            Standard(
                own.get("target", rule.target),
                own.get("within", rule.within_minutes),
                own.get("mean"),
            ),
            int(own["reserve"]) if "reserve" in own else None,
        )
        for rank, (name, own, share) in enumerate(
            zip(names, numbers, _shares(numbers), strict=True), 1
        )
    ]
    if len({each.name for each in classes}) < len(classes):
        raise InputError("Two of the --priority flags have the same name; give each its own.")
    reserves = [each.reserve for each in classes if each.reserve is not None]
    if classes[0].reserve or reserves != sorted(reserves):
        raise InputError(
            "A reserve is what a class leaves free for those above it, so the first --priority "
            "has none, and it cannot fall from one to the next."
        )
    return classes


def _one_class(rule: Rule, arguments: argparse.Namespace) -> tuple[Fleet, dict[str, Any]]:
    fewest = int(fewest_ambulances(arguments.tc, arguments.ts, rule))
    fleet = Fleet(arguments.tc, arguments.ts, arguments.ambulances or fewest)
    by_state = fleet.critical_minutes_by_state(all_busy=rule.all_busy)
    facts = {name: getattr(fleet, name) for name in _QUEUE_FIGURES} | {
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
    return fleet, facts | {"fewest_ambulances": fewest, "meets_rule": fleet.ambulances >= fewest}


def _with_priorities(
    classes: Sequence[_SizedClass], rule: Rule, arguments: argparse.Namespace
) -> tuple[Fleet, dict[str, Any]]:
    if arguments.busy is not None:
        raise InputError(
            "--busy cannot be used with --priority, whose critical time is counted from the "
            "reserve. Leave one of them out."
        )
    check_times(arguments.tc, arguments.ts)
    ts_minutes = np.sum([each.share * each.ts_minutes for each in classes])
    check_times(arguments.tc, ts_minutes)
    loads = np.array([each.share for each in classes]) * ts_minutes / arguments.tc
    asked = [each.reserve for each in classes], [each.standard for each in classes], rule
    queue = fewest = choose_reserves(loads, ts_minutes, *asked)
    fleet = Fleet(arguments.tc, ts_minutes, arguments.ambulances or int(fewest.ambulances))
    if arguments.ambulances:
        queue = resized(fewest, arguments.ambulances, *asked)
    priorities: dict[str, dict[str, Any]] = {
        each.name: {
            "share": each.share,
            "target": each.standard.target,
            "within_minutes": each.standard.within_minutes,
            "mean_minutes": each.standard.mean_minutes,
            "reserve": queue.reserves[rank],
            "los": float(1 - queue.late(rank, each.standard.within_minutes)),
            "p_wait": float(queue.p_wait[rank]),
            "mean_wait": float(queue.mean_wait[rank]),
        }
        for rank, each in enumerate(classes)
    }
    is_overloaded = bool(np.isinf(queue.mean_wait).any())
    # With a reserve, an overloaded fleet is neither always busy nor as busy as its load.
    unknown = dict.fromkeys(["p_busy", "unit_hour_utilization"] if is_overloaded else [])
    return fleet, unknown | {
        "p_occupied": float(queue.p_wait[0]),
        "los": sum(own["share"] * own["los"] for own in priorities.values()),
        "mean_wait": sum(own["share"] * own["mean_wait"] for own in priorities.values()),
        "overloaded": is_overloaded,
        "critical_minutes": float(queue.critical_minutes(all_busy=rule.all_busy)),
        "priorities": priorities,
        "fewest_ambulances": int(fewest.ambulances),
        "meets_rule": bool(meets_rule(queue, *asked[1:])),
    }


def _in_words(facts: dict[str, Any], rule: Rule) -> Iterator[tuple[str, str]]:
    fewest, priorities = facts["fewest_ambulances"], facts.get("priorities", {})
    verdict = "the fewest that meet" if facts["ambulances"] == fewest else f"{fewest} would meet"
    yield "Ambulances", f'{facts["ambulances"]} ({verdict} the rule "{rule.name}")'
    for name, own in priorities.items():
        yield f"Priority {name}", f"{_in_time(own['los'], own['within_minutes'])}, {_waits(own)}"
        if own["reserve"]:
            left = counted(own["reserve"], "ambulance")
            yield "", f"Send one only if that leaves at least {left} free"
    if not priorities:
        yield "Service level", _in_time(facts["los"], rule.within_minutes)
    yield "", f"({LOS_MEANS})"
    if facts["p_busy"] is not None:
        jobs = f"{facts['unit_hour_utilization']:.2f} jobs/h"
        yield "Each is busy", f"{facts['p_busy']:.1%} of the time, {jobs}"
    yield "All are busy", f"{facts['p_occupied']:.1%} of the time"
    if facts["overloaded"] and not priorities:
        yield "Overloaded", f"rho is {facts['rho']:.3g}, so the queue grows without end"
    elif not priorities:
        mean, deviation = facts["mean_queue_if_full"], facts["queue_deviation_if_full"]
        queue = f"{mean:.2f} calls (deviation {deviation:.2f})"
        yield "Queue if so", f"{queue}, and a wait of {_time(facts['mean_wait_if_full'])}"
    call = "a call of the first priority" if priorities else "a call"
    event = "all are busy" if rule.all_busy else f"{call} has to wait"
    yield "Critical time", f"{_time(facts['critical_minutes'])} on average until {event}"
    if "busy" in facts:
        yield f"With {facts['busy']} busy", _time(facts["critical_minutes_from_busy"])
    if "attention_cost_per_unit_hour" in facts:
        yield (
            "Attention cost",
            f"{facts['attention_cost_per_unit_hour']:,.2f} per ambulance per hour",
        )


def _in_time(los: float, within_minutes: float) -> str:
    return f"{percent(los)} of calls within {time_limit(within_minutes)}"


def _waits(own: dict[str, Any]) -> str:
    if math.isinf(own["mean_wait"]):
        return "and its queue grows without end"
    return f"with a mean wait of {_time(own['mean_wait'])}"


def _time(minutes: float) -> str:
    if minutes > 525_600:
        return "over a year"
    return f"{minutes:,.1f} min" + (f" ({minutes / 60:,.1f} h)" if minutes >= 120 else "")


def _read_flag(flag: str) -> tuple[str, dict[str, float]]:
    """Return a flag's name, which may be empty, and its numbers."""
    if "=" in flag:
        pairs = [part.partition("=")[::2] for part in flag.split(",")]
    elif re.fullmatch(r"[^:]*(:[^:]*){0,2}|([^:]*:){2}\d+(:\d\d){1,2}", flag):  # it may end in 8:59
        pairs = [pair for pair in zip(_SHORT_FORM, flag.split(":", 2), strict=False) if pair[1]]
    else:
        raise InputError(f'--priority "{flag}" has too many parts; write SHARE:TARGET:WITHIN.')
    texts = {key.strip(): text.strip() for key, text in pairs}
    if len(texts) < len(pairs):
        raise InputError(f'--priority "{flag}" gives one thing twice; keep one.')
    name, numbers = texts.pop("name", ""), {}
    for key, text in texts.items():
        if key not in _NUMBERS:
            keys = ["name", *_NUMBERS]
            raise InputError(
                f'--priority "{flag}" has "{key}"; choose from {", ".join(keys)}.'
                + suggestion(key, keys)
            )
        try:
            numbers[key] = read_minutes(text) if key in ("within", "mean") else float(text)
        except ValueError:
            numbers[key] = math.nan
        is_good, remedy = _NUMBERS[key]
        if not is_good(numbers[key]):
            raise InputError(f'In --priority "{flag}", {key} is "{text}"; give {remedy}.')
    return name, numbers


def _shares(numbers: Sequence[dict[str, float]]) -> list[float]:
    if any("share" not in own for own in numbers[:-1]):
        raise InputError("Each --priority but the last needs its share of the calls.")
    shares = [own["share"] for own in numbers[:-1]]
    if sum(shares) > 1 - 1e-9:
        raise InputError("The shares of --priority leave no calls for the last; lower them.")
    shares.append(numbers[-1].get("share", 1 - sum(shares)))
    if abs(sum(shares) - 1) > _SHARES_ROUNDING:
        raise InputError(
            f"The shares of --priority add up to {sum(shares):g}; make that 1, or leave out the "
            "last share and it takes the rest."
        )
    return [share / sum(shares) for share in shares]
