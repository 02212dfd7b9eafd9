"""What the first rows of a log show about each of its columns."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner.calls.detect import vocabulary as names
from planner.tables.numbers import decimal_mark, read_number
from planner.tables.sheet import Batch, distinct
from planner.tables.stamps import Numbers, Stamps, clock_numbers, read_stamps
from planner.tables.words import PLACEHOLDERS

Kind = Literal["datetime", "date", "clock", "number", "text", "empty"]

_NUMBER = r"^[-+]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"
_NO_DATE = r"^(0+[-/.]0+[-/.]0+|0001-|1753-|9999-)"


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
    """

    at: int
    name: str
    cells: pa.Array
    filled: np.ndarray
    kind: Kind
    numbers: Numbers | None = None
    day_first: bool = True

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
        texts, codes = self.coded
        return np.array([read_number(text, self.mark) for text in texts])[codes]

    def settles(self, others: np.ndarray) -> float:
        """Return how far this column fixes some other values of the sampled rows, NaN aside.

        That is the share of rows with the commonest of the others for their value here, not
        counting one row of each value, which agrees with itself. It is NaN for too few rows.
        """
        known = self.filled & ~np.isnan(others)
        pairs = pd.DataFrame({"own": self.coded[1][known], "other": pd.factorize(others[known])[0]})
        commonest = pairs.value_counts().groupby("own").max()
        further = len(pairs) - len(commonest)
        return float((commonest - 1).sum() / further) if further >= 10 else np.nan

    def as_time(self) -> "Column":
        """Return the column with its bare numbers, if it has those, read as dates or clocks."""
        if self.kind != "number":
            return self
        dated = replace(self, numbers="dates")
        if (kind := _time_kind(dated, least=0.8)) is not None:
            return replace(dated, kind=kind)
        if pc.all(pc.match_substring_regex(self.cells, r"^(\d\d?\.[0-5]\d)?$")).as_py():
            return replace(self, kind="clock")  # 7.30 is half past seven
        numbers = clock_numbers(self.amounts[~np.isnan(self.amounts)])
        return replace(self, kind="clock", numbers=numbers) if numbers else self


def sample_columns(headers: tuple[str, ...], sample: Batch, day_first: bool | None) -> list[Column]:
    """Tell what kind of values each column holds."""
    columns = [_column(at, name, sample.text(at)) for at, name in enumerate(headers)]
    dated = [column for column in columns if column.kind in ("date", "datetime")]
    orders = sum((column.stamps.orders for column in dated), Counter[str]())
    if orders["day first"] != orders["month first"]:
        day_first = orders["day first"] > orders["month first"]
    if day_first is False:
        columns = [replace(column, day_first=False) for column in columns]
    # Numbers are times only where the name says so, or the log has no other.
    tried = [column.as_time() if _may_be_time(column, not dated) else column for column in columns]
    has_moments = any(c.kind == "datetime" and not names.UNRELATED.found_in(c.words) for c in tried)
    return [
        old if new.kind == "clock" and (has_moments or not _is_clock_name(new.words)) else new
        for old, new in zip(columns, tried, strict=True)
    ]


def _column(at: int, name: str, cells: pa.Array) -> Column:
    is_blank = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(PLACEHOLDERS)))
    is_blank = pc.or_(is_blank, pc.match_substring_regex(cells, _NO_DATE))
    filled = ~is_blank.to_numpy(zero_copy_only=False)
    column = Column(at, name, cells, filled, "text")
    some = cells.filter(filled)
    some = some[:: max(1, len(some) // 300)]
    if not len(some):
        return replace(column, kind="empty")
    numeric = pc.mean(pc.match_substring_regex(some, _NUMBER)).as_py()
    if numeric >= 0.7:
        return replace(column, kind="number")
    numbers: Numbers | None = "dates" if numeric > 0.05 and len(some) > 20 else None
    brief = Column(at, name, some, np.ones(len(some), dtype=bool), "text", numbers)
    kind = _time_kind(brief, least=0.2)
    return replace(column, kind=kind, numbers=numbers) if kind else column


def _time_kind(column: Column, least: float) -> Kind | None:
    """Say which times a column holds, if at least a share ``least`` of its values are times."""
    stamps, enough = column.stamps, max(1, least * column.filled.sum())
    if stamps.orders["month first"] > stamps.orders["day first"]:
        stamps = replace(column, day_first=False).stamps
    dated, clocked = ~np.isnan(stamps.date), ~np.isnan(stamps.clock)
    if dated.sum() < max(enough, clocked.sum() / 2):
        return "clock" if clocked.sum() >= enough else None
    clocks = stamps.clock[dated & (stamps.clock > 0)]
    is_fixed = len(clocks) > 20 and len(np.unique(clocks)) <= 2
    return "date" if is_fixed or len(clocks) < max(1, 0.2 * dated.sum()) else "datetime"


def _may_be_time(column: Column, is_last_resort: bool) -> bool:
    if column.kind != "number" or names.NUMBER.found_in(column.words):
        return False
    return is_last_resort or names.TIME.found_in(column.words) or _is_moment_name(column.words)


def _is_moment_name(words: str) -> bool:
    return names.rank(words, names.CALL[:2] + names.DISPATCH + names.CLEAR) is not None


def _is_clock_name(words: str) -> bool:
    if names.NOT_A_NAME.found_in(words) or names.KIND.found_in(words) or words.startswith("day"):
        return False
    return (names.TIME.found_in(words) or _is_moment_name(words)) and not (
        names.COUNT.found_in(words) or names.DURATION_UNITS["minutes"].found_in(words)
    )
