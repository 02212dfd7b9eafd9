"""The weekly job: call logs -> demand -> forecast -> requirements -> shifts -> crews -> files."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calls import CallLog, hourly_demand
from planner.calls.unsplit import unsplit
from planner.crew import headcount, read_staff
from planner.errors import InputError
from planner.export import tables
from planner.export.facts import Facts, labelled, roster_facts
from planner.export.plan import Plan
from planner.export.text import csv_bytes, json_bytes
from planner.forecast import Forecast, forecast_pools, forecast_table, read_forecast
from planner.replay.current import compare_current
from planner.roster.file import read_pattern
from planner.roster.fleet import FleetRoster, cover_fleet, roster_fleet
from planner.roster.load import first_hour_past_limit
from planner.roster.requirements import read_requirements
from planner.settings import WHOLE_FLEET, Settings
from planner.timeline import Week
from planner.workflows.crewing import with_crews
from planner.workflows.previous import read_previous

PathLike = str | Path


@dataclass(frozen=True)
class Outlook:
    """A week's forecast for every pool, with what is known of the log behind it."""

    pools: Mapping[str, Forecast]
    warnings: tuple[str, ...] = ()
    whole: Forecast | None = None  # of all pools together, if there are several
    log: Facts | None = None
    history: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def week(self) -> Week:
        return next(iter(self.pools.values())).week

    def table(self) -> pd.DataFrame:
        """Return the rows of ``forecast.csv``."""
        return forecast_table(self.pools.values())

    def scaled(self, factor: float) -> "Outlook":
        """Return the outlook with ``factor`` times the calls, for a what-if."""
        if not 0 <= factor < np.inf:
            raise InputError(f"factor is {factor}; give 0 or more, such as 1.1 for a tenth more.")

        def scale(forecast: Forecast) -> Forecast:
            return replace(forecast, calls=(forecast.calls * factor).round(4))

        pools = {pool: scale(forecast) for pool, forecast in self.pools.items()}
        return replace(self, pools=pools, whole=self.whole and scale(self.whole))


def forecast_week(log: CallLog, settings: Settings, first_day: dt.date | None = None) -> Outlook:
    """Forecast the seven days from ``first_day``, using only the calls before it.

    By default that is the first Monday after the log ends.
    """
    zone = settings.timezone
    week = Week(first_day, zone) if first_day else Week.after(log.last, zone)
    log = log.before(week.start)
    demands = hourly_demand(log)
    pools, whole = forecast_pools(demands, week, settings), None
    if len(pools) > 1:
        general = settings.model_copy(update={"pool": ()})
        whole = forecast_pools(hourly_demand(unsplit(log)), week, general)[WHOLE_FLEET]
    warnings = (*log.warnings, *labelled({pool: f.warnings for pool, f in pools.items()}))
    return Outlook(pools, warnings, whole, log.describe(), tables.history_table(demands, week))


def load_forecast(path: PathLike, settings: Settings) -> Outlook:
    """Read a ``forecast.csv``, edited or not."""
    pools = read_forecast(path, settings)
    return Outlook(pools, tuple(labelled({pool: f.warnings for pool, f in pools.items()})))


def plan_week(
    outlook: Outlook,
    settings: Settings,
    *,
    previous: PathLike | None = None,
    staff: PathLike | None = None,
    current: PathLike | None = None,
) -> Plan:
    """Find the cheapest roster that gives the service asked for.

    Parameters
    ----------
    previous
        Last week's plan folder. Without it the week repeats.
    staff
        A staff table, to put people in the seats.
    current
        The roster that the service runs today, to show beside the new one.
    """
    week, pools = outlook.week, _with_set_lengths(outlook.pools, settings)
    people = read_staff(staff, settings) if staff else None
    today = read_pattern(current, settings) if current else None
    before = read_previous(Path(previous), week, pools, settings) if previous else None
    whole = outlook.whole and _with_set_lengths({WHOLE_FLEET: outlook.whole}, settings)[WHOLE_FLEET]
    whole = whole if whole and first_hour_past_limit(whole) is None else None
    compared = compare_current(today, pools, whole, settings) if today else None

    roster = roster_fleet(pools, settings, before.carried if before else None, whole=whole)

    warnings = [
        *outlook.warnings,
        *(before.warnings if before else ()),
        *(today.notes if today else ()),
    ]
    facts = roster_facts(roster, settings, pools, warnings)
    facts |= {"previous": before and before.facts, "current": compared and compared.facts}
    more = {"forecast": forecast_table(pools.values()), "history": outlook.history}
    plan = _plan(
        roster,
        facts | {"log": outlook.log},
        settings,
        more | {"current": compared and compared.hours},
    )
    if people is None:
        return plan
    return with_crews(
        plan, roster.shifts, people, settings, previous=Path(previous) if previous else None
    )


def cover_requirements(path: PathLike, settings: Settings) -> Plan:
    """Find the cheapest shifts for a table of ``start, ambulances``, which is taken to repeat."""
    needed = read_requirements(path, settings)
    roster = cover_fleet(needed.week, needed.ambulances, settings)
    return _plan(roster, roster_facts(roster, settings, {}, needed.notes), settings, {})


def _plan(
    roster: FleetRoster, facts: Facts, settings: Settings, more: Mapping[str, pd.DataFrame | None]
) -> Plan:
    rows = {
        "requirements": tables.requirements_table(roster),
        "shifts": tables.shifts_table(roster.shifts, tables.attention_costs(roster)),
        "roster": tables.roster_table(roster.shifts),
        "carried": tables.roster_table(roster.carried) if roster.carried else None,
        **more,
    }
    people = headcount(roster.shifts, settings) if roster.horizon.week.days == 7 else None
    files = {f"{name}.csv": csv_bytes(table) for name, table in rows.items() if table is not None}
    return Plan(files | {"summary.json": json_bytes(facts | {"headcount": people})})


def _with_set_lengths(pools: Mapping[str, Forecast], settings: Settings) -> dict[str, Forecast]:
    """Let ``service.minutes`` and ``minutes_cv`` hold, even if they are set after forecasting."""
    out = {}
    for pool, forecast in pools.items():
        service = settings.for_pool(pool).service
        minutes = (
            np.full_like(forecast.calls, service.minutes)
            if service.minutes
            else forecast.service_minutes
        )
        cv = service.minutes_cv or forecast.service_cv
        out[pool] = replace(forecast, service_minutes=minutes, service_cv=cv)
    return out
