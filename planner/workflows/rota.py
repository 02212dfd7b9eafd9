"""The rota job: a week of shifts -> rotations -> files."""

import datetime as dt
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.crew import is_night
from planner.domain.shifts import UnitShift
from planner.domain.timeline import MINUTE, Week
from planner.errors import InputError
from planner.present.rota_files import rota_files, rota_summary
from planner.results.rota import RotaResult
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern
from planner.rota.design import design_rota
from planner.rota.file import rota_table
from planner.rota.rules import check_shift_names, rules_of
from planner.rota.values import WeeklyShift
from planner.settings import Settings
from planner.settings.crew import MOST_LINES
from planner.store.folder import publish

_ANY_WEEK = Week(dt.date(2024, 1, 8))  # from a Monday; without a zone, so its clocks never change
_MOST_SHIFTS = 5000  # a week; about 1,000 lines, which is several times the largest service's


@dataclass(frozen=True)
class Rotation:
    """The lines that cover a week of shifts. It comes from `design_rotation`."""

    result: RotaResult = field(repr=False)

    @property
    def facts(self) -> dict[str, Any]:
        """The content of ``rota.json``."""
        return self.result.figures.as_json()

    def table(self) -> pd.DataFrame:
        """Return the rows of ``rota.csv``."""
        return rota_table(self.result.rota)

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return rota_summary(self.result)

    def write(self, folder: str | Path) -> None:
        """Save ``rota.csv``, ``rota.json`` and ``rota.html`` in a folder."""
        publish(folder, rota_files(self.result))


def design_rotation(
    shifts: str | Path, settings: Settings, *, lines: int | None = None
) -> Rotation:
    """Design the cycle of weekly lines that covers a week of shifts.

    Parameters
    ----------
    shifts
        A plan folder, or a table of shifts. Of a season, the weekly pattern is taken.
    settings
        Their ``[rota]`` and ``[crew]`` sections give the rules.
    lines
        The number of working lines. By default, the fewest that the rules allow.

    Returns
    -------
    Rotation
        Lines that cover every shift exactly once, and have passed an independent check.

    Raises
    ------
    InputError
        If the shifts cannot be read, or no rotation exists. The message then names the rules.

    Examples
    --------
    >>> from pathlib import Path
    >>> from planner import settings_from
    >>> _ = Path("daily.csv").write_text("day,start,hours\\ndaily,07:00,24\\n")
    >>> one_on_two_off = {"rota": {"work_days": [1, 1], "days_off": [2, 2]}}
    >>> design_rotation("daily.csv", settings_from(one_on_two_off)).facts["lines"]
    3
    """
    return Rotation(rota_for(read_pattern(shifts, settings), settings, lines))


def rota_for(pattern: Pattern, settings: Settings, lines: int | None = None) -> RotaResult:
    """Design the rota for a pattern's standing shifts, as `design_rotation` does for a file's."""
    if lines is not None and not 1 <= lines <= MOST_LINES:
        raise InputError(f"--lines is {lines}; give a number from 1 to {MOST_LINES:,}.")
    weekly = [_weekly(shift, settings) for shift in pattern.standing().on(_ANY_WEEK, settings)]
    if not 1 <= len(weekly) <= _MOST_SHIFTS:
        raise InputError(
            f"{pattern.path} has {len(weekly):,} shifts a week, and a rota takes from 1 to "
            f"{_MOST_SHIFTS:,}. Give another table."
        )
    shape, crew = settings.rota, settings.crew
    if shape.by_station and not any(shift.station for shift in weekly):
        raise InputError(
            f'rota.by_station is true, but {pattern.path} has no column "station". Plan with '
            "stations, or remove by_station."
        )
    menus = (settings.for_pool(pool).shift for pool in pattern.pools)
    named = {kind.name for menu in menus for kind in menu if kind.name}
    check_shift_names(shape, named | {shift.name for shift in weekly})
    weekends = {pool: settings.for_pool(pool).cost.weekend for pool in pattern.pools}
    rules = {pool: rules_of(shape, crew, days, bool(lines)) for pool, days in weekends.items()}
    rota, is_fewest = design_rota(weekly, rules, shape, crew.leave_allowance, lines)
    return RotaResult(
        replace(rota, notices=pattern.notices),
        is_fewest,
        tuple(dict.fromkeys(text for own in rules.values() for text in own.sources.values())),
        weekends,
        shape.average_hours or crew.full_time_hours,
        crew.leave_allowance,
        settings.csv_byte_order_mark,
    )


def _weekly(shift: UnitShift, settings: Settings) -> WeeklyShift:
    return WeeklyShift(
        shift.start.weekday(),
        shift.start.hour * 60 + shift.start.minute,
        round((shift.end - shift.start) / MINUTE),
        shift.shift,
        is_night(shift.start, shift.end, settings.for_pool(shift.pool).cost.night, None),
        shift.pool,
        shift.station,
    )
