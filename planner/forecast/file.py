"""Reads a forecast.csv that a manager has edited, or made elsewhere."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from planner.arrays import Floats, Ints
from planner.domain.timeline import Week
from planner.errors import InputError, suggestion
from planner.forecast.counts import count_quantiles, quantiles
from planner.forecast.file_hours import place_rows, with_lookahead
from planner.forecast.mix import set_shares, with_classes, with_rest
from planner.forecast.special_days import special_dates
from planner.forecast.table import class_suffixes
from planner.forecast.uncertainty import LARGEST_CV
from planner.forecast.values import ClassForecast, Forecast, SlowError
from planner.public_holidays import holiday_calendar
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.priority import PrioritySettings
from planner.settings.service import ServiceSettings
from planner.tables import Table, read_table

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
    week, pools = place_rows(table, _rows_by_pool(table), settings)
    forecasts = {
        pool: _PoolRows(table, numbers, rows).forecast(pool, week, settings)
        for pool, rows in pools.items()
    }
    first = next(iter(forecasts.values()))
    unknown = (
        f'{path}: the column "{name}" is not used.{suggestion(name, columns)}'
        for name in table.unknown
    )
    forecasts[first.pool] = replace(first, warnings=(*table.notes, *unknown, *first.warnings))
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
        service, hours = settings.for_pool(pool).service, with_lookahead(week)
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
            method=(f"The forecast was read from {self.table.path.name}.", uncertainty),
            slow_error=SlowError(
                self._constant("slow_cv", round(_USUAL_SLOW_SHARE * float(np.median(rate_cv)), 4)),
                self._constant("slow_days", _USUAL_SLOW_DAYS),
            ),
            special_days=special_dates(week, holiday_calendar(settings.holidays)),
        )
        if priorities := settings.for_pool(pool).priority:
            classes = self._classes(forecast, priorities, service)
            forecast = with_classes(forecast, classes)
        warnings = (*self._unused_edits(forecast), *self._against_settings(forecast, settings))
        return replace(forecast, warnings=warnings)

    def _classes(
        self, forecast: Forecast, priorities: Sequence[PrioritySettings], service: ServiceSettings
    ) -> list[ClassForecast]:
        """Return each priority's part. As for the whole, a setting wins over the file."""
        hours, classes = with_lookahead(forecast.week), []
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

    def _rate_cv(self, together: float) -> tuple[Floats, str]:
        if (given := self._filled("rate_cv")) is not None:
            return given, "Its uncertainty is that of the column rate_cv."
        low, high = self._filled("calls_p10"), self._filled("calls_p90")
        if low is None and high is None:
            return np.zeros(len(self.rows)), "It gives no uncertainty, so its rates count as exact."
        if low is None or high is None:
            problem = "give both calls_p10 and calls_p90, or neither"
            raise self.table.error(self.rows[0], f"calls_p{10 if low is None else 90}", problem)
        for row in self.rows[low > high][:1]:
            raise self.table.error(row, "calls_p10", "it is above calls_p90; correct one of them")
        rate_cv = _cv_of_interval(self.numbers["calls"], high - low, together)
        return rate_cv, "Its uncertainty is worked out from calls_p10 and calls_p90."

    def _unused_edits(self, forecast: Forecast) -> Iterator[str]:
        calls, gap = self.numbers["calls"], self.numbers["tc_minutes"]
        disagrees = np.abs(gap * calls - 60) > 1 + 0.005 * calls  # room for a rounded cell
        if disagrees.any():
            yield (
                f"{self._where(disagrees)}: tc_minutes is not 60 / calls. The plan uses calls; "
                "if you meant to change the time between calls, change calls as well."
            )
        given = np.array([self.numbers["calls_p10"], self.numbers["calls_p90"]])
        implied = count_quantiles(forecast, (0.1, 0.9))[:, : len(calls)]
        edited = (np.abs(given - implied) > 1).any(axis=0) & ~disagrees
        if edited.any() and not np.isnan(self.numbers["rate_cv"]).all():
            yield (
                f"{self._where(edited)}: calls_p10 and calls_p90 do not follow from calls and "
                "rate_cv, which the plan uses. Delete the column rate_cv to use them instead."
            )

    def _against_settings(self, forecast: Forecast, settings: Settings) -> Iterator[str]:
        for column, given, key, value in self._overruled(settings.for_pool(forecast.pool)):
            if value and (differs := np.abs(given / value - 1) > 0.001).any():
                yield (
                    f"{self._where(differs)}: {column} differs from {key} = {value:g}. "
                    "The setting is used; remove it to use the file's figures."
                )
        if np.isnan(forecast.service_minutes).any():
            yield (
                f"{self.table.path} does not say how long jobs take. Fill in ts_minutes, or set "
                "minutes under [service] (service.minutes)."
            )
        named = [pool.name for pool in settings.pool]
        if named and not settings.log.pool_by and settings.for_pool(forecast.pool) is settings:
            yield (
                f'{self.table.path}: no [[pool]] is named "{forecast.pool}", so the general '
                f"settings apply to it.{suggestion(forecast.pool, named)}"
            )

    def _overruled(self, own: Settings) -> Iterator[tuple[str, Floats, str, float | None]]:
        """Yield each column that a setting can overrule, its figures, the setting and its value."""
        numbers, service = self.numbers, own.service
        if not own.priority:
            yield "ts_minutes", numbers["ts_minutes"], "service.minutes", service.minutes
            yield "ts_cv", numbers["ts_cv"], "service.minutes_cv", service.minutes_cv
        suffixes = class_suffixes([each.name for each in own.priority])
        for each, suffix in zip(own.priority, suffixes, strict=True):
            service, whose = each.over(own.service), f'priority "{each.name}", where'
            share, ratio, cv = (f"{kind}_{suffix}" for kind in ("share", "ts_ratio", "ts_cv"))
            minutes = numbers["ts_minutes"] * numbers[ratio]
            yield f"ts_minutes times {ratio}", minutes, f"{whose} minutes", service.minutes
            yield cv, numbers[cv], f"{whose} minutes_cv", service.minutes_cv
            if suffix != suffixes[-1]:
                yield share, numbers[share], f"{whose} share", each.share

    def _where(self, chosen: np.ndarray) -> str:
        lines = sorted(self.table.lines[row] for row in self.rows[chosen])
        more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
        return f"{self.table.path}, line {lines[0]}{more}"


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
