"""The crew job: people go on a plan's shifts, or on those of any roster file."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from planner.crew import Staff, assign_crews, read_staff
from planner.errors import InputError
from planner.export.crew_tables import crew_files
from planner.export.facts import Facts, bare_facts, labelled, price_cautions
from planner.export.folder import recover, unedited_files
from planner.export.plan import Plan
from planner.export.tables import roster_table
from planner.export.text import csv_bytes, json_bytes
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern
from planner.roster.shifts import UnitShift
from planner.roster.units import name_units
from planner.settings import Settings
from planner.timeline import Week, wall_clock
from planner.workflows.previous import stored_facts, week_of

_PLANS_OWN = ("shifts.csv", "roster.csv")


def crew_shifts(
    shifts: str | Path,
    staff: str | Path,
    settings: Settings,
    *,
    first_day: dt.date | None = None,
    previous: str | Path | None = None,
    published: str | Path | None = None,
    changes_from: dt.datetime | None = None,
) -> Plan:
    """Put the people of a staff table on the shifts of a roster file.

    If the file is a plan's own and unchanged, the result is that whole plan with its new crews.

    Parameters
    ----------
    first_day
        The week to lay the shifts on; needed if neither they nor the folders have dates.
    previous
        Last week's plan folder, for rest and fairness. A plan that had crews remembers it.
    published
        This week's plan folder, of whose crews as little as possible is changed.
    changes_from
        The clock time before which published shifts stay as they are.
    """
    path = Path(shifts) / "roster.csv" if Path(shifts).is_dir() else Path(shifts)
    before, current = (Path(folder) if folder else None for folder in (previous, published))
    for folder in filter(None, (before, current)):
        recover(folder)
    files = unedited_files(path.parent) if path.name in _PLANS_OWN else {}
    facts = stored_facts(path.parent) if "summary.json" in files else None
    settings = _in_plans_zone(settings, facts, path)
    pattern, people = read_pattern(path, settings), read_staff(staff, settings)
    if first_day:
        week = Week(first_day, settings.timezone)
    else:
        week = _week_for(pattern, facts, before, current, settings)
    stored = _stored_plan(files) if facts and path.name in files else None
    if stored and stored.week == week:
        plan, units = stored, read_pattern(path.parent, settings).on(week, settings)
    else:
        units = _with_units(pattern.on(week, settings))
        plan = _bare_plan(units, pattern, week, settings)
    return with_crews(
        plan,
        units,
        people,
        settings,
        previous=before,
        published=current,
        changes_from=changes_from and _instant(changes_from, settings.timezone),
        home=path.parent,
    )


def with_crews(
    plan: Plan,
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    *,
    previous: Path | None,
    published: Path | None = None,
    changes_from: pd.Timestamp | None = None,
    home: Path | None = None,
) -> Plan:
    """Return the plan with people on its ``shifts``, in place of any that it had."""
    crews = assign_crews(
        shifts,
        staff,
        settings,
        replace(plan.week, days=7),  # the rules span seven days, even if the plan has fewer
        previous=previous,
        published=published,
        changes_from=changes_from,
        home=home,
    )
    facts, warnings = dict(plan.facts), list(crews.warnings)
    if facts.get("repeats") is False and previous is None and not crews.earlier:
        warnings.append(
            "This plan follows another week whose crews are not known, so everyone starts rested. "
            "If that week had crews, give its folder as --previous."
        )
    outdated = facts.get("crew", {}).get("warnings", [])
    facts |= {
        "warnings": [text for text in facts["warnings"] if text not in outdated] + warnings,
        "crew": crews.describe() | {"summary": crews.summary(), "warnings": warnings},
        "headcount": None,
    }
    if "shifts_status" in facts:
        facts["status"] = facts["shifts_status"] if crews.is_complete() else "short"
    else:
        facts |= {"status": crews.status, "gap": crews.gap}
    kept = {
        name: content for name, content in plan.files.items() if not name.startswith("calendars/")
    }
    return Plan(kept | crew_files(crews) | {"summary.json": json_bytes(facts)})


def _in_plans_zone(settings: Settings, facts: Facts | None, path: Path) -> Settings:
    """Return the settings with the time zone of the plan that the shifts belong to, if any."""
    zone = facts and facts.get("week", {}).get("timezone")
    if not zone or zone == settings.timezone:
        return settings
    if settings.timezone:
        raise InputError(
            f'{path} was planned with timezone = "{zone}", but the settings have '
            f'"{settings.timezone}". Give the plan\'s own settings as --config.'
        )
    return settings.model_copy(update={"timezone": zone})


def _week_for(
    pattern: Pattern,
    facts: Facts | None,
    previous: Path | None,
    published: Path | None,
    settings: Settings,
) -> Week:
    """Return the week that a plan folder points to, if the shifts fit it, or else their own."""
    last, same = (
        week_of(stored_facts(folder), settings) if folder else None
        for folder in (previous, published)
    )
    following = last and Week(last.day(last.days), last.zone)
    dated = pattern.on(pattern.own_week, settings) if pattern.own_week else ()
    for week in (week_of(facts, settings), same, following, pattern.own_week):
        if week and all(week.start <= shift.start < week.end for shift in dated):
            return week
    raise InputError(f"{pattern.path} has no dates. Give the week's first day with --week.")


def _stored_plan(files: Mapping[str, bytes]) -> Plan | None:
    """Return the plan in a folder's unedited files, if it is whole."""
    plan = Plan(files)
    if not (plan.has("roster") and plan.has("requirements") and "shifts_status" in plan.facts):
        return None
    others = ["report.html", "roster.xlsx", "backtest"]
    if not _has_own_forecast(plan):
        others.append("forecast.csv")
    return Plan({name: data for name, data in files.items() if not name.startswith(tuple(others))})


def _has_own_forecast(plan: Plan) -> bool:
    """Say whether the forecast is the one planned for, as a later one may have replaced it."""
    if not plan.has("forecast") or "calls_expected" not in plan.facts:
        return False
    forecast, calls = plan.table("forecast"), plan.facts["calls_expected"]
    rounding = 0.01 * len(plan.facts["pools"])
    is_same_week = bool(forecast["start"].min() == plan.week.start)
    return is_same_week and math.isclose(forecast["calls"].sum(), calls, abs_tol=rounding)


def _bare_plan(
    shifts: Sequence[UnitShift], pattern: Pattern, week: Week, settings: Settings
) -> Plan:
    """Return a plan of shifts of which nothing else is known."""
    prices = labelled({pool: price_cautions(settings.for_pool(pool)) for pool in pattern.pools})
    warnings = [*pattern.notes, *prices]
    facts = bare_facts(shifts, week, settings) | {"warnings": warnings}
    return Plan({"roster.csv": csv_bytes(roster_table(shifts)), "summary.json": json_bytes(facts)})


def _instant(moment: dt.datetime, zone: str | None) -> pd.Timestamp:
    """Return a time as typed: on the local clock, unless it has an offset."""
    if moment.tzinfo and zone:
        return pd.Timestamp(moment).tz_convert(zone)
    return wall_clock(moment.date(), moment.hour * 60 + moment.minute, zone)


def _with_units(shifts: Sequence[UnitShift]) -> tuple[UnitShift, ...]:
    """Name the units that the file leaves unnamed, clear of those that it names."""
    named = [shift for shift in shifts if shift.unit]
    forever = max((shift.end for shift in shifts), default=None)
    taken = [replace(shift, end=forever) for shift in named]
    return (*named, *name_units([shift for shift in shifts if not shift.unit], taken))
