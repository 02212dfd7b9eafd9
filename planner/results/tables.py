"""A roster as the rows of its CSV files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from planner.calls import Demand
from planner.roster.fleet import FleetRoster
from planner.roster.off_road import off_road_text
from planner.roster.shifts import UnitShift
from planner.timeline import Week

_REQUIREMENTS = (
    "pool start ambulances ambulances_stationary on_duty shortfall los p_occupied utilization "
    "critical_minutes wait_minutes unit_hour_utilization attention_cost cause"
)
_RECENT = pd.Timedelta(weeks=8)


def requirements_table(roster: FleetRoster) -> pd.DataFrame:
    """Return each pool's hours. Figures that need a forecast are blank if there was none."""
    hours = pd.concat([pool.hours for pool in roster.pools], ignore_index=True)
    return hours.reindex(columns=_REQUIREMENTS.split())


def roster_table(shifts: Iterable[UnitShift]) -> pd.DataFrame:
    rows = [(s.pool, s.unit, s.shift, s.start, s.end, s.cost, off_road_text(s)) for s in shifts]
    return pd.DataFrame(rows, columns=["pool", "unit", "shift", "start", "end", "cost", "off_road"])


def shifts_table(shifts: Sequence[UnitShift], attention_costs: Iterable[float]) -> pd.DataFrame:
    """Return a row for each pool, shift and start; its costs are those of all its ambulances."""
    alike = defaultdict(list)
    for shift, attention in zip(shifts, attention_costs, strict=True):
        alike[shift.pool, shift.shift, shift.start, shift.end].append((shift, attention))
    rows = [
        (
            *key,
            len(group),
            round(sum(shift.cost for shift, _ in group), 6),
            round(sum(attention for _, attention in group), 4),
            "; ".join(filter(None, (off_road_text(shift) for shift, _ in group))),
        )
        for key, group in alike.items()
    ]
    columns = ["pool", "shift", "start", "end", "ambulances", "cost", "attention_cost", "off_road"]
    return pd.DataFrame(rows, columns=columns)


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
