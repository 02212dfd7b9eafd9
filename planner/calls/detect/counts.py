"""Tells a table of counts from a log of calls, and finds the count."""

from collections.abc import Sequence

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.durations import Duration
from planner.calls.detect.given import Given
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.errors import InputError


def find_count(
    given: Given, call: TimeColumn, times: Sequence[TimeColumn], durations: Sequence[Duration]
) -> Column | None:
    """Return the count in a table whose times are the starts of hours, or of parts of hours."""
    if not given.is_open("count"):
        return given.column("count")
    starts = call.seconds[~np.isnan(call.seconds)]
    if not len(starts) or (starts % 300 == 0).mean() < 0.98:
        return None
    if any(len(np.unique(time.lags(call))) > 3 for time in times):
        return None  # a log whose times are rounded
    others = given.other_than([*call.columns, *(duration.column for duration in durations)])
    numbers = [c for c in others if c.kind == "number" and not _is_serial_number(c)]
    named = [column for column in numbers if names.COUNT.found_in(column.words)]
    is_series = len(np.unique(starts)) > 0.9 * len(starts) and (starts % 3600 == 0).all()
    if not named and is_series and not durations and len(times) <= 1:
        named = [column for column in numbers if not names.UNIT.found_in(column.words)]
    if len(named) > 1:
        raise given.ask("holds the number of calls", "count", named)
    if not named and is_series and len(starts) > 24 and np.ptp(starts) < 2 * 3600 * len(starts):
        raise InputError(
            f"{given.sheet.name} has one row for each hour, but no column of counts. Add the "
            'number of calls; or, if each row is one call, set count = "" under [log].'
        )
    return named[0] if named else None


def _is_serial_number(column: Column) -> bool:
    """Whether a column numbers the rows or the calls, rather than counts something."""
    steps = np.diff(column.amounts)
    is_id = names.NUMBER.found_in(column.words) and not names.COUNT.found_in(column.words)
    is_unique = len(column.values) > 0.9 * len(steps) > 5
    return is_unique and bool(is_id or (steps == 1).mean() > 0.9)
