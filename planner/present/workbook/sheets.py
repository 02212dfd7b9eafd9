"""What a sheet holds, apart from how a file stores it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd


class Cell(NamedTuple):
    """Text, a number, a date or None, and the name of one of the workbook's styles."""

    value: Any
    style: str = "Text"


@dataclass(frozen=True)
class Sheet:
    """A title, a note and a table. The first ``frozen`` columns stay in view with the headings."""

    name: str
    title: str
    note: str
    headings: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    frozen: int = 1
    is_list: bool = False  # its rows can be sorted and filtered
    widest: int = 48  # characters in a column, beyond which its text wraps
    even_from: int | None = None  # the columns from this one on are equally wide
    is_printed: bool = False  # when the whole workbook is


class Column(NamedTuple):
    heading: str
    style: str
    values: Iterable[Any]


def table_of_columns(columns: Iterable[Column]) -> tuple[list[Cell], list[list[Cell]]]:
    """Return headings and rows, leaving out any column that is blank all the way down."""
    filled = [(column, [_cell_value(value) for value in column.values]) for column in columns]
    kept = [(c, values) for c, values in filled if not values or set(values) != {None}]
    rows = zip(*([Cell(value, c.style) for value in values] for c, values in kept), strict=True)
    return [heading(column.heading, column.style) for column, _ in kept], list(map(list, rows))


def heading(text: str, over: str = "Text") -> Cell:
    """Return a heading that is aligned as the style that it stands ``over``."""
    return Cell(text, "Heading" if over in ("Text", "Time", "Day") else "Heading of figures")


def _cell_value(value: Any) -> Any:
    """Return a value as a cell can hold it. A spreadsheet has no zones: times are the clock's."""
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime().replace(tzinfo=None)
    return None if pd.isna(value) or value == "" else value
