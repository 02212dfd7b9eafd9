"""Tells a totals row from a row of data whose name only sounds like one, such as SoMa or Suma."""

import math
import re
from collections.abc import Sequence

from planner.tables.header import Row, is_value
from planner.tables.numbers import read_number
from planner.tables.words import plain

# Labels that name no person or place. The other words for a sum or a mean do, in some language.
_SURE_LABEL = re.compile(r"tota|gesamt|\b(rows?|records?)\b")
_SHOWN_TO = 0.51  # a sum or a mean may be shown rounded to a whole number


def is_total(row: Row, data: Sequence[Row], above: Sequence[Row]) -> bool:
    """Say whether a row that is labelled like a total is one.

    Parameters
    ----------
    data
        Rows of the table that have no such label, to show what its data looks like.
    above
        Those since the last total, which a subtotal would sum up.
    """
    filled = [at for at, cell in enumerate(row) if cell.strip()]
    label, figures = filled[0], filled[1:]
    beside = _column(data, label)
    if any(beside) and all(is_value(cell) for cell in beside if cell):
        return True  # the label stands where a time or a number belongs
    always_filled = [at for at in range(max(map(len, data), default=0)) if all(_column(data, at))]
    is_whole = set(always_filled) <= set(filled)
    if not is_whole and _SURE_LABEL.search(plain(row[label])):
        return True
    return bool(figures) and any(
        all(_sums_up(row[label], row[at], _column(rows, at)) for at in figures)
        for rows in (data, above)
        if len(rows) > 1
    )


def _column(rows: Sequence[Row], at: int) -> list[str]:
    return [row[at].strip() if at < len(row) else "" for row in rows]


def _sums_up(label: str, figure: str, cells: Sequence[str]) -> bool:
    numbers = [number for number in map(read_number, cells) if not math.isnan(number)]
    if not numbers or "count" in plain(label):
        expected: float = len(cells)
    else:
        expected = sum(numbers) / (len(numbers) if "average" in plain(label) else 1)
    return abs(read_number(figure) - expected) <= _SHOWN_TO
