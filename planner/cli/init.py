"""``planner init``: a commented settings file for some logs.

It fixes the columns that were found, and offers a promise and priorities from what the log holds.
"""

import argparse
import math
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from planner.calls import CallLog, Unclear, read_logs
from planner.calls.account import FileAccount
from planner.calls.urgency import Code, DraftClasses, draft_classes
from planner.errors import InputError, cannot_write
from planner.settings import Settings
from planner.settings.log import COLUMN_KEYS, keys_with
from planner.tables.words import squashed
from planner.wording import LOS_MEANS, counted, quoted, toml_value

_COLUMN_HELP = {
    "call_time": "When the call came in: one column, or a date column and a clock column.",
    "dispatch_time": "When the crew was told.",
    "en_route_time": "When the ambulance set off.",
    "scene_time": "When it reached the scene.",
    "leave_scene_time": "When it left the scene with the patient.",
    "hospital_time": "When it reached the hospital.",
    "clear_time": "When it was free for another job.",
    "base_time": "When it was back at its station.",
    "duration": "How long the job took.",
    "call_id": "What the rows of one call share.",
    "unit": "Which vehicle went.",
    "unit_count": 'How many vehicles went. Each is a job; write "" to make every row one job.',
    "count": "How many calls the hour had.",
    "station": "The station that the vehicle came from.",
    "zone": "The part of the area that the call was in.",
    "hospital": "The hospital that the patient was taken to.",
    **dict.fromkeys(("latitude", "x", "location"), "Where the scene was."),
    **dict.fromkeys(("station_latitude", "station_x", "station_location"), "Where the station is."),
}

_USUAL_STANDARDS = (8, 9, 10, 12, 15, 20, 30, 45, 60)  # minutes to the scene
# The standard offered is the usual one that about this share of calls meets today. Far fewer calls
# lie near a laxer one, so it would hardly notice ambulances being taken away.
_SHARE_WITHIN = 0.75
_FEWEST_ARRIVALS = 200  # with fewer, today's share is not known to within a few points
_EXAMPLE_MINUTES = (5, 20)  # to dispatch, for the most and the least urgent class


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    """Write the settings file, with what was detected and what is still to be decided."""
    out = Path(arguments.out)
    if out.is_dir():
        out /= "planner.toml"
    if out.exists() and not arguments.force:
        raise InputError(f"{out} is already there. Add --force to replace it, or choose --out.")
    try:
        found: CallLog | Unclear = read_logs(arguments.logs, settings)
    except Unclear as unclear:
        found = unclear
    adopt = getattr(arguments, "adopt", False)
    offers, offered = _offers(arguments.logs, found, settings, adopt)
    _write(out, _settings_text(found, settings, offers))
    print(f"Wrote {out}.", *_next_steps(found, settings, offered), sep="\n", file=sys.stderr)
    return 0


def _response_standard(log: CallLog) -> tuple[int, float] | None:
    """Return minutes to the scene and the share of calls reached in them, if the log tells."""
    if "scene_minutes" not in log.jobs:
        return None
    minutes = log.jobs.groupby("call")["scene_minutes"].min().dropna()
    if len(minutes) < _FEWEST_ARRIVALS:
        return None
    shares = {limit: float((minutes <= limit).mean()) for limit in _USUAL_STANDARDS}
    return min(shares.items(), key=lambda item: abs(item[1] - _SHARE_WITHIN))


def _promise_lines(standard: tuple[int, float] | None, adopt: bool) -> str:
    """Write the target: holding today's response times where they are known, else the wait."""
    weekly = (
        '"hour": every hour meets the target. "week": the week\'s calls together do, for less '
        "money."
    )
    if standard is None:
        meaning = (
            "The promise: this share of calls gets an ambulance dispatched within these minutes. "
            f"That is {LOS_MEANS}."
        )
        lines = [_comment(meaning), "target = 0.90", "within_minutes = 5"]
        return "\n".join([*lines, _comment(weekly), _setting("promise", "hour")])
    minutes, share = standard
    offer = (
        f"The log shows that {share:.0%} of calls are reached within {minutes} minutes. These "
        "three lines hold that service at the least cost, which is the safe first plan. Put in the "
        "minutes of your own standard, or a share such as 0.90 as the target. Without them, the "
        "plan only gets 90% of calls an ambulance dispatched within 5 minutes, wherever it is, "
        "and may have far too few."
    )
    keys = {"measure": "response", "target": "current", "within_minutes": minutes}
    lines = [_comment(offer if adopt else f"TO DO: remove the # below. {offer}")]
    lines += [("" if adopt else "# ") + _setting(key, value) for key, value in keys.items()]
    return "\n".join([*lines, _comment(weekly), _setting("promise", None, example="week")])


def _priority_ranking(
    paths: Sequence[Path], settings: Settings, log: CallLog
) -> tuple[str, DraftClasses] | None:
    """Return the priority column, if all the files have the same one, and its codes' ranking."""
    column = log.account.priority_column
    if column is None:
        return None
    # A log keeps only the columns that it uses, so this one is read as if it were the zone.
    as_zone = settings.log.model_copy(update={"zone": column})
    jobs = read_logs(paths, settings.model_copy(update={"log": as_zone})).jobs
    ranking = draft_classes(jobs, jobs["zone"]) if "zone" in jobs else None
    return (column, ranking) if ranking else None


def _priority_lines(column: str, ranking: DraftClasses, by_response: bool, adopt: bool) -> str:
    """Write a ``[[priority]]`` section for each class, under what was assumed."""
    targets = (
        "Each class keeps the promise under [service], unless you give it its own target and "
        "within_minutes."
        if by_response
        else "The minutes are examples: put in your own."
    )
    about = (
        "Classes of calls that share the fleet, most urgent first; the last takes the rest, and "
        f"any call without a code. They are drafted from {quoted(column)}. Its codes are "
        f"taken to rank in this order because {ranking.evidence}. Check that. {targets}"
    )
    lines = [
        _comment(about if adopt else f"{about} To use them, remove the # from the indented lines.")
    ]
    last = len(ranking.classes) - 1
    for rank, (name, codes) in enumerate(ranking.classes.items()):
        section = ["[[priority]]", _setting("name", name)]
        if rank < last:
            section.append(_setting("keep", {column: [code.entry for code in codes]}))
        if not by_response:
            least, most = _EXAMPLE_MINUTES
            section.append(_setting("within_minutes", round(least + (most - least) * rank / last)))
        lines += ["", *(f"# {_described(code, ranking.wait)}" for code in codes)]
        lines += [text if adopt else f"#   {text}" for text in section]
    return "\n" + "\n".join(lines) + "\n"


def _offers(
    paths: Sequence[Path], found: CallLog | Unclear, settings: Settings, adopt: bool
) -> tuple[dict[str, str], list[str]]:
    """Return the template's promise and priorities, and what to tell the user of them."""
    standard = ranked = None
    if isinstance(found, CallLog):
        standard = _response_standard(found)
        ranked = _priority_ranking(paths, settings, found)
    offers, steps = {"promise": _promise_lines(standard, adopt), "priorities": ""}, []
    if standard:
        steps.append(
            "The plan will hold today's response times. Check within_minutes under [service]."
            if adopt
            else "To do: the log has response times, and the safe first plan holds them. Remove "
            "the # from measure, target and within_minutes under [service]."
        )
    if ranked:
        offers["priorities"] = _priority_lines(*ranked, bool(standard), adopt)
        steps.append(
            f"Priorities are drafted from {quoted(ranked[0])}. Check their order"
            + ("." if adopt else ", then remove the # from the [[priority]] sections to use them.")
        )
    return offers, steps


def _settings_text(found: CallLog | Unclear, settings: Settings, offers: dict[str, str]) -> str:
    """Fill in the template. Settings that were needed to read the log are carried over."""
    given = settings.log.model_dump(exclude_defaults=True)
    if isinstance(found, Unclear):
        about = "The log could not be read yet: see TO DO under [log]."
        log = [_comment(f"TO DO: {found.question} Remove the # from the right line.")]
        log += [f"# {choice}" for choice in found.lines]
        log += [_setting(key, value) for key, value in given.items()]
    else:
        jobs = counted(int(found.jobs["count"].sum()), "job")
        about = f"Written for a log of {jobs}, {found.first:%Y-%m-%d} to {found.last:%Y-%m-%d}."
        log = _log_lines(found, given)
    template = files("planner.cli").joinpath("templates/planner.toml").read_text("utf-8")
    return Template(template).substitute(
        offers,
        about=_comment(about),
        timezone=_setting("timezone", settings.timezone, example="Europe/Brussels"),
        holidays=_setting("holidays", settings.holidays, example="BE"),
        log="\n".join(log),
        minutes=_minutes_lines(found, settings.service.minutes),
    )


def _log_lines(log: CallLog, given: dict[str, Any]) -> list[str]:
    """Fix what all files agree on. A guess stays a comment, so that plans keep warning of it."""
    read, lines = log.account.files, []
    given = dict(given)
    for key in COLUMN_KEYS:
        names, meaning = [file.columns[key] for file in read], _COLUMN_HELP.get(key, "")
        name = next(filter(None, names), None)
        if key in given:
            setting = _setting(key, given.pop(key))
        elif not name:
            continue
        elif any(key in file.guessed for file in read):
            meaning, setting = f"{meaning} This is a guess: check it.", f"# {_setting(key, name)}"
        elif not all(_is_the_same_in(read, other) for other in keys_with(key)):
            meaning, setting = f"{meaning} Each file has its own name.", f"# {_setting(key, name)}"
        else:
            setting = _setting(key, name)
        lines += [_comment(meaning.strip()), setting] if meaning else [setting]
    if log.plane and not log.plane.in_degrees and "coordinate_unit" not in given:
        lines += [_comment('The unit of x and y: "metres" or "feet". Check it.')]
        lines += [_setting("coordinate_unit", None, example=log.plane.unit)]
    orders = {file.day_first for file in read} - {None}
    if len(orders) == 1 and "day_first" not in given:
        lines += [_comment("Whether 01/02 is 1 February."), _setting("day_first", orders.pop())]
    lines += [_setting(key, value) for key, value in given.items()]
    if "keep" not in given and log.account.suggested_keep:
        advice = "TO DO: the log seems to hold other vehicles too. This would keep the ambulances:"
        lines += [_comment(advice), _setting("keep", None, example=log.account.suggested_keep)]
    elif "keep" not in given:
        lines += [_comment("Use only some rows, by values or patterns in a column.")]
        lines += [_setting("keep", None, example={"Unit": ["M*"]})]
    if "pool_by" not in given:
        lines += [_comment("Plan a separate fleet for each value of a column.")]
        lines += [_setting("pool_by", None, example="Station")]
    return lines


def _is_the_same_in(read: Sequence[FileAccount], key: str) -> bool:
    return len({squashed(str(file.columns[key])) for file in read}) == 1


def _minutes_lines(found: CallLog | Unclear, minutes: float | None) -> str:
    text, example = "The average minutes from dispatch until the ambulance is free again.", 60
    if minutes is None and _lacks_lengths(found):
        text = f"TO DO: the log does not say how long jobs take, and a plan needs that. {text}"
    elif isinstance(found, CallLog) and not _lacks_lengths(found):
        example = round(found.jobs["service_minutes"].mean())
        text += f" Left out, it is measured from the log, which now gives {example}."
    return f"{_comment(text)}\n{_setting('minutes', minutes, example)}"


def _next_steps(found: CallLog | Unclear, settings: Settings, offered: list[str]) -> list[str]:
    if isinstance(found, Unclear):
        return [f"To do: {found.question} Choose one of the lines under [log].", *found.lines]
    steps = [f"Warning: {warning}" for warning in found.warnings]
    if settings.service.minutes is None and _lacks_lengths(found):
        steps.append("To do: the log does not say how long jobs take. Set minutes under [service].")
    return [*steps, *offered, "Put in your time zone, costs and shifts, then run planner plan."]


def _lacks_lengths(found: CallLog | Unclear) -> bool:
    return isinstance(found, CallLog) and not found.jobs["service_minutes"].count()


def _write(out: Path, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    draft = out.with_name(f".planner-{out.name}.draft")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(out)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise cannot_write(out, error) from None


def _described(code: Code, wait: str) -> str:
    share = f"{code.share:.0%}" if code.share >= 0.005 else "under 1%"
    timed = "" if math.isnan(code.minutes) else f", typically {code.minutes:.1f} minutes {wait}"
    return f"{quoted(code.entry)}: {share} of calls{timed}."


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _setting(key: str, value: Any, example: Any = None) -> str:
    """Write a setting; without a value, write the example as a comment."""
    return f"# {key} = {toml_value(example)}" if value is None else f"{key} = {toml_value(value)}"
