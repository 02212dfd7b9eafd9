"""Forecasts as the rows of forecast.csv."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from planner.forecast.counts import count_quantiles
from planner.forecast.values import Forecast
from planner.tables.words import squashed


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
