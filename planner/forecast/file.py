"""forecast.csv: writes it, and reads one that a manager has edited or made elsewhere."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.domain.notice import Notice, caution, note
from planner.domain.timeline import HOUR, LOOKAHEAD_HOURS, Week, iso
from planner.errors import InputError
from planner.forecast.counts import count_quantiles, quantiles
from planner.forecast.mix import set_shares, with_classes, with_rest
from planner.forecast.pattern import special_dates
from planner.forecast.uncertainty import LARGEST_CV
from planner.forecast.values import ClassForecast, Forecast, SlowError
from planner.public_holidays import holiday_calendar
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.service import PrioritySettings, ServiceSettings
from planner.tables import Table, read_table
from planner.tables.words import squashed

_USUAL_PERSISTENCE = 0.7  # what the logs in the benchmarks give, roughly
_USUAL_SLOW_SHARE, _USUAL_SLOW_DAYS = 0.6, 3.0  # likewise: slow_cv over rate_cv, and slow_days
_RANGES = {
    "calls": (0, 100_000),
    "calls_p10": (0, 1_000_000),
    "calls_p90": (0, 1_000_000),
    "tc_minutes": (0, np.inf),
    "ts_minutes": (0.01, 10_000),
    "rate_cv": (0, 3),
    "rate_persistence": (0, 1),
    "ts_cv": (0.1, 3),
    "jobs_together": (1, 100),
    "slow_cv": (0, 1),
    "slow_days": (0.1, 1000),
}
_CLASS_RANGES = {
    "share": (0, 1),
    "ts_ratio": (0.001, 1000),
    "ts_cv": _RANGES["ts_cv"],
    "jobs_together": _RANGES["jobs_together"],
}
_COLUMNS: dict[str, list[str]] = {name: [] for name in ("pool", *_RANGES)} | {
    "start": ["from", "hour", "time"],
    "end": ["to", "until"],  # says nothing new, as the starts must be an hour apart
    "calls": ["jobs"],
}

MOST_WEEKS = 26  # half a year: further ahead, the trend in calls is a guess
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s*([+-]\d\d):?(\d\d)?$")


def forecast_table(forecasts: Iterable[Forecast]) -> pd.DataFrame:
    """Return a row for each pool and each hour of its week."""
    return pd.concat([_rows(forecast) for forecast in forecasts], ignore_index=True)


def class_suffixes(names: Sequence[str]) -> list[str]:
    """Return what ends each priority's columns: its name, and its rank if two would look alike."""
    short = [squashed(name) for name in names]
    if all(short) and len(set(short)) == len(short):
        return short
    return [f"{name}_{rank}" for rank, name in enumerate(short, start=1)]


def _class_columns(forecast: Forecast) -> dict[str, object]:
    """Leave the last share out, and give lengths as ratios, so that no edit is contradicted."""
    hours, columns = forecast.week.hours, dict[str, object]()
    suffixes = class_suffixes([each.name for each in forecast.classes])
    for each, suffix in zip(forecast.classes, suffixes, strict=True):
        if suffix != suffixes[-1]:
            columns[f"share_{suffix}"] = each.share[:hours]
        ratio = each.service_minutes / forecast.service_minutes
        columns[f"ts_ratio_{suffix}"] = ratio[:hours].round(6)
        columns[f"ts_cv_{suffix}"] = each.service_cv
        columns[f"jobs_together_{suffix}"] = each.jobs_together
    return columns


def _rows(forecast: Forecast) -> pd.DataFrame:
    hours = forecast.week.hours
    calls = forecast.calls[:hours]
    low, high = count_quantiles(forecast, (0.1, 0.9))[:, :hours]
    return pd.DataFrame(
        {
            "pool": forecast.pool,
            "start": forecast.week.hour_starts(),
            "calls": calls,
            "calls_p10": low,
            "calls_p90": high,
            "tc_minutes": (60 / np.where(calls > 0, calls, np.nan)).round(4),
            "ts_minutes": forecast.service_minutes[:hours],
            "rate_cv": forecast.rate_cv[:hours],
            "rate_persistence": forecast.rate_persistence,
            "ts_cv": forecast.service_cv,
            "jobs_together": forecast.jobs_together,
            "slow_cv": forecast.slow_error.cv,
            "slow_days": forecast.slow_error.days,
            **_class_columns(forecast),
        }
    )


def read_forecast(path: str | Path, settings: Settings) -> dict[str, Forecast]:
    """Return each pool's forecast. With only ``start`` and ``calls``, the rates are exact.

    Raises
    ------
    InputError
        If a cell is unusable, or the rows are not each hour of 1 to 26 whole weeks.
    """
    ranges = _RANGES | _class_ranges(settings)
    columns = {name: list[str]() for name in ranges} | _COLUMNS
    table = read_table(path, columns, required=["start", "calls"])
    if not len(table):
        raise InputError(f"{path}: there are no rows. Add one for each hour of the week.")
    numbers = {name: _numbers(table, name, *limits) for name, limits in ranges.items()}
    week, pools = _place_rows(table, _rows_by_pool(table), settings)
    forecasts = {
        pool: _PoolRows(table, numbers, rows).forecast(pool, week, settings)
        for pool, rows in pools.items()
    }
    first = next(iter(forecasts.values()))
    unknown = (
        caution("forecast_column_unused", path=path, column=name, known=list(columns))
        for name in table.unknown
    )
    forecasts[first.pool] = replace(first, notices=(*table.notices, *unknown, *first.notices))
    return forecasts


def _class_ranges(settings: Settings) -> dict[str, tuple[float, float]]:
    """Return the columns of every priority in the settings. A last class has no share."""
    ranges: dict[str, tuple[float, float]] = {}
    for own in (settings, *(settings.for_pool(pool.name) for pool in settings.pool)):
        suffixes = class_suffixes([each.name for each in own.priority])
        for suffix, (kind, limits) in product(suffixes, _CLASS_RANGES.items()):
            if (kind, suffix) != ("share", suffixes[-1]):
                ranges[f"{kind}_{suffix}"] = limits
    return ranges


def _numbers(table: Table, column: str, low: float, high: float) -> Floats:
    values = table.numbers(column, blank=None if column == "calls" else np.nan)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        cause = "it cannot be negative; " if values[row] < 0 else ""
        upto = f"to {high:,}" if high < np.inf else "up"
        raise table.error(row, column, f"{cause}write a number from {low:g} {upto}")
    return values


def _rows_by_pool(table: Table) -> dict[str, Ints]:
    names = table.text("pool")
    if not any(names):
        return {WHOLE_FLEET: np.arange(len(table))}
    if "" in names:
        raise table.error(names.index(""), "pool", "other rows name their pool, so name this one's")
    rows: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}  # case does not tell pools apart, as in the settings
    for row, name in enumerate(names):
        rows.setdefault(spellings.setdefault(name.casefold(), name), []).append(row)
    return {name: np.array(own) for name, own in rows.items()}


class _PoolRows:
    """One pool's rows, in the order of the week's hours."""

    def __init__(self, table: Table, numbers: dict[str, Floats], rows: Ints) -> None:
        self.table, self.rows = table, rows
        self.numbers = {name: values[rows] for name, values in numbers.items()}

    def forecast(self, pool: str, week: Week, settings: Settings) -> Forecast:
        service, hours = settings.for_pool(pool).service, _with_lookahead(week)
        together = self._constant("jobs_together", 1.0)
        rate_cv, uncertainty = self._rate_cv(together)
        minutes = self._filled("ts_minutes") if service.minutes is None else None
        if minutes is None:
            minutes = np.full(week.hours, service.minutes or np.nan, dtype=float)
        usual_persistence = _USUAL_PERSISTENCE if rate_cv.any() else 0.0
        forecast = Forecast(
            pool=pool,
            week=week,
            calls=self.numbers["calls"][hours],
            rate_cv=rate_cv[hours],
            rate_persistence=self._constant("rate_persistence", usual_persistence),
            service_minutes=minutes[hours],
            service_cv=service.minutes_cv or self._constant("ts_cv", 1.0),
            jobs_together=together,
            method=(note("forecast_from_file", file=self.table.path.name), uncertainty),
            slow_error=SlowError(
                self._constant("slow_cv", round(_USUAL_SLOW_SHARE * float(np.median(rate_cv)), 4)),
                self._constant("slow_days", _USUAL_SLOW_DAYS),
            ),
            special_days=special_dates(week, holiday_calendar(settings.holidays)),
        )
        if priorities := settings.for_pool(pool).priority:
            classes = self._classes(forecast, priorities, service)
            forecast = with_classes(forecast, classes)
        notices = (*self._unused_edits(forecast), *self._against_settings(forecast, settings))
        return replace(forecast, notices=notices)

    def _classes(
        self, forecast: Forecast, priorities: Sequence[PrioritySettings], service: ServiceSettings
    ) -> list[ClassForecast]:
        """Return each priority's part. As for the whole, a setting wins over the file."""
        hours, classes = _with_lookahead(forecast.week), []
        suffixes = class_suffixes([each.name for each in priorities])
        shares = set_shares(priorities, len(self.rows))
        shares = with_rest(self._shares(suffixes[:-1]) if shares is None else shares)
        for each, suffix, share in zip(priorities, suffixes, shares, strict=True):
            own, ratio = each.over(service), self._filled(f"ts_ratio_{suffix}")
            minutes = forecast.service_minutes
            if own.minutes:
                minutes = np.full(len(hours), float(own.minutes))
            elif ratio is not None:
                minutes = np.maximum(minutes * ratio[hours], 0.01).round(2)
            cv = own.minutes_cv or self._constant(f"ts_cv_{suffix}", forecast.service_cv)
            together = self._constant(f"jobs_together_{suffix}", forecast.jobs_together)
            classes.append(ClassForecast(each.name, share[hours], minutes, cv, together))
        return classes

    def _shares(self, suffixes: Sequence[str]) -> Floats:
        shares: list[Floats] = []
        for column in (f"share_{suffix}" for suffix in suffixes):
            if (share := self._filled(column)) is None:
                raise InputError(
                    f'{self.table.path}: there are no figures under "{column}", and a forecast has '
                    "no calls for a [[priority]]'s keep to pick. Add that column, or give each "
                    "priority a share in place of keep, as in share = 0.25."
                )
            shares.append(share)
            for row in self.rows[np.sum(shares, axis=0) > 1 + 1e-9][:1]:
                problem = "the priorities' shares add up to more than 1; lower one of them"
                raise self.table.error(row, column, problem)
        return np.array(shares)

    def _filled(self, column: str) -> Floats | None:
        """Return a column that has a value in every row, or None if it has one in none."""
        blank = np.isnan(self.numbers[column])
        if blank.all():
            return None
        if blank.any():
            problem = "fill it in, or leave the whole column blank"
            raise self.table.error(self.rows[blank.argmax()], column, problem)
        return self.numbers[column]

    def _constant(self, column: str, absent: float) -> float:
        """Return the value that all the rows with one share."""
        given = ~np.isnan(self.numbers[column])
        values, rows = self.numbers[column][given], self.rows[given]
        if not given.any():
            return absent
        for row in rows[values != values[0]][:1]:
            line = self.table.lines[rows[0]]
            problem = f"line {line} has {values[0]:g}; a pool has one value for the whole week"
            raise self.table.error(row, column, problem)
        return float(values[0])

    def _rate_cv(self, together: float) -> tuple[Floats, Notice]:
        if (given := self._filled("rate_cv")) is not None:
            return given, note("forecast_file_rate_cv")
        low, high = self._filled("calls_p10"), self._filled("calls_p90")
        if low is None and high is None:
            return np.zeros(len(self.rows)), note("forecast_file_exact")
        if low is None or high is None:
            problem = "give both calls_p10 and calls_p90, or neither"
            raise self.table.error(self.rows[0], f"calls_p{10 if low is None else 90}", problem)
        for row in self.rows[low > high][:1]:
            raise self.table.error(row, "calls_p10", "it is above calls_p90; correct one of them")
        rate_cv = _cv_of_interval(self.numbers["calls"], high - low, together)
        return rate_cv, note("forecast_file_interval")

    def _unused_edits(self, forecast: Forecast) -> Iterator[Notice]:
        path, calls, gap = self.table.path, self.numbers["calls"], self.numbers["tc_minutes"]
        disagrees = np.abs(gap * calls - 60) > 1 + 0.005 * calls  # room for a rounded cell
        if disagrees.any():
            line, more = self._where(disagrees)
            yield caution("forecast_file_gap_edited", path=path, line=line, more=more)
        given = np.array([self.numbers["calls_p10"], self.numbers["calls_p90"]])
        implied = count_quantiles(forecast, (0.1, 0.9))[:, : len(calls)]
        edited = (np.abs(given - implied) > 1).any(axis=0) & ~disagrees
        if edited.any() and not np.isnan(self.numbers["rate_cv"]).all():
            line, more = self._where(edited)
            yield caution("forecast_file_interval_edited", path=path, line=line, more=more)

    def _against_settings(self, forecast: Forecast, settings: Settings) -> Iterator[Notice]:
        path, own = self.table.path, settings.for_pool(forecast.pool)
        for columns, priority, key, value in _overruled(own):
            given = np.prod([self.numbers[column] for column in columns], axis=0)
            if value and (differs := np.abs(given / value - 1) > 0.001).any():
                line, more = self._where(differs)
                yield caution(
                    "forecast_file_overruled",
                    path=path,
                    line=line,
                    more=more,
                    columns=columns,
                    priority=priority,
                    key=key,
                    value=value,
                )
        if np.isnan(forecast.service_minutes).any():
            yield caution("forecast_file_without_lengths", path=path)
        named = [pool.name for pool in settings.pool]
        if named and not settings.log.pool_by and own is settings:
            yield caution("forecast_file_unknown_pool", path=path, pool=forecast.pool, known=named)

    def _where(self, chosen: Bools) -> tuple[int, int]:
        """Return the first line of the ``chosen`` rows, and how many more there are."""
        return min(self.table.lines[row] for row in self.rows[chosen]), int(chosen.sum()) - 1


def _overruled(own: Settings) -> Iterator[tuple[list[str], str, str, float | None]]:
    """Yield the columns whose product a setting overrules, and its priority, key and value."""
    if not own.priority:
        yield ["ts_minutes"], "", "minutes", own.service.minutes
        yield ["ts_cv"], "", "minutes_cv", own.service.minutes_cv
    suffixes = class_suffixes([each.name for each in own.priority])
    for each, suffix in zip(own.priority, suffixes, strict=True):
        service = each.over(own.service)
        yield ["ts_minutes", f"ts_ratio_{suffix}"], each.name, "minutes", service.minutes
        yield [f"ts_cv_{suffix}"], each.name, "minutes_cv", service.minutes_cv
        if suffix != suffixes[-1]:
            yield [f"share_{suffix}"], each.name, "share", each.share


def _cv_of_interval(calls: Floats, width: Floats, together: float) -> Floats:
    """Return the rate_cv that gives each hour's 10% to 90% interval its width.

    The quantiles are whole numbers, so many values fit one hour. It takes the one nearest to the
    value that fits the whole week best.
    """
    choices = np.r_[0, np.geomspace(0.01, LARGEST_CV, 150)].round(4)[:, None]
    variance = calls * together + (calls * choices) ** 2
    low, high = quantiles(np.tile(calls, len(choices)), variance.ravel(), (0.1, 0.9))
    misfit = np.abs((high - low).reshape(variance.shape) - width)
    common = choices[(misfit / np.sqrt(calls + 1)).sum(axis=1).argmin()]
    return choices[(misfit + np.abs(choices - common) / 10).argmin(axis=0), 0]


def _place_rows(
    table: Table, pools: Mapping[str, Ints], settings: Settings
) -> tuple[Week, dict[str, Ints]]:
    """Return the week, and each pool's rows in the order of its hours: one for each."""
    if settings.timezone is None:
        _check_one_offset(table)
    starts = table.times("start", settings.timezone, day_first=settings.log.day_first)
    weeks = min(max(round(max(map(len, pools.values())) / 168), 1), MOST_WEEKS)
    week = _fullest_span(starts, settings.timezone, 7 * weeks)
    hours = np.asarray((starts - week.start) / HOUR)
    for row in np.flatnonzero((hours < 0) | (hours >= week.hours))[:1]:
        raise table.error(
            row,
            "start",
            f"it lies outside the {week.days} days from {iso(week.start)}. A forecast holds 1 to "
            f"{MOST_WEEKS} whole weeks, from midnight to midnight; correct or remove the row",
        )
    for row in np.flatnonzero(hours % 1)[:1]:
        raise table.error(row, "start", "each row is one hour and starts on the hour; correct it")
    return week, {
        pool: _in_order(table, pool, rows, hours[rows].astype(int), week)
        for pool, rows in pools.items()
    }


def _with_lookahead(week: Week) -> Ints:
    """Return the week's hours, then for each lookahead hour the same clock hour a week before."""
    clock = week.hour_starts(LOOKAHEAD_HOURS).tz_localize(None)
    repeats = clock[: week.hours].searchsorted(clock[week.hours :] - pd.Timedelta(days=7))
    return np.concatenate([np.arange(week.hours), repeats])


def _check_one_offset(table: Table) -> None:
    found = [(row, _OFFSET.search(text)) for row, text in enumerate(table.text("start"))]
    offsets = [(row, f"{match[1]}:{match[2] or '00'}") for row, match in found if match]
    for row, offset in offsets:
        if offset != offsets[0][1]:
            raise table.error(
                row,
                "start",
                f"the offset changes from {offsets[0][1]} to {offset}, but no time zone is set. "
                'Set timezone at the top of the settings, such as timezone = "Europe/Brussels"',
            )


def _fullest_span(starts: pd.DatetimeIndex, zone: str | None, length: int) -> Week:
    """Return the run of days that hold the most rows, so that a mistyped date is the odd one."""
    days = np.sort(starts.tz_localize(None).to_numpy().astype("datetime64[D]"))
    held = np.searchsorted(days, days + np.timedelta64(length, "D")) - np.arange(len(days))
    return Week(days[held.argmax()].item(), zone, length)


def _in_order(table: Table, pool: str, rows: Ints, hours: Ints, week: Week) -> Ints:
    starts = week.hour_starts()
    for second in np.flatnonzero(starts.tz_localize(None).duplicated()):
        twins = np.flatnonzero((hours == second - 1) | (hours == second))
        unmarked = not any(_OFFSET.search(table.text("start")[row]) for row in rows[twins])
        if len(twins) == 2 and unmarked:  # the hour that the clocks repeat goes by row order
            hours[twins] = second - 1, second
    placed = np.full(week.hours, -1)
    for row, hour in zip(rows, hours, strict=True):
        if placed[hour] >= 0:
            line = table.lines[placed[hour]]
            raise table.error(row, "start", f"line {line} has the same hour; keep one of them")
        placed[hour] = row
    missing = np.flatnonzero(placed < 0)
    if len(missing):
        first = missing[0]
        side, neighbour = ("after", first - 1) if first else ("before", hours.min())
        of_pool = f' of pool "{pool}"' if "pool" in table else ""
        others = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(
            f"{table.path}: the hour {iso(starts[first])}{of_pool} is missing {side} line "
            f"{table.lines[placed[neighbour]]}{others}. A forecast holds every hour of "
            "whole weeks, from midnight to midnight; add a row for each, with 0 calls if none "
            "are expected."
        )
    return placed
