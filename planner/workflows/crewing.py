"""The crew job: people go on a plan's shifts, or on those of any roster file."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from planner.crew import Staff, assign_crews, read_staff
from planner.crew.inputs.memory import Folders, Memory, recall
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, empty_seats, span_of
from planner.crew.problem.relief import begun_crews
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week, spoken, wall_clock
from planner.errors import InputError
from planner.journal import reading
from planner.results.assemble import bare_plan
from planner.results.figures import PlanFigures
from planner.results.plan import PlanResult
from planner.results.terms import labelled, price_cautions
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern
from planner.roster.units import name_units
from planner.rota import read_rota
from planner.settings import Settings
from planner.store.folder import unedited_files
from planner.store.plans import SHIFT_FILES, in_plans_zone, stored_figures, stored_plan
from planner.workflows.finishing import finished
from planner.workflows.outlook import checked_weeks
from planner.workflows.plan import Plan
from planner.workflows.previous import week_of


def crew_shifts(
    shifts: str | Path,
    staff: str | Path,
    settings: Settings,
    *,
    first_day: dt.date | None = None,
    weeks: int | None = None,
    previous: str | Path | None = None,
    published: str | Path | None = None,
    following: str | Path | None = None,
    changes_from: dt.datetime | None = None,
    rota: str | Path | None = None,
    replaces: str | Path | None = None,
) -> Plan:
    """Put the people of a staff table on the shifts of a roster file.

    Parameters
    ----------
    shifts
        A plan's folder or ``roster.csv``, or a table of ``day, start, hours, ambulances``.
    staff
        The staff table.
    settings
        The service's settings.
    first_day
        The first day to lay the shifts on; needed if neither they nor the folders have dates.
    weeks
        How many weeks to crew, up to 26. By default, as many as the shifts have.
    previous
        The plan folder of the week before, for rest, fairness and people's usual shifts. A plan
        that had crews remembers it.
    published
        The plan folder of these weeks, of whose crews as little as possible is changed.
    following
        The plan folder already published for the week after. By default it is looked for beside
        ``published``.
    changes_from
        The clock time before which published shifts stay as they are, whatever has become of the
        staff, the rules or the shifts. By default, the time that ``published`` was made with.
    rota
        A ``rota.csv``, whose lines people are to work.
    replaces
        The folder that the result will be written to. If that holds a later edition than
        ``published``, the calendars carry on from it.

    Returns
    -------
    Plan
        The crews and their shifts. If the file is a plan's own and unchanged, it is that whole plan
        with its new crews. Seats that nobody can fill stay open: see `Plan.is_feasible`.

    Raises
    ------
    InputError
        If a file is unusable, a folder holds the wrong week, or a pin breaks a rule.

    Examples
    --------
    >>> import datetime as dt, pathlib, planner
    >>> _ = pathlib.Path("days.csv").write_text("day,start,hours\\nmon-fri,07:00,8")
    >>> _ = pathlib.Path("two.csv").write_text("name,role,max_hours\\nAda,emt,40\\nBo,emt,40")
    >>> settings, monday = planner.settings_from({}), dt.date(2027, 1, 4)
    >>> plan = planner.crew_shifts("days.csv", "two.csv", settings, first_day=monday, weeks=2)
    >>> plan.is_feasible(), plan.table("people")["hours"].tolist()
    (True, [80, 80])
    """
    path = Path(shifts) / "roster.csv" if Path(shifts).is_dir() else Path(shifts)
    given = {"previous": previous, "published": published, "following": following}
    folders = {name: Path(f) for name, f in (given | {"replaces": replaces}).items() if f}
    with reading(path.parent):
        files = unedited_files(path.parent) if path.name in SHIFT_FILES else {}
        figures = stored_figures(path.parent) if "summary.json" in files else None
        settings = in_plans_zone(settings, figures, path)
        pattern = read_pattern(path, settings)
    people = read_staff(staff, settings)
    if first_day:
        is_own = pattern.own_week and pattern.own_week.first_day == first_day
        week = Week(first_day, settings.timezone, 7 * (pattern.weeks if is_own else 1))
    else:
        week = _week_for(pattern, figures, folders, settings)
    week = week if weeks is None else replace(week, days=7 * checked_weeks(weeks))
    plan = stored_plan(figures, files) if figures and path.name in files else None
    if plan is None or plan.week != week:
        plan = _bare_plan(_with_units(pattern.on(week, settings)), pattern, week, settings)
    memory = recall(Folders(home=path.parent, **folders), _whole(plan.week), Policy.of(settings))
    cutoff = changes_from or (memory.edition.changes_from if memory.edition else None)
    cutoff = cutoff and _instant(cutoff, settings.timezone)
    if cutoff and memory.published is not None:
        plan = _with_published_past(plan, memory.published, cutoff, pattern, settings)
        if not changes_from and cutoff > plan.week.start:
            kept = (
                f"Shifts before {spoken(cutoff)} stay as they are, as they did in the published "
                "roster. For another time, give --changes-from."
            )
            memory = replace(memory, warnings=(*memory.warnings, kept))
    lines = Path(rota) if rota else None
    plan = _crewed(plan, plan.shifts, people, settings, memory, lines, bool(previous), cutoff)
    return finished(plan, settings, home=path.parent)


def with_crews(
    plan: PlanResult,
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    *,
    rota: Path | None = None,
    **folders: Path | None,
) -> PlanResult:
    """Return the plan with people on its ``shifts``. The ``folders`` are those of `Folders`."""
    memory = recall(Folders(**folders), _whole(plan.week), Policy.of(settings))
    return _crewed(plan, shifts, staff, settings, memory, rota, bool(folders.get("previous")))


def _whole(week: Week) -> Week:
    """Return the whole weeks that hold some days, as the rules span those."""
    return replace(week, days=7 * math.ceil(week.days / 7))


def _crewed(
    plan: PlanResult,
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    memory: Memory,
    rota: Path | None,
    has_previous: bool,
    changes_from: pd.Timestamp | None = None,
) -> PlanResult:
    lines = read_rota(rota) if rota else None
    crews = assign_crews(
        shifts, staff, settings, _whole(plan.week), memory, rota=lines, changes_from=changes_from
    )
    if plan.figures.repeats is False and not has_previous and not crews.earlier:
        rested = (
            "This plan follows another week whose crews are not known, so everyone starts rested. "
            "If that week had crews, give its folder as --previous."
        )
        crews = replace(crews, warnings=(*crews.warnings, rested))
    return replace(plan, crews=crews)


def _with_published_past(
    plan: PlanResult,
    published: Sequence[Seat],
    changes_from: pd.Timestamp,
    pattern: Pattern,
    settings: Settings,
) -> PlanResult:
    """Return the plan, with the published shifts in place of its own before ``changes_from``."""
    seats, _ = empty_seats(plan.shifts, Policy.of(settings))
    own = {_bare(shift): shift for shift in plan.shifts if shift.start < changes_from}
    begun = [
        UnitShift(row.pool, row.unit, row.shift, *span_of(rows), station=row.station)
        for rows in begun_crews(published, seats, changes_from)[0]
        for row in rows[:1]
    ]
    if not (differ := own.keys() ^ set(begun)):
        return plan
    past = [own.get(shift) or _priced(shift, settings) for shift in begun]
    coming = [shift for shift in plan.shifts if shift.start >= changes_from]
    notes = [
        f"The shifts before {spoken(changes_from)} stay as they were published, although "
        f"{pattern.path} now differs from them, first at {spoken(min(s.start for s in differ))}."
    ]
    notes += [
        f"{new.unit} starts a shift at {spoken(new.start)}, while it is still on the published one "
        f"from {spoken(old.start)}. Move or remove the new shift, or give it another unit."
        for old in past
        for new in (coming if old.end > changes_from else ())
        if (new.pool, new.unit) == (old.pool, old.unit) and new.start < old.end
    ]
    pattern = replace(pattern, notes=(*pattern.notes, *notes))
    return _bare_plan((*past, *coming), pattern, plan.week, settings)


def _bare(shift: UnitShift) -> UnitShift:
    return replace(shift, cost=0.0, off_road=())


def _priced(shift: UnitShift, settings: Settings) -> UnitShift:
    """Return a shift with the price, check and break that the settings give it."""
    week = Week(shift.start.date(), settings.timezone)
    (entry,) = (pattern := Pattern.of([shift], week)).entries
    (priced,) = replace(pattern, entries=(replace(entry, off_road=None),)).on(week, settings)
    return replace(priced, start=shift.start, end=shift.end)


def _week_for(
    pattern: Pattern,
    figures: PlanFigures | None,
    folders: Mapping[str, Path],
    settings: Settings,
) -> Week:
    """Return the week that a plan folder points to, if the shifts fit it, or else their own."""
    last, same = (
        week_of(stored_figures(folder), settings) if folder else None
        for folder in map(folders.get, ("previous", "published"))
    )
    following = last and Week(last.day(last.days), last.zone)
    dated = pattern.on(pattern.own_week, settings, traits=()) if pattern.own_week else ()
    starts = {shift.start for shift in dated}
    for week in (week_of(figures, settings), same, following, pattern.own_week):
        if week and all(week.start <= start < week.end for start in starts):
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
