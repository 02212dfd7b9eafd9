"""Jobs in, each hour's rate and its uncertainty out."""

from planner.forecast.counts import (
    count_quantiles,
    interval_coverage,
    poisson_deviance,
    weekly_mean,
)
from planner.forecast.file import forecast_table, read_forecast
from planner.forecast.mix import under_settings
from planner.forecast.pools import forecast_pools, weekly_calls
from planner.forecast.values import ClassForecast, Forecast, SlowError

__all__ = [
    "ClassForecast",
    "Forecast",
    "SlowError",
    "count_quantiles",
    "forecast_pools",
    "forecast_table",
    "interval_coverage",
    "poisson_deviance",
    "read_forecast",
    "under_settings",
    "weekly_calls",
    "weekly_mean",
]
