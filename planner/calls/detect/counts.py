"""Tells a table of counts from a log of calls, and finds the count.

Calls come at random, so the times of a log are never evenly spaced, and where they are rounded,
some rows share one. A table has one row for each period, or one for each period and area.

Its count is known by name, or else by its values. Counts are whole, and they scatter like Poisson
variables: the difference of two neighbours has a variance of about twice their mean. The weekday
and the temperature change far less from one period to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.label_columns import is_row_number, rank_call_ids
from planner.calls.detect.log_sample import LogSample, Unclear
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.tables.zones import DAY, HOUR, MINUTE
from planner.wording import quoted, toml_value

_SHORTEST_PERIOD = 5 * MINUTE  # of a table with holes; a log to the minute looks the same
_FEWEST_PERIODS = 24  # that show a pattern
_SURELY_SHARED = 15  # if chance would give this many shared times, none is no accident
_POISSON_LIKE = (0.4, 8)  # that variance over twice the mean; calls bunch, so it is often above 1
_NO_COUNT = 'count = ""  # if each row is one call'


@dataclass(frozen=True)
class Count:
    """The columns that add up to a period's calls; ``is_guess`` if only their values say so."""

    columns: tuple[Column, ...]
    is_guess: bool = False


def period_of(call: TimeColumn) -> float:
    """Return the commonest step between the different sampled times, in seconds, or 0."""
    steps = pd.Series(np.diff(np.unique(call.seconds[~np.isnan(call.seconds)])))
    return float(steps.mode().min()) if len(steps) else 0


def find_count(
    sample: LogSample, call: TimeColumn, times: Sequence[TimeColumn], durations: Sequence[Duration]
) -> Count | None:
    """Return the count if the file is a table of counts, or ask if it seems to be one."""
    if not sample.detects("count"):
        return Count(tuple(columns)) if (columns := sample.several("count")) else None
    if not call.known or any(len(np.unique(time.lags(call))) > 3 for time in times):
        return None  # rows with times of their own are jobs, however those are rounded
    others = sample.other_than([*call.columns, *(duration.column for duration in durations)])
    numbers = [c for c in others if c.kind == "number" and not _is_serial_number(c)]
    numbers = [column for column in numbers if not names.MEASURE.found_in(column.words)]
    ids = rank_call_ids(others, Columns({"call": call}))
    has_ids = any(points > 0 and names.EVENT.found_in(c.words) for c, points in ids.items())
    is_even = _is_even(call)
    is_table = is_even or _is_one_row_each(call, others)
    named = [column for column in numbers if names.COUNT.found_in(column.words)]
    if named and (is_table or (_is_rounded(call) and not has_ids)):
        return Count(_one_of(sample, [column for column in named if _is_whole(column)] or named))
    if not is_table or has_ids or any(_is_within_job(time, call) for time in times):
        return None
    whole = [c for c in numbers if _is_whole(c) and not _is_label(c) and not _is_calendar(c, call)]
    likely = [c for c in whole if _is_poisson_like(c)] or (whole if len(whole) == 1 else [])
    is_like_jobs = bool(durations) or any(map(_names_vehicles, others))
    if likely and not is_like_jobs:
        return Count(_one_of(sample, likely), is_guess=True)
    if is_even and (likely or not is_like_jobs):
        question = (
            f"{sample.sheet.name} has evenly spaced times, but no column of counts was found."
        )
        raise Unclear(question, [*(f"count = {quoted(c.name)}" for c in numbers), _NO_COUNT])
    return None


def _one_of(sample: LogSample, columns: Sequence[Column]) -> tuple[Column, ...]:
    """Return the only column, or the one that is the total of the rest; or else ask."""
    total = np.nansum([column.amounts for column in columns], axis=0)
    totals = [c for c in columns if len(columns) > 2 and np.mean(2 * c.amounts == total) > 0.95]
    if len(columns) == 1 or totals:
        return ((totals or columns)[0],)
    unclear = sample.ask("holds the number of calls", "count", columns)
    added = f"count = {toml_value([column.name for column in columns])}  # added up"
    raise Unclear(unclear.question, [*unclear.lines, added])


def _is_even(call: TimeColumn) -> bool:
    """Whether nearly all times are one period apart, and have the same number of rows."""
    times, rows = np.unique(call.seconds[~np.isnan(call.seconds)], return_counts=True)
    if len(times) < _FEWEST_PERIODS:
        return False
    # The sample may end in the middle of an area, so some times have one row less.
    is_level = np.mean(rows == np.median(rows)) > 0.9 or (
        np.ptp(rows) == 1 and np.count_nonzero(np.diff(rows)) <= 2
    )
    return bool(is_level and np.mean(np.diff(times) == period_of(call)) > 0.8)


def _is_one_row_each(call: TimeColumn, others: Sequence[Column]) -> bool:
    """Whether no two rows share a time and an area, though in a log many would.

    That is a table which leaves out its empty periods. Where a share f of N places have a call,
    a Poisson log has -N log(1 - f) rows, so that many more than N f.
    """
    period, times = period_of(call), call.seconds[~np.isnan(call.seconds)]
    if period < _SHORTEST_PERIOD or np.mean((times - times[0]) % period == 0) < 0.98:
        return False
    labels = [c for c in others if 1 < len(c.values) <= len(times) / _FEWEST_PERIODS]
    texts = [c for c in labels if c.kind == "text" and not names.UNIT.found_in(c.words)]
    areas = list(filter(_is_area, labels))
    for group in ([], *([column] for column in (*texts, *areas)), texts):
        table = pd.DataFrame({"time": call.seconds} | {c.at: c.coded[1] for c in group}).dropna()
        places = (np.ptp(times) / period + 1) * np.prod([len(c.values) for c in group])
        filled = min(len(table.drop_duplicates()) / places, 0.99)
        by_chance = -places * (np.log1p(-filled) + filled)
        if by_chance > _SURELY_SHARED and table.duplicated().sum() < by_chance / _SURELY_SHARED:
            return True
    return period >= HOUR and len(np.unique(times)) > 0.9 * len(times)


def _is_serial_number(column: Column) -> bool:
    """Whether a column numbers the rows or the calls, rather than counts something."""
    is_id = names.NUMBER.found_in(column.words) and not names.COUNT.found_in(column.words)
    is_unique = len(column.values) > 0.9 * (len(column.filled) - 1) > 5
    return is_row_number(column) or (is_unique and is_id)


def _is_whole(column: Column) -> bool:
    amounts = column.amounts[column.filled]
    return bool(np.mean((amounts >= 0) & (amounts % 1 == 0)) > 0.9)


def _is_calendar(column: Column, call: TimeColumn) -> bool:
    """Whether a column follows from the date or the time of day, as a weekday or a shift does."""
    table = pd.DataFrame({"day": call.seconds // DAY, "clock": call.seconds % DAY})
    table["value"] = column.amounts
    return len(column.values) > 1 and any(
        table[key].duplicated().mean() > 0.5 and (table.groupby(key)["value"].nunique() <= 1).all()
        for key in ("day", "clock")
    )


def _is_rounded(call: TimeColumn) -> bool:
    return bool(np.count_nonzero(call.seconds % _SHORTEST_PERIOD == 0) >= 0.98 * call.known)


def _is_within_job(time: TimeColumn, call: TimeColumn) -> bool:
    """Whether another time is neither the start nor the end of the row's period."""
    lag = abs(time.lag(call))
    return bool(lag > 0 and abs(lag - period_of(call)) > MINUTE)


def _names_vehicles(column: Column) -> bool:
    is_named = names.UNIT.found_in(column.words) and not names.KIND.found_in(column.words)
    return is_named and column.kind == "text"


def _is_area(column: Column) -> bool:
    return names.STATION.found_in(column.words) or names.rank(column.words, names.ZONE) is not None


def _is_label(column: Column) -> bool:
    """Whether the name says that the numbers are codes, as of a priority or a vehicle."""
    is_unit = names.UNIT.found_in(column.words) and not column.words.endswith("s")
    is_area = _is_area(column) and not any(map(str.isdigit, column.words))  # but "Zone 1" counts
    return is_unit or is_area or names.LABEL.found_in(column.words)


def _is_poisson_like(column: Column) -> bool:
    amounts = column.amounts[~np.isnan(column.amounts)]
    if len(amounts) < 2 or not amounts.any():
        return False
    # A table that leaves out its zeros has a least count of 1, which is no part of the scatter.
    mean = amounts.mean() - (amounts.min() == 1)
    scatter = np.mean(np.diff(amounts) ** 2) / 2
    daily_swing = (mean / 4) ** 2  # a large service's rate changes by this from hour to hour
    return bool(_POISSON_LIKE[0] * mean < scatter < _POISSON_LIKE[1] * mean + daily_swing)
