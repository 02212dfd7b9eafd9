"""``planner init``: a commented settings file for some logs."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from planner.calls import CallLog, Unclear, read_logs
from planner.calls.account import FileAccount
from planner.cli import init_offers
from planner.cli.toml_text import comment, line
from planner.errors import InputError, cannot_write
from planner.settings import Settings
from planner.settings.log import COLUMN_KEYS, keys_with
from planner.tables.words import squashed
from planner.wording import counted, quoted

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


def _offers(
    paths: Sequence[Path], found: CallLog | Unclear, settings: Settings, adopt: bool
) -> tuple[dict[str, str], list[str]]:
    """Return the template's promise and priorities, and what to tell the user of them."""
    standard = ranked = None
    if isinstance(found, CallLog):
        standard = init_offers.response_standard(found)
        ranked = init_offers.priority_ranking(paths, settings, found)
    offers, steps = {"promise": init_offers.promise_lines(standard, adopt), "priorities": ""}, []
    if standard:
        steps.append(
            "The plan will hold today's response times. Check within_minutes under [service]."
            if adopt
            else "To do: the log has response times, and the safe first plan holds them. Remove "
            "the # from measure, target and within_minutes under [service]."
        )
    if ranked:
        offers["priorities"] = init_offers.priority_lines(*ranked, bool(standard), adopt)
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
        log = [comment(f"TO DO: {found.question} Remove the # from the right line.")]
        log += [f"# {choice}" for choice in found.lines]
        log += [line(key, value) for key, value in given.items()]
    else:
        jobs = counted(int(found.jobs["count"].sum()), "job")
        about = f"Written for a log of {jobs}, {found.first:%Y-%m-%d} to {found.last:%Y-%m-%d}."
        log = _log_lines(found, given)
    template = files("planner.cli").joinpath("templates/planner.toml").read_text("utf-8")
    return Template(template).substitute(
        offers,
        about=comment(about),
        timezone=line("timezone", settings.timezone, example="Europe/Brussels"),
        holidays=line("holidays", settings.holidays, example="BE"),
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
            setting = line(key, given.pop(key))
        elif not name:
            continue
        elif any(key in file.guessed for file in read):
            meaning, setting = f"{meaning} This is a guess: check it.", f"# {line(key, name)}"
        elif not all(_is_the_same_in(read, other) for other in keys_with(key)):
            meaning, setting = f"{meaning} Each file has its own name.", f"# {line(key, name)}"
        else:
            setting = line(key, name)
        lines += [comment(meaning.strip()), setting] if meaning else [setting]
    if log.plane and not log.plane.in_degrees and "coordinate_unit" not in given:
        lines += [comment('The unit of x and y: "metres" or "feet". Check it.')]
        lines += [line("coordinate_unit", None, example=log.plane.unit)]
    orders = {file.day_first for file in read} - {None}
    if len(orders) == 1 and "day_first" not in given:
        lines += [comment("Whether 01/02 is 1 February."), line("day_first", orders.pop())]
    lines += [line(key, value) for key, value in given.items()]
    if "keep" not in given and log.account.suggested_keep:
        advice = "TO DO: the log seems to hold other vehicles too. This would keep the ambulances:"
        lines += [comment(advice), line("keep", None, example=log.account.suggested_keep)]
    elif "keep" not in given:
        lines += [comment("Use only some rows, by values or patterns in a column.")]
        lines += [line("keep", None, example={"Unit": ["M*"]})]
    if "pool_by" not in given:
        lines += [comment("Plan a separate fleet for each value of a column.")]
        lines += [line("pool_by", None, example="Station")]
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
    return f"{comment(text)}\n{line('minutes', minutes, example)}"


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
