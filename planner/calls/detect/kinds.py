"""Tells from its values what each column is: a moment, an interval, a count or an identifier.

Times of day are spread around the clock, and those of one job keep step with each other. Both are
measured by the mean resultant length of circular statistics, R = |mean exp(2 pi i t / day)|: near
0 for times all over the day, and near 1 for a length of time, a year, or the lag between two
moments of one job.

An interval that equals the difference of two moments is *derived*, and is given no role at all.

Columns for the year, month and day are joined into a date, and for hour and minute into a clock.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column, Kind, joined_cells, some_rows, time_kind
from planner.calls.detect.time_columns import TimeColumn
from planner.tables.numbers import read_duration
from planner.tables.sheet import Batch
from planner.tables.stamps import Numbers, proven_day_first
from planner.tables.words import PLACEHOLDERS
from planner.tables.zones import DAY, HOUR, MINUTE

_NUMBER = r"^[-+]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"
# Dates that stand for none, and the codes and words of NEMSIS for "not recorded".
_NO_DATE = r"^(0+[-/.]0+[-/.]0+|0001-|1753-|9999-|770100[135]$|(?i:not (recorded|applicable))$)"
_INTERVAL = r"\d:\d\d|\d ?(min|sec)|\d ?[hm] ?\d+ ?[ms]$"
_ENOUGH = 20  # values, for their spread to mean something
_BUNCHED = 0.9  # R. A service that is open for only eight hours a day has 0.83

# The least and the greatest value of each part.
_RANGES = {
    "year": (0, 2199),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}


def tell_kinds(headers: Sequence[str], sample: Batch, day_first: bool | None) -> list[Column]:
    """Return a file's sampled columns, each with its kind."""
    columns = [_as_written(at, name, sample.text(at)) for at, name in enumerate(headers)]
    has_dates = any(column.kind in ("date", "datetime") for column in columns)
    tried = [column.as_time() for column in columns]
    # Ids look like dates too, so numbers are dates only by name, or if the log has no others.
    columns = [
        new if new.kind in ("date", "datetime") and _may_be_date(old, has_dates) else old
        for old, new in zip(columns, tried, strict=True)
    ]
    dated = [column for column in columns if column.kind in ("date", "datetime")]
    proven = proven_day_first(sum((column.stamps.orders for column in dated), Counter[str]()))
    if (day_first if proven is None else proven) is False:
        columns = [replace(column, day_first=False) for column in columns]
    times = [column for column in columns + tried if column.kind == "clock"] + dated
    for old, new in zip(list(columns), tried, strict=True):
        others = [other for other in times if other.at != old.at]
        if old.kind == "number" and new.kind == "clock" and _is_clock(new, others):
            columns[old.at] = new
        elif old.kind == "clock" and _is_interval(old, others):
            columns[old.at] = replace(old, kind="interval")
    return _with_derived(columns)


def is_count(column: Column) -> bool:
    """Whether a column holds small whole numbers, most of them 0, 1 or 2."""
    amounts = column.amounts[column.filled] if column.kind == "number" else []
    return len(amounts) >= 10 and np.isin(amounts, (0, 1, 2)).mean() > 0.6


def is_identifier(column: Column) -> bool:
    """Whether a column could name things, rather than measure or tally them."""
    if column.kind != "number":
        return column.kind == "text"
    is_amount = (names.MEASURE | names.TALLY | names.DURATION).found_in(column.words)
    has_fractions = np.mean(column.amounts[column.filled] % 1 > 0) > 0.5
    is_flag = set(column.values) <= {"0", "1"}
    return not (is_amount or "time" in column.words.split() or has_fractions or is_flag)


def with_parts_joined(columns: Sequence[Column]) -> list[Column]:
    """Return the columns with a joined one in the place of each year or hour that has its parts.

    Parts are joined only where the file has no whole date, or no whole time of day.
    """
    usable = [c for c in columns if not names.UNRELATED.found_in(c.words)]
    found = {part: [c for c in usable if _is_part(c, part)] for part in _RANGES}
    starts = [c for c in usable if TimeColumn((c,)).may_start_job]
    whole = {c.kind for c in starts if not any(c in some for some in found.values())}
    wanted: dict[Kind, tuple[str, ...]] = {}
    if not whole & {"date", "datetime"}:
        wanted["date"] = ("year", "month", "day")
    if not whole & {"clock", "datetime"}:
        wanted["clock"] = ("hour", "minute", "second")
    columns = list(columns)
    for kind, (first, *others) in wanted.items():
        for head in found[first]:
            stem = _stem(head, first)
            parts = [head]
            for part in others:
                parts += [c for c in found[part] if _stem(c, part) in (stem, "")][:1]
                if parts[-1] not in found[part]:
                    break
            if len(parts) >= (3 if kind == "date" else 2):
                for part_column in parts:
                    columns[part_column.at] = replace(part_column, kind="part")
                cells = joined_cells(kind, [column.cells for column in parts])
                name = f"{stem} {'date' if kind == 'date' else 'time'}"
                columns[head.at] = Column(
                    head.at, name, cells, head.filled, kind, parts=tuple(parts)
                )
    return columns


def _as_written(at: int, name: str, cells: pa.Array) -> Column:
    is_blank = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(PLACEHOLDERS)))
    is_blank = pc.or_(is_blank, pc.match_substring_regex(cells, _NO_DATE))
    filled = ~is_blank.to_numpy(zero_copy_only=False)
    column = Column(at, name, cells, filled, "text")
    some = cells.filter(filled)
    some = some.take(some_rows(len(some), 300))
    if not len(some):
        return replace(column, kind="empty")
    numeric = pc.mean(pc.match_substring_regex(some, _NUMBER)).as_py()
    if numeric >= 0.7:
        return replace(column, kind="number")
    numbers: Numbers | None = "dates" if numeric > 0.05 and len(some) > _ENOUGH else None
    brief = Column(at, name, some, np.ones(len(some), dtype=bool), "text", numbers)
    if kind := time_kind(brief, least=0.2):
        return replace(column, kind=kind, numbers=numbers)
    lengths = [re.search(_INTERVAL, t) and read_duration(t, 1) >= 0 for t in some.to_pylist()]
    return replace(column, kind="interval") if lengths.count(True) > len(some) / 2 else column


def _resultant(seconds: np.ndarray) -> float:
    known = seconds[~np.isnan(seconds)]
    return float(np.abs(np.exp(2j * np.pi * known / DAY).mean())) if len(known) else 0.0


def _is_named_as_time(column: Column) -> bool:
    is_other = (names.NUMBER | names.COUNT | names.KIND | names.NOT_A_NAME).found_in(column.words)
    is_stage = any(points > 2 for points in (names.stage_points(column.words) or {}).values())
    return not is_other and (is_stage or names.TIME.found_in(column.words))


def _may_be_date(column: Column, has_dates: bool) -> bool:
    return _is_named_as_time(column) if has_dates else not names.NUMBER.found_in(column.words)


def _is_clock(column: Column, others: Sequence[Column]) -> bool:
    """Whether bare numbers are times of day."""
    clock, size, words = column.stamps.clock, column.filled.sum(), column.words
    is_named = _is_named_as_time(column) and not names.DURATION.found_in(words)
    if column.numbers in ("hours", "hours from 1"):  # any small numbers could be hours
        is_named &= names.TIME.found_in(words) and not words.startswith("day")
    # Of other numbers, four in ten have a "minute" of 60 or more.
    if np.count_nonzero(~np.isnan(clock)) < 0.95 * size:
        return False
    if size < _ENOUGH:
        return is_named and (len(column.values) > 1 or size == 1)
    if _resultant(clock) > _BUNCHED:
        return False
    if any(_resultant(clock - other.stamps.clock) > _BUNCHED for other in others):
        return is_named or len(column.values) > _ENOUGH
    has_all_minutes = len(np.unique(clock[clock > 0] % HOUR // MINUTE)) >= min(50, size / 2)
    is_compact = column.numbers in ("hhmm", "hhmmss") and has_all_minutes
    return (is_named or is_compact) and not any(other.kind == "datetime" for other in others)


def _is_interval(column: Column, others: Sequence[Column]) -> bool:
    """Whether what is written as 00:07:30 is a length of time: the log is not all of one night."""

    def is_small(times: Column) -> bool:
        return bool(np.mean(times.stamps.clock[times.filled] >= 4 * HOUR) < 0.25)

    dates = [other.stamps.date for other in others if other.kind != "clock"]
    days = max((len(np.unique(some[~np.isnan(some)])) for some in dates), default=0)
    has_daytime = not all(is_small(other) for other in others if other.kind != "date")
    can_tell = column.filled.sum() >= 5 or names.DURATION.found_in(column.words)
    return can_tell and is_small(column) and (days > 2 or has_daytime)


def _with_derived(columns: list[Column]) -> list[Column]:
    """Mark the columns that are the seconds, minutes or hours from one moment to another."""
    rows = some_rows(len(columns[0].cells), 200)
    moments = [column for column in columns if column.kind in ("datetime", "clock")]
    pairs = [(b.stamps.clock[rows] - a.stamps.clock[rows]) for a, b in permutations(moments, 2)]
    lags = np.array([lag % DAY for lag in pairs if _resultant(lag) > _BUNCHED])

    def is_derived(column: Column, unit: int) -> bool:
        texts = column.cells.take(rows).to_pylist()
        seconds = np.array([read_duration(text, unit, column.mark) for text in texts])
        errors = np.abs(lags - seconds)  # either may be rounded to the minute
        close = (errors <= MINUTE).sum(axis=1) > 0.8 * (errors >= 0).sum(axis=1)
        return any(_is_correlated(lag, seconds) for lag in lags[close])

    return [
        replace(column, kind="derived", numbers=None)
        if len(lags)
        and column.kind in ("number", "interval", "clock")
        and any(is_derived(column, unit) for unit in (1, MINUTE, HOUR, DAY))
        else column
        for column in columns
    ]


def _is_correlated(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether Pearson's r is beyond doubt, as small counts are close to short lags by chance."""
    pairs = np.array([first, second])[:, ~np.isnan(first + second)]
    if pairs.shape[1] < 5 or not np.ptp(pairs, axis=1).all():
        return False
    return bool(np.corrcoef(pairs)[0, 1] > np.tanh(4 / np.sqrt(pairs.shape[1] - 3)))  # Fisher's z


def _is_part(column: Column, part: str) -> bool:
    if not names.DATE_PARTS[part].found_in(column.words) or "week" in column.words:
        return False
    if part == "month" and column.kind == "text":
        return len(column.values) <= 12
    least, most = _RANGES[part]
    amounts = column.amounts[column.filled]
    if part in ("minute", "second") and len(amounts) and np.nanmin(amounts, initial=most) > 1:
        return False  # a length of time, which never starts from nothing
    return bool(
        len(amounts) and np.mean((amounts >= least) & (amounts <= most) & (amounts % 1 == 0)) > 0.95
    )


def _stem(column: Column, part: str) -> str:
    """Return a name without its word for the part: "call" for Call Year, and for YearOfCall."""
    filler = ("of", "the", "month", "day", "cal", "calendar")
    words = [w for w in column.words.split() if not names.DATE_PARTS[part].found_in(w)]
    return " ".join(word for word in words if word not in filler)
