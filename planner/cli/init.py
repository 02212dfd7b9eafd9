"""``planner init``: a commented settings file for some logs."""

import argparse
import sys
import textwrap
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from planner.calls import CallLog, Unclear, read_logs
from planner.errors import InputError
from planner.settings import Settings
from planner.tables.words import quoted, squashed
from planner.wording import counted

_COLUMN_HELP = {
    "call_time": "When the call came in: one column, or a date column and a clock column.",
    "dispatch_time": "When the ambulance was sent.",
    "clear_time": "When it was free for another job.",
    "duration": "How long the job took.",
    "call_id": "What the rows of one call share.",
    "unit": "Which vehicle went.",
    "count": "How many calls the hour had.",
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
    _write(out, _settings_text(found, settings))
    print(f"Wrote {out}.", *_next_steps(found, settings), sep="\n", file=sys.stderr)
    return 0


def _settings_text(found: CallLog | Unclear, settings: Settings) -> str:
    """Fill in the template. Settings that were needed to read the log are carried over."""
    given = settings.log.model_dump(exclude_defaults=True)
    if isinstance(found, Unclear):
        about = "The log could not be read yet: see TO DO under [log]."
        log = [_comment(f"TO DO: {found.question} Remove the # from the right line.")]
        log += [f"# {line}" for line in found.lines]
        log += [_line(key, value) for key, value in given.items()]
    else:
        jobs = counted(int(found.jobs["count"].sum()), "job")
        about = f"Written for a log of {jobs}, {found.first:%Y-%m-%d} to {found.last:%Y-%m-%d}."
        log = _log_lines(found, given)
    template = files("planner.cli").joinpath("templates/planner.toml").read_text("utf-8")
    return Template(template).substitute(
        about=_comment(about),
        timezone=_line("timezone", settings.timezone, example="Europe/Brussels"),
        holidays=_line("holidays", settings.holidays, example="BE"),
        log="\n".join(log),
        minutes=_minutes_lines(found, settings.service.minutes),
    )


def _log_lines(log: CallLog, given: dict[str, Any]) -> list[str]:
    """Fix what all files agree on. A guess stays a comment, so that plans keep warning of it."""
    read, lines = log.account.files, []
    given = dict(given)
    for key, meaning in _COLUMN_HELP.items():
        names = [file.columns[key] for file in read]
        name = next(filter(None, names), None)
        if key in given:
            lines += [_comment(meaning), _line(key, given.pop(key))]
        elif name and any(key in file.guessed for file in read):
            lines += [_comment(f"{meaning} This is a guess: check it."), f"# {_line(key, name)}"]
        elif name and len({squashed(str(other)) for other in names}) > 1:
            lines += [_comment(f"{meaning} Each file has its own name."), f"# {_line(key, name)}"]
        elif name:
            lines += [_comment(meaning), _line(key, name)]
    orders = {file.day_first for file in read} - {None}
    if len(orders) == 1 and "day_first" not in given:
        lines += [_comment("Whether 01/02 is 1 February."), _line("day_first", orders.pop())]
    lines += [_line(key, value) for key, value in given.items()]
    if "keep" not in given and log.account.suggested_keep:
        advice = "TO DO: the log seems to hold other vehicles too. This would keep the ambulances:"
        lines += [_comment(advice), f"# {log.account.suggested_keep}"]
    elif "keep" not in given:
        lines += [_comment("Use only some rows, by values or patterns in a column.")]
        lines += [_line("keep", None, example={"Unit": ["M*"]})]
    if "pool_by" not in given:
        lines += [_comment("Plan a separate fleet for each value of a column.")]
        lines += [_line("pool_by", None, example="Station")]
    return lines


def _minutes_lines(found: CallLog | Unclear, minutes: float | None) -> str:
    text, example = "The average minutes from dispatch until the ambulance is free again.", 60
    if minutes is None and _lacks_lengths(found):
        text = f"TO DO: the log does not say how long jobs take, and a plan needs that. {text}"
    elif isinstance(found, CallLog) and not _lacks_lengths(found):
        example = round(found.jobs["service_minutes"].mean())
        text += f" Left out, it is measured from the log, which now gives {example}."
    return f"{_comment(text)}\n{_line('minutes', minutes, example)}"


def _next_steps(found: CallLog | Unclear, settings: Settings) -> list[str]:
    if isinstance(found, Unclear):
        return [f"To do: {found.question} Choose one of the lines under [log].", *found.lines]
    steps = [f"Warning: {warning}" for warning in found.warnings]
    if settings.service.minutes is None and _lacks_lengths(found):
        steps.append("To do: the log does not say how long jobs take. Set minutes under [service].")
    return [*steps, "Put in your time zone, costs and shifts, then run planner plan."]


def _lacks_lengths(found: CallLog | Unclear) -> bool:
    return isinstance(found, CallLog) and not found.jobs["service_minutes"].count()


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _line(key: str, value: Any, example: Any = None) -> str:
    """Write a setting; without a value, write the example as a comment."""
    return f"# {key} = {_toml(example)}" if value is None else f"{key} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{quoted(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return quoted(value) if isinstance(value, str) else str(value).lower()


def _write(out: Path, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    draft = out.with_name(f".{out.name}.draft")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(out)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose --out.") from None
