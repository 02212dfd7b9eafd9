"""The commands and their arguments."""

import argparse
import datetime as dt
from pathlib import Path
from typing import Any

# Each command's purpose, its arguments, and where it writes by default.
_COMMANDS = {
    "plan": (
        "plan a week's shifts from call logs",
        "[logs] --week --forecast --previous [--staff] --current --config --json",
        "plan",
    ),
    "forecast": ("write forecast.csv alone", "logs --week --config", "plan"),
    "size": (
        "find the fewest ambulances, or a fleet's figures",
        "--tc --ts --ambulances --busy --rule --target --within --critical-hours --all-busy "
        "--per-attention --json",
        "",
    ),
    "cover": ("find the cheapest shifts for a table", "requirements --config --json", "plan"),
    "inspect": ("show how logs are understood", "logs --config --json", ""),
    "init": ("write a settings file for some logs", "logs --config --force", "planner.toml"),
    "example": ("write a synthetic log, settings and staff", "folder", ""),
    "evaluate": ("replay logged calls against a roster", "shifts logs --weeks --config --json", ""),
    "backtest": (
        "plan past weeks blind and replay them",
        "logs --weeks --config --json",
        "backtest",
    ),
    "crew": (
        "put named people on shifts",
        "shifts --staff --week --previous --published --changes-from --config --json",
        "plan",
    ),
    "check": ("list the rules that a crew roster breaks", "crew --staff --previous --config", ""),
}


def _moment(text: str) -> dt.datetime:
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        moment = dt.datetime.min
    if not 1900 <= moment.year <= 2200:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date; write it as 2027-01-04')
    return moment


def _date(text: str) -> dt.date:
    return _moment(text).date()


def _value(metavar: str, kind: Any, meaning: str, **more: Any) -> dict[str, Any]:
    default = " (default: %(default)s)" if "default" in more else ""
    return {"metavar": metavar, "type": kind, "help": meaning + default, **more}


def _flag(meaning: str) -> dict[str, Any]:
    return {"action": "store_true", "help": meaning}


_LOGS = "call logs or tables of hourly counts: files, folders or patterns"
_ARGUMENTS = {  # a name in square brackets is the optional form
    "logs": _value("LOG", str, _LOGS, nargs="+"),
    "[logs]": _value("LOG", str, _LOGS, nargs="*"),
    "shifts": _value("SHIFTS", Path, "a plan's roster.csv, or a table of day, start, hours, count"),
    "requirements": _value("REQUIREMENTS", Path, "a table of start, ambulances"),
    "crew": _value("CREW", Path, "a crew.csv, edited or not"),
    "folder": _value("DIR", Path, "where to write them"),
    "--config": _value("F", Path, "the settings (default: planner.toml, if it is here)"),
    "--json": _flag("print JSON alone on standard output, for scripts"),
    "--force": _flag("replace the file if it is there"),
    "--week": _value(
        "DATE", _date, "the week's first day (default: the Monday after the log ends)"
    ),
    "--weeks": _value("N", int, "use the log's last N weeks (a backtest's default: 12)"),
    "--forecast": _value("F", Path, "plan from an edited forecast.csv instead of logs"),
    "--previous": _value("DIR", Path, "last week's plan folder"),
    "--staff": _value("F", Path, "the staff table", required=True),
    "[--staff]": _value("F", Path, "a staff table, to put people on the shifts"),
    "--current": _value("F", Path, "today's roster, to show beside the new one"),
    "--published": _value("DIR", Path, "this week's plan, to change as little as possible"),
    "--changes-from": _value("TIME", _moment, "leave published shifts that start earlier alone"),
    "--tc": _value("MIN", float, "mean minutes between calls", required=True),
    "--ts": _value("MIN", float, "mean minutes from dispatch to clear", required=True),
    "--ambulances": _value("M", int, "the fleet to describe (default: the fewest)"),
    "--busy": _value("N", int, "also give the critical time with N busy now"),
    "--rule": _value("R", str, "los, critical, either or both", default="los"),
    "--target": _value("P", float, "the share of calls in time", default=0.9),
    "--within": _value("MIN", float, "the longest wait until dispatch", default=5),
    "--critical-hours": _value("H", float, "the least mean critical time", default=8),
    "--all-busy": _flag("count the critical time until all are busy, not until a call waits"),
    "--per-attention": _value("C", float, "also give the hourly cost at C a job"),
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="planner",
        description="Turns an ambulance service's call log into next week's shift roster.",
        epilog="To try it: planner example demo; cd demo; planner plan calls.csv.gz",
    )
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, (purpose, arguments, out) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        for argument in arguments.split():
            command.add_argument(argument.strip("[]"), **_ARGUMENTS[argument])
        if out:
            command.add_argument("--out", **_value("PATH", Path, "where to write", default=out))
    return parser
