"""Turns the rows of tables of counts into one count for each hour and pool."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.calls.rows import Rows
from planner.errors import InputError
from planner.tables import zones
from planner.tables.zones import DAY, HOUR


def check_hourly(rows: Rows, file: str) -> None:
    """Refuse counts for periods longer than an hour."""
    steps = np.diff(np.unique(rows["time"]))
    if len(steps) >= 5 and (shortest := np.quantile(steps, 0.02, method="lower")) > HOUR:
        is_regular = np.mean(steps % np.median(steps) == 0) > 0.9
        if is_regular:
            period = "day" if shortest >= DAY - HOUR else f"{np.median(steps) / HOUR:g} hours"
            raise InputError(
                f"{file} has one count for each {period}. Shifts are planned hour by hour, so "
                "export hourly counts, or each call with its time."
            )


def repeated_counts(rows: Rows, files: Sequence[str], zone: str | None) -> np.ndarray:
    """Find the rows that state an hour's count again, and refuse counts that contradict."""
    table = pd.DataFrame({name: rows[name] for name in ("time", "job", "pool", "file", "count")})
    is_repeat = table.duplicated()
    clash = table[~is_repeat].duplicated(["time", "job", "pool", "file"])
    # With no zone set, the night hour that the clocks repeat is there twice, and both count.
    clock = table["time"] if zone is None else zones.to_clock(table["time"].to_numpy(), zone)
    clash &= ((clock + HOUR) % DAY >= 5 * HOUR)[~is_repeat] | (clash.sum() > len(table) / 100)
    if clash.any():
        wrong = np.isin(np.arange(len(table)), clash.index[clash])
        raise InputError(
            f"{rows.tally(wrong, files).described()}: the hour already has a different count. "
            "Keep one row for each hour, or add a column that says what each row counts."
        )
    totals = table[~is_repeat].groupby(["time", "pool", "file"], as_index=False)["count"].sum()
    totals = totals.sort_values("count", ascending=False, kind="stable")
    again = totals.duplicated(["time", "pool"])
    differing = (again & ~totals.duplicated(["time", "pool", "count"])).sum()
    if differing > len(files) + 0.1 * again.sum():
        raise InputError(
            f"{files[totals['file'][again].max()]} and another file give different counts for "
            f"{differing:,} of the same hours. If they are different areas, plan each on its own, "
            "or put them in one table with a column for the area."
        )
    if again.any():  # where exports overlap, the one that saw the whole hour has the larger count
        place = ["time", "pool", "file"]
        is_repeat |= table.set_index(place).index.isin(totals[again].set_index(place).index)
    return is_repeat.to_numpy()


def hourly_counts(rows: Rows, groups: dict[str, pd.Categorical], zone: str | None) -> pd.DataFrame:
    """Add up the rows of each hour, pool and priority."""
    time = rows["time"]
    past_the_hour = (zones.to_clock(time, zone) if zone else time) % HOUR
    table = pd.DataFrame({"time": time - past_the_hour, **groups, "count": rows["count"]})
    return table.groupby(["time", *groups], as_index=False, dropna=False).sum()
