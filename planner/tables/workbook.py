"""Reads the sheets of a workbook as text.

calamine reads xls and ods. It holds a sheet as one full rectangle, which a stray cell far out in an
xlsx file would make too large for memory, so openpyxl reads those, row by row.
"""

import datetime as dt
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice, pairwise
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from planner.errors import InputError, suggestion
from planner.tables.header import find_header
from planner.tables.sheet import SAMPLE_ROWS, Batch, Sheet, batch_of
from planner.tables.sources import Source
from planner.tables.words import plain
from planner.wording import listed, quoted, tidy

_HALF_SECOND = dt.timedelta(milliseconds=500)
_LAST_ROW = 1_048_576  # of any sheet
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]{1,3})(\d+):[A-Z]+(\d+)\D")

_Merged = tuple[int, int, int]  # merged cells' first column from 0, and first and last row from 1


@dataclass(frozen=True)
class _Tab:
    """A sheet of an open workbook, whichever library reads it."""

    title: str
    is_visible: bool
    values: Callable[[], Iterable[Sequence[Any]]]
    merged: Callable[[], list[_Merged]]


class WorkbookSheet(Sheet):
    """One sheet. Its first rows are kept, so that a small one is read only once."""

    def __init__(self, source: Source, tab: _Tab, known: Collection[str], is_alone: bool) -> None:
        self._source, self._title = source, tab.title
        self.name = source.name if is_alone else f"{source.name} (sheet {tidy(tab.title)})"
        self.is_named = source.is_named and is_alone
        self._top = list(islice(_rows(tab), SAMPLE_ROWS))
        self.header = find_header(self.name, [row for _, row in self._top], known)

    def format(self) -> str:
        return f"{self._source.kind} workbook"

    def sample(self) -> Batch:
        return _batch(self._top[self.header.data_from :], range(len(self.header.names)))

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        if len(self._top) < SAMPLE_ROWS:
            yield _batch(self._top[self.header.data_from :], columns)
            return
        with _opened(self._source) as tabs:
            (tab,) = (tab for tab in tabs if tab.title == self._title)
            rows = islice(_rows(tab), self.header.data_from, None)
            while some := list(islice(rows, SAMPLE_ROWS)):
                yield _batch(some, columns)


def workbook_sheets(source: Source, known: Collection[str], title: str | None) -> list[Sheet]:
    """Return the sheet called ``title``, or else every visible sheet that holds something."""
    with _opened(source) as tabs:
        if title is None:
            chosen = [tab for tab in tabs if tab.is_visible and any(_rows(tab))] or tabs[:1]
        else:
            chosen = [tab for tab in tabs if plain(tab.title) == plain(title)]
            if not chosen:
                titles = [tab.title for tab in tabs]
                raise InputError(
                    f"{source.name} has no sheet {quoted(title)} (log.sheet)."
                    f"{suggestion(title, titles)} Its sheets: {listed(titles)}."
                )
        return [WorkbookSheet(source, tab, known, len(chosen) == 1) for tab in chosen]


@contextmanager
def _opened(source: Source) -> Iterator[list[_Tab]]:
    with source.seekable() as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        try:
            yield _xlsx_tabs(stream) if source.kind == "xlsx" else _calamine_tabs(stream)
        except InputError:
            raise
        except (KeyError, IndexError, ValueError, TypeError, SyntaxError, OSError, CalamineError):
            raise InputError(
                f"{source.name}: not a readable {source.kind} workbook. It may be damaged or have "
                "a password. Save it again as xlsx or CSV, without one."
            ) from None


def _xlsx_tabs(stream: IO[bytes]) -> list[_Tab]:
    import openpyxl  # slow to import, and most runs read no workbook

    def values(sheet: Any) -> Iterable[Sequence[Any]]:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
        return islice(sheet.values, _LAST_ROW)

    @cache
    def merged(sheet: Any) -> list[_Merged]:
        """Search the sheet's XML, as openpyxl reads merged cells only with all else in memory."""
        with sheet._get_source() as xml:
            blocks = pairwise(chain(iter(partial(xml.read, 1 << 20), b""), [b""]))
            found = {each for one, two in blocks for each in _MERGED.findall(one + two[:100])}
        column = openpyxl.utils.column_index_from_string
        return [(column(at.decode()) - 1, int(top), int(end)) for at, top, end in found]

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    return [
        _Tab(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(values, sheet),
            partial(merged, sheet),
        )
        for sheet in book.worksheets
    ]


def _calamine_tabs(stream: IO[bytes]) -> list[_Tab]:
    def values(title: str) -> Iterable[Sequence[Any]]:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    def merged(title: str) -> list[_Merged]:
        ranges = book.get_sheet_by_name(title).merged_cell_ranges or []
        return [(at, top + 1, end + 1) for (top, at), (end, _) in ranges]

    book = CalamineWorkbook.from_filelike(stream)
    return [
        _Tab(
            sheet.name,
            sheet.visible == SheetVisibleEnum.Visible,
            partial(values, sheet.name),
            partial(merged, sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _rows(tab: _Tab) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that hold something, each with its number.

    A cell that is merged downwards gives its value to each row beside it, as the sheet shows it.
    """
    starts = defaultdict(list)
    for at, top, end in tab.merged():
        starts[top].append((at, end))
    above: dict[int, tuple[str, int]] = {}  # by column, the merged cell's text and its last row
    for number, values in enumerate(tab.values(), start=1):
        row = [_text(value) for value in values]
        for at, (text, end) in above.items() if any(row) else ():
            if number <= end:
                row += [""] * (at + 1 - len(row))
                row[at] = row[at] or text
        above |= {at: (row[at], end) for at, end in starts.get(number, ()) if at < len(row)}
        while row and not row[-1]:
            row.pop()
        if row:
            yield number, row


def _batch(rows: Sequence[tuple[int, list[str]]], columns: Sequence[int]) -> Batch:
    return batch_of([row for _, row in rows], [number for number, _ in rows], columns)


def _text(value: Any) -> str:
    """Write a cell as text: dates and times in ISO form, to the nearest second."""
    if value is None:
        return ""
    if isinstance(value, dt.datetime):
        return (min(value, dt.datetime(9999, 1, 1)) + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, dt.date):  # calamine gives a date and time at midnight so
        return f"{value} 00:00:00"
    if isinstance(value, dt.time):
        return _text(dt.datetime.combine(dt.date.min, value))[-8:]
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
