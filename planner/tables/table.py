"""The small tables that users edit in a spreadsheet: forecasts, requirements, shifts, staff."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from planner.arrays import Floats
from planner.domain.notice import Notice, caution, note
from planner.errors import InputError, suggestion
from planner.journal import reading
from planner.tables import limits, zones
from planner.tables.header import BLANK, TOTALS, Row, is_value
from planner.tables.numbers import decimal_mark, is_ambiguous, read_number, read_places
from planner.tables.opening import open_sheets
from planner.tables.sheet import Sheet
from planner.tables.stamps import Stamps, clock_numbers, proven_day_first, read_stamps
from planner.tables.words import as_written, plain, squashed
from planner.tables.zones import DAY
from planner.wording import listed, quoted, tidy

# Labels that name no person or place. The other words for a sum or a mean do, in some language.
_SURE_LABEL = re.compile(r"tota|gesamt|\b(rows?|records?)\b")
_SHOWN_TO = 0.51  # a sum or a mean may be shown rounded to a whole number


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, as text until they are asked for as something else.

    Attributes
    ----------
    lines
        Each row's line number in the file.
    unknown
        The headers that matched no wanted column.
    notices
        Rows skipped and guesses made. Reading a column can add one.
    headers
        How the file spells each wanted column that it has.
    """

    path: Path
    lines: list[int]
    unknown: list[str]
    notices: list[Notice]
    headers: dict[str, str]
    cells: dict[str, list[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def unused_columns(self) -> list[Notice]:
        """Return a notice for each of the ``unknown`` headers."""
        return [caution("table_column_unused", path=self.path, column=c) for c in self.unknown]

    def text(self, column: str) -> list[str]:
        """Return a column's trimmed text, which is all blank if the column is absent."""
        return list(self.cells.get(column, [""] * len(self)))

    def error(self, row: int, column: str, problem: str) -> InputError:
        """Return an error about one cell; ``row`` counts the table's rows from 0."""
        value = tidy(self.text(column)[row])[:80]
        header = self.headers.get(column, column)
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {quoted(header)}"
            f" is {quoted(value) if value else 'blank'}: {problem}"
            + ("" if problem.endswith((".", "?")) else ".")
        )

    def numbers(self, column: str, *, blank: float | None = None) -> np.ndarray:
        """Return a column of numbers. A blank cell becomes ``blank``, or an error without one."""
        texts = self.text(column)
        mark = decimal_mark(set(texts))
        if mark is None and any(map(is_ambiguous, texts)):
            mark = self._mark_from_others(column)
        values = np.array([read_number(text, mark or ".") for text in texts], dtype=float)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if texts[row] or blank is None:
                raise self.error(row, column, "write a number, such as 12 or 7.5")
            values[row] = blank
        return values

    def times(
        self,
        column: str,
        zone: str | None,
        *,
        day_first: bool | None = None,
        blank_ok: bool = False,
    ) -> pd.DatetimeIndex:
        """Return a column of dates and times: in ``zone``, or as the clock shows them without one.

        A date alone is its midnight, and an allowed blank is NaT. A time in the hour that the
        clocks repeat is the first one, unless the row above is already as late.
        """
        texts = self.text(column)
        stamps = self._stamps(column, day_first)
        seconds = stamps.moment
        for row in np.flatnonzero(np.isnan(seconds)).tolist():
            if texts[row] or not blank_ok:
                raise self.error(row, column, "write a date and time, such as 2027-01-04 07:00")
        if zone:
            first, last = zones.to_utc(seconds, zone)
            has_offset = ~np.isnan(stamps.offset)
            seconds = np.where(has_offset, seconds - stamps.offset, first)
            for row in np.flatnonzero((last > first) & ~has_offset).tolist():
                if row and first[row] <= seconds[row - 1] <= last[row]:
                    seconds[row] = last[row]
        elif not np.isnan(stamps.offset).all():
            self._note(caution("table_offsets_ignored", path=self.path))
        times = zones.instants(np.nan_to_num(seconds), zone)
        return pd.DatetimeIndex(times.where(~np.isnan(seconds)))

    def clocks(self, column: str) -> np.ndarray:
        """Return a column of clock times as whole minutes past midnight; 24:00 is 1440."""
        minutes = []
        for row, text in enumerate(self.text(column)):
            number = read_number(text)
            numbers = None if math.isnan(number) else clock_numbers(np.array([number]))
            if numbers == "hours" and re.fullmatch(r"\d+\.[0-5]\d", text):
                numbers = None  # 7.30 is half past seven
            elif numbers == "hours" and len(text) == 4 and text.isdigit():
                numbers = "hhmm"
            clock = read_stamps(pa.array([text]), numbers=numbers).clock[0]
            if math.isnan(clock):
                raise self.error(row, column, "write a clock time, such as 07:00 or 19:30")
            minutes.append(round(clock / 60))
        return np.array(minutes, dtype=int)

    def places(self, column: str) -> Floats:
        """Return a row each of north and east, from cells that hold both. Others give NaN."""
        cells = [text.strip("[ ]") for text in self.text(column)]
        return np.array(read_places(pa.array(cells, pa.string())))

    def _note(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _mark_from_others(self, column: str) -> str:
        texts = self.text(column)
        row = next(row for row, text in enumerate(texts) if is_ambiguous(text))
        mark = decimal_mark({text for cells in self.cells.values() for text in cells})
        if mark is None and "," in texts[row]:
            raise self.error(
                row, column, "the comma could mark thousands or decimals; write 1250 or 1.25"
            )
        return mark or "."

    def _stamps(self, column: str, day_first: bool | None) -> Stamps:
        """Read dates in the order that they prove, else the one given, else the one that runs."""
        cells = pa.array(self.text(column), pa.string())
        by_day, by_month = (read_stamps(cells, first, "dates") for first in (True, False))
        orders = by_day.orders
        if (proven := proven_day_first(orders)) is not None:
            return by_day if proven else by_month
        if day_first is not None or not orders["either"]:
            return by_month if day_first is False else by_day
        for stamps in (by_day, by_month):
            days = np.unique(stamps.date[~np.isnan(stamps.date)])
            if len(days) >= 5 and (np.diff(days) == DAY).all():
                self._note(
                    note("table_date_order_guessed", path=self.path, day_first=stamps is by_day)
                )
                return stamps
        raise self.error(
            int(np.argmax(np.abs(by_day.date - by_month.date) > 0)),
            column,
            "the day or the month could come first; write dates as 2027-01-04, "
            "or set day_first = true or false under [log]",
        )


def read_table(
    path: str | Path, columns: Mapping[str, Sequence[str]], required: Sequence[str] = ()
) -> Table:
    """Read a small table from any kind of file that a call log can be.

    Parameters
    ----------
    columns
        Each wanted column with its other accepted spellings, the preferred ones first. Case,
        accents, spacing and punctuation never matter.
    required
        The wanted columns that must be there. Of several sheets, the first with them all is read.
    """
    with reading(path):  # it may lie in a plan's folder, whose last write may have been cut short
        return _read_table(path, columns, required)


def _read_table(
    path: str | Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Table:
    if Path(path).is_dir():
        raise InputError(f"{path}: this is a folder. Give the table's own file.")
    spellings = {name: [squashed(s) for s in (name, *others)] for name, others in columns.items()}
    sheets = list(open_sheets([path], known={s for some in spellings.values() for s in some}))
    placed = [(sheet, _places(sheet, spellings)) for sheet in sheets]
    sheet, places = max(placed, key=lambda pair: sum(name in pair[1] for name in required))
    names = sheet.header.names
    if not names:
        raise InputError(f"{path}: the file is empty. It needs the columns {listed(required)}.")
    for name in required:
        if name not in places:
            raise InputError(
                f"{path}: there is no column {quoted(name)}.{suggestion(name, names)} The columns "
                f"are {listed(names)}. Head one of them {quoted(name)}."
            )
    for name, at in places.items():
        twins = [h for h in names if squashed(h.removesuffix(" (2)")) == squashed(names[at])]
        if len(twins) > 1:
            raise InputError(f"{path}: two columns are headed {quoted(name)}. Remove one.")
    lines, cells, notices = _read_rows(Path(path), sheet, places)
    if len(sheets) > 1:
        notices.append(
            caution("table_among_several", path=path, tables=len(sheets), sheet=sheet.name)
        )
    others = [name for at, name in enumerate(names) if at not in places.values()]
    unknown = [name for name in others if not re.fullmatch(r"Column \d+", name)]
    headers = {name: names[at] for name, at in places.items()}
    return Table(Path(path), lines, unknown, notices, headers, cells)


def _places(sheet: Sheet, spellings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Give each wanted column its place. A column's own name beats another's second spelling."""
    headers = [squashed(name) for name in sheet.header.names]
    choices = [(rank, name, s) for name, some in spellings.items() for rank, s in enumerate(some)]
    places: dict[str, int] = {}
    for _, name, spelling in sorted(choices, key=lambda choice: choice[0]):
        if spelling in headers and headers.index(spelling) not in places.values():
            places.setdefault(name, headers.index(spelling))
    return places


class _Row(NamedTuple):
    line: int
    whole: Sequence[str]
    wanted: dict[str, str]
    sounds_like_total: bool


def _lines_of_totals(rows: Sequence[_Row]) -> set[int]:
    data = [row.whole for row in rows if not row.sounds_like_total]
    totals: set[int] = set()
    above: list[Sequence[str]] = []
    for row in rows:
        if not row.sounds_like_total:
            above.append(row.whole)
        elif _is_total(row.whole, data, above):
            totals.add(row.line)
            above = []
    return totals


def _is_total(row: Row, data: Sequence[Row], above: Sequence[Row]) -> bool:
    """Say whether a row that is labelled like a total is one, and no name such as SoMa or Suma.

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


def _read_rows(
    path: Path, sheet: Sheet, places: Mapping[str, int]
) -> tuple[list[int], dict[str, list[str]], list[Notice]]:
    found: list[_Row] = []
    fitted: list[int] = []
    skipped: dict[str, list[int]] = defaultdict(list)
    for batch in sheet.batches(sorted({0, *places.values()})):
        limits.check_rows(str(path), len(found) + len(batch), limits.MAX_TABLE_ROWS)
        texts = {name: batch.text(at).to_pylist() for name, at in places.items()}
        fitted += batch.mended
        for row, line in enumerate(batch.lines.tolist()):
            whole = batch.whole_row(row)
            kind = sheet.header.not_data(whole, f"{path}, line {line}")
            if kind in (None, TOTALS):
                wanted = {name: tidy(as_written(texts[name][row])) for name in places}
                found.append(_Row(line, whole, wanted, sounds_like_total=kind == TOTALS))
            elif kind != BLANK:
                skipped[kind].append(line)
    if totals := _lines_of_totals(found):
        skipped[TOTALS] = sorted(totals)
    notices = [caution("table_rows_fitted", path=path, lines=fitted)] if fitted else []
    for kind, lines in skipped.items():
        notices.append(note("table_rows_skipped", path=path, kind=kind, lines=lines))
    if encoding := sheet.guessed_encoding():
        notices.append(note("table_encoding_guessed", path=path, encoding=encoding))
    kept = [row for row in found if row.line not in totals]
    cells = {name: [row.wanted[name] for row in kept] for name in places}
    return [row.line for row in kept], cells, notices
