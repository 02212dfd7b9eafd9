"""Reads the files of a log and makes one table of jobs of them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from planner.calls.jobs import Cleaning
from planner.calls.log import CallLog
from planner.calls.parse.files import gather
from planner.calls.parse.sorting import Sorting
from planner.settings import Settings


def read_logs(
    paths: Sequence[str | Path], settings: Settings, *, before: pd.Timestamp | None = None
) -> CallLog:
    """Read call logs, or tables of hourly counts, as they were exported.

    Parameters
    ----------
    paths
        Files, folders or patterns such as ``exports/*.csv``.
    settings
        Their ``timezone`` and ``[log]`` are used, and the filters of pools and priorities.
    before
        Use only the calls before this instant.

    Returns
    -------
    CallLog
        One job for each ambulance sent, and the account of every row that was not used.

    Raises
    ------
    InputError
        If a file cannot be read, its columns are unclear, or too much of it is unusable.

    Examples
    --------
    >>> import tempfile
    >>> from planner import settings_from
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "calls.csv")
    ...     _ = path.write_text("Dispatched,Available\\n2027-01-04 07:10,2027-01-04 08:05\\n")
    ...     log = read_logs([path], settings_from({}))
    >>> log.jobs["service_minutes"].tolist()
    [55.0]
    """
    paths, sorting = [paths] if isinstance(paths, str | Path) else paths, Sorting(settings)
    rows, account = gather(paths, settings.log, settings.timezone, sorting)
    log = Cleaning(rows, account, settings.log, settings.timezone, sorting).call_log()
    return log if before is None else log.before(before)
