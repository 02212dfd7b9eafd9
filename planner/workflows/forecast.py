"""The forecast job: call logs -> demand -> forecast."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from planner.calls import CallLog, hourly_demand
from planner.calls.log import unsplit
from planner.domain.notice import Notice, of_pools
from planner.domain.run import Progress
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast import Forecast, forecast_pools, read_forecast
from planner.forecast.file import MOST_WEEKS
from planner.journal import reading
from planner.present.text import csv_bytes, marked
from planner.results.outlook import Outlook
from planner.results.tables import history_table
from planner.settings import WHOLE_FLEET, Settings
from planner.store.folder import publish
from planner.store.models import models_file, read_models
from planner.workflows.problem import models_for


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
    Progress("Forecasts made", 1).update(0)
    log = log.before(week.start)
    demands = hourly_demand(log)
    pools, whole = forecast_pools(demands, week, settings), None
    if len(pools) > 1:
        general = settings.model_copy(update={"pool": ()})
        whole = forecast_pools(hourly_demand(unsplit(log)), week, general)[WHOLE_FLEET]
    notices = (*log.notices, *_notices_of(pools))
    return Outlook(pools, notices, whole, history_table(demands, week), log)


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
    return Outlook(pools, _notices_of(pools), stored=stored)


def write_forecast(outlook: Outlook, settings: Settings, folder: Path) -> None:
    """Save ``forecast.csv``, with what a plan from it alone will need to know of the log."""
    files = marked({"forecast.csv": csv_bytes(outlook.table())}, settings.csv_byte_order_mark)
    publish(folder, files | models_file(models_for(outlook, settings, explain=True)))


def checked_weeks(weeks: int | None) -> int:
    """Return the number of weeks to plan; one by default."""
    if weeks is not None and weeks not in range(1, MOST_WEEKS + 1):
        raise InputError(f"--weeks is {weeks}; give a whole number from 1 to {MOST_WEEKS}.")
    return int(weeks or 1)


def _notices_of(pools: Mapping[str, Forecast]) -> tuple[Notice, ...]:
    return tuple(of_pools({pool: forecast.notices for pool, forecast in pools.items()}))
