"""The weekly job: call logs -> demand -> forecast -> requirements -> shifts -> crews -> files."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog, hourly_demand
from planner.calls.unsplit import unsplit
from planner.crew import read_staff
from planner.errors import InputError
from planner.forecast import Forecast, forecast_pools, forecast_table, read_forecast
from planner.replay.current import compare_current
from planner.results import tables
from planner.results.assemble import current_figures, roster_plan
from planner.results.sentences import labelled
from planner.roster.file import read_pattern
from planner.roster.fleet import cover_fleet, roster_fleet
from planner.roster.load import first_hour_past_limit
from planner.roster.requirements import read_requirements
from planner.settings import WHOLE_FLEET, Settings
from planner.timeline import Week
from planner.workflows.crewing import with_crews
from planner.workflows.plan import Plan
from planner.workflows.previous import read_previous

PathLike = str | Path


@dataclass(frozen=True)
class Outlook:
    """A week's forecast for every pool, with what is known of the log behind it."""

    pools: Mapping[str, Forecast]
    warnings: tuple[str, ...] = ()
    whole: Forecast | None = None  # of all pools together, if there are several
    log: dict[str, Any] | None = None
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
    plan = roster_plan(roster, pools, settings, warnings)
    beside = {
        "previous": before and before.figures,
        "current": compared and current_figures(compared, week),
        "log": outlook.log,
    }
    plan = replace(
        plan,
        figures=plan.figures.model_copy(update=beside),
        history=outlook.history,
        current=compared and compared.hours,
    )
    if people is not None:
        folder = Path(previous) if previous else None
        plan = with_crews(plan, plan.shifts, people, settings, previous=folder)
    return Plan(plan)


def cover_requirements(path: PathLike, settings: Settings) -> Plan:
    """Find the cheapest shifts for a table of ``start, ambulances``, which is taken to repeat."""
    needed = read_requirements(path, settings)
    roster = cover_fleet(needed.week, needed.ambulances, settings)
    return Plan(roster_plan(roster, {}, settings, needed.notes))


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
