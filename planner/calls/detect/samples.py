"""What the first rows of a log show about each of its columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner.calls.detect import vocabulary as names
from planner.tables.numbers import decimal_mark, read_numbers
from planner.tables.sheet import Batch, distinct
from planner.tables.stamps import Numbers, Stamps, clock_numbers, proven_day_first, read_stamps

Kind = Literal[
    "datetime", "date", "clock", "part", "interval", "derived", "number", "text", "empty"
]


@dataclass(frozen=True, eq=False)
class Column:
    """One column and a sample of it.

    Attributes
    ----------
    at
        Its position in the file.
    filled
        Which of the sampled cells hold a value.
    numbers
        What bare numbers stand for, if it is a column of times.
    parts
        For a date or a clock time that is joined from several columns, those columns.
    """

    at: int
    name: str
    cells: pa.Array
    filled: np.ndarray
    kind: Kind
    numbers: Numbers | None = None
    day_first: bool = True
    parts: tuple["Column", ...] = ()

    @property
    def sources(self) -> tuple["Column", ...]:
        """The file's own columns that this one is read from."""
        return self.parts or (self,)

    def cells_in(self, batch: Batch) -> pa.Array:
        """Return this column of any rows of the file."""
        if self.parts:
            return joined_cells(self.kind, [batch.text(part.at) for part in self.parts])
        return batch.columns[self.at]

    @cached_property
    def words(self) -> str:
        return names.words_of(self.name)

    @cached_property
    def stamps(self) -> Stamps:
        return read_stamps(self.cells, self.day_first, self.numbers)

    @cached_property
    def coded(self) -> tuple[list[str], np.ndarray]:
        """The different values, and each row's place among them."""
        return distinct(self.cells)

    @property
    def codes(self) -> np.ndarray:
        """A number for each row's value, or NaN for a blank."""
        return np.where(self.filled, self.coded[1], np.nan)

    @cached_property
    def values(self) -> Counter[str]:
        """How often each value occurs, blanks aside."""
        return Counter(self.cells.filter(self.filled).to_pylist())

    @cached_property
    def mark(self) -> str:
        """The decimal mark. Where other numbers are whole, the point of 1.234 marks thousands."""
        some = list(self.values)[:500]
        is_whole = any(map(str.isdigit, some)) and not any("," in text for text in some)
        return decimal_mark(some) or ("," if is_whole else ".")

    @cached_property
    def amounts(self) -> np.ndarray:
        """The cells as numbers, or NaN."""
        return read_numbers(self.cells, self.mark)

    def settles(self, others: np.ndarray) -> float:
        """Return how far this column fixes some other values of the sampled rows, NaN aside.

        That is the share of rows with the commonest of the others for their value here, not
        counting one row of each value, which agrees with itself. It is NaN for too few rows.
        """
        known = self.filled & ~np.isnan(others)
        own = self.coded[1][known]
        pairs, rows = np.unique(own + 1j * pd.factorize(others[known])[0], return_counts=True)
        commonest = np.maximum.reduceat(rows, np.unique(pairs.real, return_index=True)[1])
        further = len(own) - len(commonest)
        return float((commonest - 1).sum() / further) if further >= 10 else np.nan

    def as_time(self) -> "Column":
        """Return the column with its bare numbers, if it has those, read as dates or clocks."""
        if self.kind not in ("number", "interval", "derived"):
            return self
        dated = replace(self, numbers="dates")
        if (kind := time_kind(dated, least=0.8)) is not None:
            return replace(dated, kind=kind)
        if pc.all(pc.match_substring_regex(self.cells, r"^(\d\d?\.[0-5]\d)?$")).as_py():
            return replace(self, kind="clock")  # 7.30 is half past seven
        numbers = clock_numbers(self.amounts[~np.isnan(self.amounts)])
        return replace(self, kind="clock", numbers=numbers) if numbers else self


Candidates = dict[Column, float]  # candidates for a role with their points, the best first


def best_first(points: Candidates) -> Candidates:
    """Sort the possible candidates. The first is chosen if it has more than 0 points."""
    possible = [column for column in points if points[column] > -2]
    possible.sort(key=lambda column: (-round(points[column], 6), column.words))
    return {column: float(points[column]) for column in possible}


def some_rows(rows: int, most: int) -> np.ndarray:
    """Return the places of at most so many rows, in order and the same every time.

    They are drawn at random, because every 24th row of an hourly table is a midnight.
    """
    return np.sort(np.random.default_rng(0).choice(rows, min(rows, most), replace=False))


def joined_cells(kind: Kind, parts: Sequence[pa.Array]) -> pa.Array:
    """Write a year, month and day as a date, or an hour, minute and second as a clock time."""
    parts = [pc.utf8_lpad(pc.replace_substring_regex(p, r"[.,]0+$", ""), 1, "?") for p in parts]
    parts = [pc.utf8_lpad(part, 2, "0") for part in parts]
    if kind == "clock":
        return pc.binary_join_element_wise(*parts, ":")
    year, month, day = pc.replace_substring_regex(parts[0], r"^(\d\d)$", r"20\1"), *parts[1:]
    by_number = pc.binary_join_element_wise(year, month, day, "-")
    by_name = pc.binary_join_element_wise(day, month, year, " ")
    return pc.if_else(pc.utf8_is_digit(month), by_number, by_name)


def time_kind(column: Column, least: float) -> Kind | None:
    """Say which times a column holds, if at least a share ``least`` of its values are times."""
    stamps, enough = column.stamps, max(1, least * column.filled.sum())
    if proven_day_first(stamps.orders) is False:
        stamps = replace(column, day_first=False).stamps
    dated, clocked = ~np.isnan(stamps.date), ~np.isnan(stamps.clock)
    if dated.sum() < max(enough, clocked.sum() / 2):
        return "clock" if clocked.sum() >= enough else None
    clocks = stamps.clock[dated & (stamps.clock > 0)]
    is_fixed = len(clocks) > 20 and len(np.unique(clocks)) <= 2
    return "date" if is_fixed or len(clocks) < max(1, 0.2 * dated.sum()) else "datetime"
