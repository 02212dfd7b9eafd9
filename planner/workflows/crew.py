"""The crew job: people go on a plan's shifts, or on those of any roster file."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from planner.crew import Policy, Seat, begun_crews, empty_seats, read_staff, span_of
from planner.crew.crewing import Crewing, whole_weeks
from planner.domain.notice import Notice, caution, note, of_pools
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week, wall_clock
from planner.errors import InputError
from planner.forecast import read_forecast
from planner.journal import reading
from planner.results.assemble import given_result, running_figures
from planner.results.cautions import price_cautions
from planner.results.figures import PlanFigures
from planner.results.outlook import Outlook
from planner.results.plan import PlanResult
from planner.roster.pattern import Pattern
from planner.roster.units import name_units
from planner.rota import read_rota
from planner.settings import Settings
from planner.settings.service import PrioritySettings
from planner.settings.whole import PoolSettings
from planner.store.crews import Folders, recall
from planner.store.plans import in_plans_zone, read_shifts_to_crew, stored_figures, week_of
from planner.workflows.forecast import checked_weeks
from planner.workflows.plan import Plan
from planner.workflows.problem import build_problem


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
    given = {"previous": previous, "published": published, "following": following}
    folders = {name: Path(f) for name, f in (given | {"replaces": replaces}).items() if f}
    with reading(shifts):
        pattern, figures, planned = read_shifts_to_crew(Path(shifts), settings)
        home, settings = pattern.path.parent, in_plans_zone(settings, figures, pattern.path)
        outlook = None
        if planned and planned.forecast is not None:
            pools = read_forecast(home / "forecast.csv", _as_planned(planned.figures, settings))
            outlook = Outlook(pools, stored=planned.fitted)
    people = read_staff(staff, settings)
    if first_day:
        is_own = pattern.own_week and pattern.own_week.first_day == first_day
        week = Week(first_day, settings.timezone, 7 * (pattern.weeks if is_own else 1))
    else:
        week = _week_for(pattern, figures, folders, settings)
    week = week if weeks is None else replace(week, days=7 * checked_weeks(weeks))
    memory = recall(Folders(home=home, **folders), whole_weeks(week), Policy.of(settings))
    cutoff = _instant(changes_from, settings.timezone) if changes_from else None
    crewing = Crewing(people, memory, read_rota(Path(rota)) if rota else None, cutoff)
    result = make_crews(
        pattern,
        week,
        crewing,
        settings,
        planned=planned,
        outlook=outlook,
        has_previous=bool(previous),
    )
    return Plan(result, settings.csv_byte_order_mark)


def make_crews(
    pattern: Pattern,
    week: Week,
    crewing: Crewing,
    settings: Settings,
    *,
    planned: PlanResult | None = None,
    outlook: Outlook | None = None,
    has_previous: bool = False,
) -> PlanResult:
    """Do `crew_shifts`' work, on values.

    Parameters
    ----------
    planned, outlook
        The plan whose shifts the ``pattern`` holds, and its forecast. The result is that plan with
        new crews, unless the days or the shifts come to differ.
    has_previous
        Whether the memory is from a given week before.
    """
    planned = planned if planned and planned.week == week else None
    shifts = planned.shifts if planned else _with_units(pattern.on(week, settings))
    crewing, notices = _with_published_cutoff(crewing, week, settings), list(pattern.notices)
    published, cutoff = crewing.memory.published, crewing.changes_from
    if cutoff and published is not None:
        restored, told = _restore_published_past(shifts, published, cutoff, pattern.path, settings)
        if told:
            shifts, planned, notices = restored, None, notices + told
    lacks_previous = bool(planned and planned.figures.repeats is False) and not has_previous
    crews = crewing.assign(shifts, week, settings, lacks_previous=lacks_previous)
    if planned is None:
        prices = {pool: price_cautions(settings.for_pool(pool)) for pool in pattern.pools}
        return given_result(shifts, week, settings, crews, [*notices, *of_pools(prices)])
    problem = None
    if outlook and crews.open_seats:
        problem = build_problem(outlook, _as_planned(planned.figures, settings))
    running = running_figures(planned.figures, shifts, planned.carried, crews, problem)
    return replace(planned, crews=crews, running=running)


def _with_published_cutoff(crewing: Crewing, week: Week, settings: Settings) -> Crewing:
    """Unless a time is given before which nothing changes, take that of the published roster."""
    memory = crewing.memory
    if crewing.changes_from or not (memory.edition and memory.edition.changes_from):
        return crewing
    cutoff = _instant(memory.edition.changes_from, settings.timezone)
    if memory.published is not None and cutoff > week.start:
        memory = replace(memory, notices=(*memory.notices, note("cutoff_kept", cutoff=cutoff)))
    return replace(crewing, memory=memory, changes_from=cutoff)


def _restore_published_past(
    shifts: Sequence[UnitShift],
    published: Sequence[Seat],
    cutoff: pd.Timestamp,
    file: Path,
    settings: Settings,
) -> tuple[tuple[UnitShift, ...], list[Notice]]:
    """Put the published shifts in place of those before ``cutoff``, and say if that changes any."""
    seats, _ = empty_seats(shifts, Policy.of(settings))
    own = {replace(s, cost=0.0, off_road=()): s for s in shifts if s.start < cutoff}
    begun = [
        UnitShift(row.pool, row.unit, row.shift, *span_of(rows), station=row.station)
        for rows in begun_crews(published, seats, cutoff)[0]
        for row in rows[:1]
    ]
    if not (differ := own.keys() ^ set(begun)):
        return tuple(shifts), []
    past = [own.get(shift) or _priced(shift, settings) for shift in begun]
    coming = [shift for shift in shifts if shift.start >= cutoff]
    first = min(shift.start for shift in differ)
    overlaps = [
        caution("unit_still_on_published_shift", unit=new.unit, start=new.start, since=old.start)
        for old in past
        for new in (coming if old.end > cutoff else ())
        if (new.pool, new.unit) == (old.pool, old.unit) and new.start < old.end
    ]
    kept = caution("published_past_kept", cutoff=cutoff, file=file, first=first)
    return (*past, *coming), [kept, *overlaps]


def _as_planned(figures: PlanFigures, settings: Settings) -> Settings:
    """Return the settings with a stored plan's own targets, which crewing does not need given."""
    pools = []
    for name, pool in figures.pools.items():
        given = {each.name: each for each in settings.for_pool(name).priority}
        priority = tuple(
            given.get(each, PrioritySettings(name=each)).model_copy(
                update={"target": its.target, "within_minutes": its.within_minutes}
            )
            for each, its in pool.priorities.items()
            if len(pool.priorities) > 1
        )
        own = PoolSettings(name=name, fleet=settings.for_pool(name).fleet)
        pools.append(own.model_copy(update={"service": pool.service, "priority": priority}))
    return settings.model_copy(update={"pool": tuple(pools)})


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


def _instant(moment: dt.datetime, zone: str | None) -> pd.Timestamp:
    """Return a time as typed: on the local clock, unless it has an offset."""
    if moment.tzinfo and zone:
        return pd.Timestamp(moment).tz_convert(zone)
    return wall_clock(moment.date(), moment.hour * 60 + moment.minute, zone)


def _with_units(shifts: Sequence[UnitShift]) -> tuple[UnitShift, ...]:
    """Name the units that the file leaves unnamed, clear of those that it names."""
    named = [shift for shift in shifts if shift.unit]
    ends = sorted(shift.end for shift in shifts)
    taken = [replace(shift, end=ends[-1]) for shift in named]  # for the whole of the plan
    return (*named, *name_units([shift for shift in shifts if not shift.unit], taken))
