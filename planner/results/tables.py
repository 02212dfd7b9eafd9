"""A roster as the rows of its CSV files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from planner.calls import Demand
from planner.domain.shifts import UnitShift
from planner.domain.timeline import MINUTE, Week
from planner.roster.fleet import FleetRoster
from planner.roster.off_road import off_road_text
from planner.settings.fields import DAY_NAMES

_REQUIREMENTS = (
    "pool start ambulances ambulances_stationary on_duty shortfall los p_occupied utilization "
    "critical_minutes wait_minutes unit_hour_utilization attention_cost cause ambulances_los "
    "ambulances_critical"
)
_RECENT = pd.Timedelta(weeks=8)


def requirements_table(roster: FleetRoster) -> pd.DataFrame:
    """Return each pool's hours. Figures that need a forecast are blank if there was none."""
    hours = pd.concat([pool.hours for pool in roster.pools], ignore_index=True)
    return hours.reindex(columns=_REQUIREMENTS.split())


def roster_table(shifts: Iterable[UnitShift]) -> pd.DataFrame:
    """Return a row for each ambulance's shift."""
    rows = [
        (s.pool, s.unit, s.shift, s.start, s.end, s.cost, off_road_text(s), s.station)
        for s in shifts
    ]
    return _table(rows, "pool unit shift start end cost off_road")


def shifts_table(shifts: Sequence[UnitShift], attention_costs: Iterable[float]) -> pd.DataFrame:
    """Return a row for each pool, shift, start and station, with all its ambulances' costs."""
    alike, attentions = defaultdict(list), defaultdict[object, float](float)
    for shift, attention in zip(shifts, attention_costs, strict=True):
        key = shift.pool, shift.shift, shift.start, shift.end, shift.station
        alike[key].append(shift)
        attentions[key] += attention
    rows = [
        (
            *key[:-1],
            len(group),
            round(sum(shift.cost for shift in group), 6),
            round(attentions[key], 4),
            _off_road(group),
            key[-1],
        )
        for key, group in alike.items()
    ]
    return _table(rows, "pool shift start end ambulances cost attention_cost off_road")


def pattern_table(shifts: Iterable[UnitShift]) -> pd.DataFrame:
    """Return a week's shifts without their dates, as a table of shifts may be typed."""
    alike = defaultdict(list)
    for s in shifts:
        minutes = (s.end.tz_localize(None) - s.start.tz_localize(None)) // MINUTE
        day = DAY_NAMES[s.start.weekday()][:3]
        alike[s.pool, s.shift, day, f"{s.start:%H:%M}", minutes / 60, s.station].append(s)
    rows = [(*key[:-1], len(group), _off_road(group), key[-1]) for key, group in alike.items()]
    return _table(rows, "pool shift day start hours ambulances off_road")


def _table(rows: Sequence[tuple[object, ...]], columns: str) -> pd.DataFrame:
    """Name the columns of rows that end in a station, which is kept only if any is named."""
    table = pd.DataFrame(rows, columns=[*columns.split(), "station"])
    return table if any(row[-1] for row in rows) else table.drop(columns="station")


def _off_road(shifts: Iterable[UnitShift]) -> str:
    return "; ".join(filter(None, map(off_road_text, shifts)))


def attention_costs(roster: FleetRoster) -> list[float]:
    """Share each hour's attention cost equally among the ambulances on the road: C mu rho each."""
    horizon, shares = roster.horizon, {}
    for pool in roster.pools:
        staffing = horizon.on_road(
            [s for s in (*roster.carried, *roster.shifts) if s.pool == pool.pool]
        )
        hourly = np.resize(pool.hours.get("attention_cost", np.nan), horizon.hours)
        costs = hourly[staffing.hour] * np.diff(staffing.edges) / 60
        each = costs / np.maximum(staffing.ambulances, 1)
        for shift in set(pool.shifts):
            on, *off = (
                each[horizon.periods(span, staffing.edges)].sum()
                for span in (shift.span, *shift.off_road)
            )
            shares[shift.pool, shift.span, shift.off_road] = float(on - sum(off))
    return [shares[shift.pool, shift.span, shift.off_road] for shift in roster.shifts]


def history_table(demands: Mapping[str, Demand], week: Week) -> pd.DataFrame:
    """Return the jobs in each hour of the log's last weeks; blank where it does not show them."""
    tables = []
    for pool, demand in demands.items():
        jobs = demand.hours["jobs"][lambda jobs: jobs.index < week.start]
        jobs = jobs[jobs.index > jobs.index[-1] - _RECENT]
        tables.append(pd.DataFrame({"pool": pool, "start": jobs.index, "jobs": jobs.to_numpy()}))
    return pd.concat(tables, ignore_index=True)
