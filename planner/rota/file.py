"""The rows of ``rota.csv``, and reading them back, edited or not."""

import re
from itertools import pairwise
from pathlib import Path

import pandas as pd

from planner.errors import InputError
from planner.rota.values import DAY, RELIEF, Rota, RotaDuty, RotaLine
from planner.settings import WHOLE_FLEET
from planner.settings.fields import DAY_NAMES, clock_minutes
from planner.tables import Table, read_table

DAY_COLUMNS = tuple(name[:3] for name in DAY_NAMES)

_COLUMNS = {
    "line": ["week"],
    **{column: [name] for column, name in zip(DAY_COLUMNS, DAY_NAMES, strict=True)},
    **dict.fromkeys(("rotation", "pool", "station", "hours"), ()),
}
_CLOCK = r"(\d\d?:\d\d(?::00)?)"
_TIMED = re.compile(rf"(.+?) +(?:starts +)?{_CLOCK}(?: *(?:-|\u2013|to) *{_CLOCK})?", re.IGNORECASE)
_DAY_OFF = ("", "-", "off")


def duty_text(duty: RotaDuty | None) -> str:
    """Write a cell: ``day 07:00``, ``day starts 07:00 to 09:00``, or nothing on a day off."""
    if duty is None:
        return ""
    earliest, latest = (f"{at // 60:02}:{at % 60:02}" for at in (duty.earliest, duty.latest))
    return f"{duty.shift} {earliest if earliest == latest else f'starts {earliest} to {latest}'}"


def rota_table(rota: Rota) -> pd.DataFrame:
    """Return the rows of ``rota.csv``."""
    rows = [
        {
            "line": number,
            **{
                column: RELIEF if line.is_relief else duty_text(duty)
                for column, duty in zip(DAY_COLUMNS, line.days, strict=True)
            },
            "hours": None if line.is_relief else line.hours,
            "rotation": line.rotation,
            "pool": line.pool,
            "station": line.station,
        }
        for number, line in enumerate(rota.lines, start=1)
    ]
    table = pd.DataFrame(rows)
    return table if table["station"].any() else table.drop(columns="station")


def read_rota(path: str | Path) -> Rota:
    """Read a ``rota.csv``, or the one in a folder. Its lines follow in the order of their numbers.

    A cell with a shift's name alone stands for that shift at any time of day.
    """
    path = Path(path) / "rota.csv" if Path(path).is_dir() else Path(path)
    table = read_table(path, _COLUMNS, required=DAY_COLUMNS)
    if not len(table):
        raise InputError(f"{path}: the rota has no lines. Design one with: planner rota SHIFTS")
    cells = [table.text(column) for column in DAY_COLUMNS]
    rotations, pools, stations = map(table.text, ("rotation", "pool", "station"))
    lines = []
    for row in _in_order(table):
        is_relief = any(column[row].casefold() == RELIEF for column in cells)
        days = [_duty(table, row, *pair) for pair in zip(DAY_COLUMNS, cells, strict=True)]
        if is_relief and any(days):
            raise table.error(
                row,
                next(column for column, duty in zip(DAY_COLUMNS, days, strict=True) if duty),
                "a relief line has no shifts of its own; write relief on every day, or on none",
            )
        pool = pools[row] or WHOLE_FLEET
        lines.append(RotaLine(tuple(days), rotations[row] or pool, pool, stations[row], is_relief))
    return Rota(tuple(lines), (*table.notices, *table.unused_columns()))


def _in_order(table: Table) -> list[int]:
    """Return the rows by line number, as sorting the file in a spreadsheet must change nothing."""
    if "line" not in table:
        return list(range(len(table)))
    keys = list(zip(table.numbers("line"), table.text("rotation"), strict=True))
    rows = sorted(range(len(table)), key=keys.__getitem__)
    for above, row in pairwise(rows):
        if keys[above] == keys[row]:
            raise table.error(row, "line", "two lines have this number; give each its own")
    return rows


def _duty(table: Table, row: int, column: str, cells: list[str]) -> RotaDuty | None:
    text = cells[row]
    if text.casefold() in (*_DAY_OFF, RELIEF):
        return None
    if not (match := _TIMED.fullmatch(text)):
        return RotaDuty(text, 0, DAY - 1)
    try:
        earliest, latest = clock_minutes(match[2]), clock_minutes(match[3] or match[2])
    except ValueError:
        raise table.error(row, column, "write clock times from 00:00 to 23:59") from None
    if "starts" not in text[match.end(1) :].casefold():
        latest = earliest  # "day 07:00-19:00" gives the shift's end
    if latest < earliest:
        raise table.error(
            row, column, 'write the earliest start first: "day starts 07:00 to 09:00"'
        )
    return RotaDuty(match[1], earliest, latest)
