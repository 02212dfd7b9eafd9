"""The first half of the weekly job: call logs -> demand -> forecast."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog, hourly_demand
from planner.calls.unsplit import unsplit
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import (
    FittedModel,
    fit_model,
    needs_log,
    recall,
)
from planner.forecast import Forecast, forecast_pools, forecast_table, read_forecast
from planner.forecast.file_hours import MOST_WEEKS
from planner.journal import reading
from planner.results.tables import history_table
from planner.results.terms import labelled
from planner.settings import WHOLE_FLEET, Settings
from planner.store.models import models_file, read_models


@dataclass(frozen=True)
class Outlook:
    """The forecast of a week or a season for every pool, with what is known of the log behind it.

    It comes from `forecast_week` or `load_forecast`.

    Attributes
    ----------
    warnings
        What to know about the log and the forecast, a sentence or two each.
    """

    pools: Mapping[str, Forecast]
    warnings: tuple[str, ...] = ()
    whole: Forecast | None = None  # of all pools together, if there are several
    log: dict[str, Any] | None = None
    history: pd.DataFrame | None = field(default=None, repr=False)
    # Response times and today's service are learnt from the calls, or else recalled from a file.
    calls: CallLog | None = field(default=None, repr=False, compare=False)
    stored: Mapping[str, FittedModel] = field(default_factory=dict, repr=False, compare=False)

    @property
    def week(self) -> Week:
        """The days that are forecast."""
        return next(iter(self.pools.values())).week

    def table(self) -> pd.DataFrame:
        """Return the rows of ``forecast.csv``."""
        return forecast_table(self.pools.values())

    def scaled(self, factor: float) -> "Outlook":
        """Return the outlook with more or fewer calls, for a what-if.

        Parameters
        ----------
        factor
            What every hour's calls are multiplied by: 1.1 for a tenth more.

        Raises
        ------
        InputError
            If the factor is negative or not finite.
        """
        if not 0 <= factor < np.inf:
            raise InputError(f"factor is {factor}; give 0 or more, such as 1.1 for a tenth more.")

        def scale(forecast: Forecast) -> Forecast:
            return replace(forecast, calls=(forecast.calls * factor).round(4))

        pools = {pool: scale(forecast) for pool, forecast in self.pools.items()}
        return replace(self, pools=pools, whole=self.whole and scale(self.whole))


def forecast_week(
    log: CallLog, settings: Settings, first_day: dt.date | None = None, *, weeks: int | None = None
) -> Outlook:
    """Forecast each hour of a week or a season, using only the calls before it.

    Parameters
    ----------
    log
        The calls, from `read_logs`.
    settings
        The service's settings.
    first_day
        The first day to forecast. By default it is the first Monday after the log ends.
    weeks
        How many weeks, from 1 (the default) to 26. `plan_week` plans them all.

    Returns
    -------
    Outlook
        The expected calls, their length and their uncertainty.

    Raises
    ------
    InputError
        If ``weeks`` is out of range, or the log holds too little before ``first_day``.

    Examples
    --------
    >>> import planner
    >>> _ = planner.write_example("sample")
    >>> settings = planner.load_settings("sample/planner.toml")
    >>> log = planner.read_logs(["sample/calls.csv.gz"], settings)
    >>> planner.forecast_week(log, settings, weeks=2).week.days
    14
    """
    first_day = first_day or Week.after(log.last, settings.timezone).first_day
    week = Week(first_day, settings.timezone, 7 * checked_weeks(weeks))
    log = log.before(week.start)
    demands = hourly_demand(log)
    pools, whole = forecast_pools(demands, week, settings), None
    if len(pools) > 1:
        general = settings.model_copy(update={"pool": ()})
        whole = forecast_pools(hourly_demand(unsplit(log)), week, general)[WHOLE_FLEET]
    warnings = (*log.warnings, *_warnings(pools))
    return Outlook(pools, warnings, whole, log.describe(), history_table(demands, week), log)


def load_forecast(path: str | Path, settings: Settings) -> Outlook:
    """Read a ``forecast.csv``, edited or not.

    Parameters
    ----------
    path
        A table with ``start`` and ``calls`` for each hour of one or more whole weeks.
    settings
        The service's settings.

    Returns
    -------
    Outlook
        The forecast as the file states it.

    Raises
    ------
    InputError
        If a cell is unusable or an hour is missing.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2027-01-04", periods=168, freq="h")
    >>> pd.DataFrame({"start": hours, "calls": 2}).to_csv("rates.csv", index=False)
    >>> outlook = planner.load_forecast("rates.csv", planner.settings_from({}))
    >>> float(outlook.scaled(1.5).table().calls.sum())
    504.0
    """
    with reading(path):
        pools, stored = read_forecast(path, settings), read_models(Path(path).parent)
    return Outlook(pools, _warnings(pools), stored=stored)


def learnt_for(outlook: Outlook, settings: Settings) -> dict[str, FittedModel]:
    """Return what the settings need to know of the log besides its forecast, by pool."""
    if outlook.calls is None:
        return recall(
            outlook.stored, settings, [p for p in outlook.pools if needs_log(settings.for_pool(p))]
        )
    return fit_model(outlook.calls, settings, outlook.pools)


def learnt_file(outlook: Outlook, settings: Settings) -> bytes | None:
    """Return what a plan from the forecast alone will need to know of the log, if anything."""
    return to_bytes({p: fit_model(outlook.calls, settings, p, explain=True) for p in outlook.pools})


def to_bytes(learnt):  # SCAFFOLD
    return models_file(learnt).get("response.json")


def checked_weeks(weeks: int | None) -> int:
    """Return the number of weeks to plan; one by default."""
    if weeks is not None and weeks not in range(1, MOST_WEEKS + 1):
        raise InputError(f"--weeks is {weeks}; give a whole number from 1 to {MOST_WEEKS}.")
    return int(weeks or 1)


def _warnings(pools: Mapping[str, Forecast]) -> tuple[str, ...]:
    return tuple(labelled({pool: forecast.warnings for pool, forecast in pools.items()}))
