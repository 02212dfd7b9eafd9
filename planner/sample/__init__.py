"""The synthetic sample: a call log, settings, stations, staff and today's roster."""

import gzip
from functools import cache
from importlib.resources import files
from pathlib import Path

from planner.errors import InputError, cannot_write
from planner.journal import replace_all
from planner.present.text import csv_bytes
from planner.sample.calls import PLANNED_DAY, call_table
from planner.sample.town import roster_table, staff_table, station_table

_PEOPLE = 60


def write_example(folder: str | Path) -> list[str]:
    """Write the synthetic sample into a folder.

    Parameters
    ----------
    folder
        It is made if it is not there.

    Returns
    -------
    list of str
        The names of the files written, the log's first.

    Raises
    ------
    InputError
        If a different file of the same name is there. It is never replaced.

    Examples
    --------
    >>> write_example("sample")
    ['calls.csv.gz', 'planner.toml', 'staff.csv', 'current.csv', 'stations.csv']
    """
    sample, folder = _files(), Path(folder)
    for name, content in sample.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} is already there. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        replace_all(folder, {n: c for n, c in sample.items() if not (folder / n).exists()}, ())
    except OSError as error:
        raise cannot_write(folder, error) from None
    return list(sample)


@cache
def _files() -> dict[str, bytes]:
    return {
        "calls.csv.gz": gzip.compress(csv_bytes(call_table()), compresslevel=6, mtime=0),
        "planner.toml": (files("planner.sample") / "templates/planner.toml").read_bytes(),
        "staff.csv": csv_bytes(staff_table(_PEOPLE, PLANNED_DAY)),
        "current.csv": csv_bytes(roster_table()),
        "stations.csv": csv_bytes(station_table()),
    }
