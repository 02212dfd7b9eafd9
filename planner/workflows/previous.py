"""What a plan takes over from the week before."""

import datetime as dt
import json
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.export.folder import recover
from planner.export.text import FORMAT_VERSION
from planner.roster.file import read_pattern
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.timeline import Week

_COMPARED = ("unit_hours", "cost", "expected_los", "calls_expected", "peak_ambulances")


@dataclass(frozen=True)
class Previous:
    """Last week's shifts that run into this one, and its figures for comparison."""

    carried: tuple[UnitShift, ...]
    facts: dict[str, Any] | None
    warnings: tuple[str, ...]


def read_previous(folder: Path, week: Week, pools: Collection[str], settings: Settings) -> Previous:
    """Read the plan folder of the week before ``week``. Its ``roster.csv`` counts, as edited."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give --previous last week's plan folder.")
    recover(folder)
    files = [folder / name for name in ("roster.csv", "shifts.csv") if (folder / name).is_file()]
    if not files:
        raise InputError(f"{folder} has no roster.csv. Give --previous last week's plan folder.")
    pattern, facts = read_pattern(files[0], settings), stored_facts(folder)
    own = week_of(facts, settings) or pattern.own_week
    if own is None or own.end != week.start:
        held = f"the week from {own.first_day}" if own else "shifts without dates"
        raise InputError(
            f"{folder} holds {held}, but the plan for the week from {week.first_day} follows that "
            f"from {week.day(-7)}. Give that week's folder, choose another --week, or leave out "
            "--previous."
        )
    if facts and facts.get("week", {}).get("timezone", week.zone) != week.zone:
        raise InputError(
            f"{folder} was planned with timezone = {json.dumps(facts['week']['timezone'])}, and "
            "the settings now differ. Use the same, or leave out --previous for one week."
        )
    carried = [shift for shift in pattern.on(own, settings) if shift.end > week.start]
    warnings = list(pattern.notes)
    if strays := sorted({shift.pool for shift in carried} - set(pools)):
        if len(pools) == 1:
            carried = [replace(shift, pool=next(iter(pools))) for shift in carried]
        else:
            warnings.append(
                f"Last week's shifts of pool {', '.join(strays)} cover nothing this week, as "
                "there is no such pool now."
            )
    figures = None
    if facts and "unit_hours" in facts and "cost" in facts:
        figures = {key: facts.get(key) for key in _COMPARED} | {"first_day": str(own.first_day)}
    return Previous(tuple(carried), figures, tuple(warnings))


def stored_facts(folder: Path) -> dict[str, Any] | None:
    """Return a folder's ``summary.json``, if it has one."""
    path = folder / "summary.json"
    if not path.is_file():
        return None
    try:
        facts = dict(json.loads(path.read_bytes()))
        is_newer = facts["format_version"] > FORMAT_VERSION
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} is damaged or is not a plan's. Restore it or remove it."
        ) from None
    if is_newer:
        raise InputError(f"{folder} was written by a newer planner. Install that release.")
    return facts


def week_of(facts: dict[str, Any] | None, settings: Settings) -> Week | None:
    """Return the week that stored facts describe."""
    if not facts or "week" not in facts:
        return None
    first_day = dt.date.fromisoformat(facts["week"]["first_day"])
    return Week(first_day, settings.timezone, facts["week"]["days"])
