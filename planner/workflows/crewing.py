"""The crew job: people go on a plan's shifts, or on those of any roster file."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from planner.crew import Staff, assign_crews, read_staff
from planner.errors import InputError
from planner.export.folder import reading, unedited_files
from planner.results.assemble import bare_plan
from planner.results.figures import PlanFigures
from planner.results.plan import PlanResult
from planner.results.sentences import labelled, price_cautions
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern
from planner.roster.shifts import UnitShift
from planner.roster.units import name_units
from planner.settings import Settings
from planner.timeline import Week, wall_clock
from planner.workflows.plan import Plan
from planner.workflows.previous import week_of
from planner.workflows.stored import stored_figures, stored_plan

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
        with reading(folder):
            pass  # undoes a write that did not finish
    with reading(path.parent):
        files = unedited_files(path.parent) if path.name in _PLANS_OWN else {}
        figures = stored_figures(path.parent) if "summary.json" in files else None
    settings = _in_plans_zone(settings, figures, path)
    pattern, people = read_pattern(path, settings), read_staff(staff, settings)
    if first_day:
        week = Week(first_day, settings.timezone)
    else:
        week = _week_for(pattern, figures, before, current, settings)
    stored = stored_plan(figures, files) if figures and path.name in files else None
    if stored and stored.week == week:
        plan, units = stored, read_pattern(path.parent, settings).on(week, settings)
    else:
        units = _with_units(pattern.on(week, settings))
        plan = _bare_plan(units, pattern, week, settings)
    plan = with_crews(
        plan,
        units,
        people,
        settings,
        previous=before,
        published=current,
        changes_from=changes_from and _instant(changes_from, settings.timezone),
        home=path.parent,
    )
    return Plan(plan)


def with_crews(
    plan: PlanResult,
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    *,
    previous: Path | None,
    published: Path | None = None,
    changes_from: pd.Timestamp | None = None,
    home: Path | None = None,
) -> PlanResult:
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
    if plan.figures.repeats is False and previous is None and not crews.earlier:
        rested = (
            "This plan follows another week whose crews are not known, so everyone starts rested. "
            "If that week had crews, give its folder as --previous."
        )
        crews = replace(crews, warnings=(*crews.warnings, rested))
    return replace(plan, crews=crews)


def _in_plans_zone(settings: Settings, figures: PlanFigures | None, path: Path) -> Settings:
    """Return the settings with the time zone of the plan that the shifts belong to, if any."""
    zone = figures.week.timezone if figures else None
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
    figures: PlanFigures | None,
    previous: Path | None,
    published: Path | None,
    settings: Settings,
) -> Week:
    """Return the week that a plan folder points to, if the shifts fit it, or else their own."""
    last, same = (
        week_of(stored_figures(folder), settings) if folder else None
        for folder in (previous, published)
    )
    following = last and Week(last.day(last.days), last.zone)
    dated = pattern.on(pattern.own_week, settings) if pattern.own_week else ()
    for week in (week_of(figures, settings), same, following, pattern.own_week):
        if week and all(week.start <= shift.start < week.end for shift in dated):
            return week
    raise InputError(f"{pattern.path} has no dates. Give the week's first day with --week.")


def _bare_plan(
    shifts: Sequence[UnitShift], pattern: Pattern, week: Week, settings: Settings
) -> PlanResult:
    """Return a plan of shifts of which nothing else is known."""
    prices = labelled({pool: price_cautions(settings.for_pool(pool)) for pool in pattern.pools})
    return bare_plan(shifts, week, settings, [*pattern.notes, *prices])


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
