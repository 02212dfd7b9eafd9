"""A roster as the rows of its CSV files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from planner.assess.performance import Performance
from planner.calls import Demand
from planner.domain.shifts import UnitShift
from planner.domain.timeline import MINUTE, Week
from planner.roster.fleet import FleetRoster
from planner.roster.pattern import off_road_text
from planner.settings.fields import DAY_NAMES
from planner.wording.notices import worded

_REQUIREMENTS = (
    "pool start ambulances ambulances_stationary on_duty shortfall los p_occupied utilization "
    "critical_minutes wait_minutes unit_hour_utilization attention_cost cause ambulances_los "
    "ambulances_critical"
)
_RECENT = pd.Timedelta(weeks=8)  # as much history as a chart can show beside the forecast
SOME_CALLS = 1e-12  # a weight that lets hours without calls be averaged


def requirements_table(roster: FleetRoster) -> pd.DataFrame:
    """Return each pool's hours. Figures that need a forecast are blank if there was none."""
    hours = pd.concat([pool.hours for pool in roster.pools], ignore_index=True)
    hours["cause"] = [worded(cause) if cause else "" for cause in hours["cause"]]
    return hours.reindex(columns=_REQUIREMENTS.split())


def priorities_table(roster: FleetRoster) -> pd.DataFrame | None:
    """Return each priority's calls and service by hour; None if no pool has priorities."""
    groups = {pool.pool: pool.by_method.priorities for pool in roster.pools if pool.by_method}
    if all(len(priorities) < 2 for priorities in groups.values()):
        return None
    tables = (
        pd.DataFrame(
            {
                "pool": pool,
                "priority": group.name,
                "start": group.rows["time"],
                "calls": group.rows["weight"].round(4),
                "los": group.rows["in_time"].round(6),
            }
        )
        for pool, priorities in groups.items()
        for group in priorities
    )
    return pd.concat(tables, ignore_index=True)


def current_table(performances: Mapping[str, Performance]) -> pd.DataFrame:
    """Return each pool's ambulances and service by hour, all priorities together."""
    tables = []
    for pool, its in performances.items():
        assert its.hours is not None
        calls = np.array([group.rows["weight"] for group in its.priorities])
        shares = [group.rows["in_time"] for group in its.priorities]
        los = np.average(shares, axis=0, weights=calls + SOME_CALLS)
        columns = {"pool": pool, "start": its.hours["start"], "on_duty": its.hours["on_duty"]}
        tables.append(pd.DataFrame(columns).assign(los=los.round(6), calls=calls.sum(0).round(4)))
    return pd.concat(tables, ignore_index=True)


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
