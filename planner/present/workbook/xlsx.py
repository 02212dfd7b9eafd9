"""Worksheets of styled cells, and the xlsx file that stores them, fitted and set up to print."""

import datetime as dt
import io
import re
import textwrap
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from planner.domain.run import check_stop

_INK, _SOFT, _NAVY, _ALERT = "17263A", "55657A", "143A66", "9C3F00"
_RULE, _FIRM = Side("thin", "D5DCE5"), Side("thin", "55657A")
_FIGURES = {
    "Whole": "#,##0",
    "Decimal": "#,##0.00",
    "Money": "#,##0.00",
    "Share": "0.0%",
}
_WALL = {  # light enough to print and to write on
    "morning": "E4EFFA",
    "afternoon": "C5DCF3",
    "night": "C9C8E4",
    "open": "FBC68C",
    "carried": "EEF0F3",
    "leave": "DCEBD5",
    "free": None,
}
_DATE_FORMATS = {
    "Time": "ddd d mmm yyyy hh:mm",
    "Day": "ddd d mmm yyyy",
    "Heading day": "ddd d mmm",
}

_NOT_PRINTED = "This sheet is not printed unless you clear its print area."
_HEADING_ROW = 3
_LINE_POINTS, _TALLEST_POINTS = 13, 409
_PORTRAIT_CHARACTERS = 105  # the widest table that is printed upright
_TITLE_WIDTH = 1.5  # of a letter in the title, in those of a cell
_UNSTORABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A
_SAVED_AT = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


class Cell(NamedTuple):
    """Text, a number, a date or None, and the name of one of the workbook's styles."""

    value: Any
    style: str = "Text"


@dataclass(frozen=True)
class Worksheet:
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


class ListColumn(NamedTuple):
    heading: str
    style: str
    values: Iterable[Any]


def table_of_columns(columns: Iterable[ListColumn]) -> tuple[list[Cell], list[list[Cell]]]:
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


def _named_styles() -> Iterator[NamedStyle]:
    yield _style("Sheet title", font=_font(15, _NAVY, bold=True), border=Border(), wraps=False)
    yield _style("Sheet note", font=_font(9, _SOFT), border=Border())
    heading = {"font": _font(10, "FFFFFF", bold=True), "fill": _NAVY, "upright": "center"}
    yield _style("Heading", **heading)
    yield _style("Heading of figures", across="right", **heading)
    yield _style("Heading day", _DATE_FORMATS["Heading day"], across="center", **heading)
    yield _style("Text")
    yield _style("Time", _DATE_FORMATS["Time"])
    yield _style("Day", _DATE_FORMATS["Day"])
    yield _style("Short", "#,##0", _font(10, _ALERT, bold=True), fill="FBC68C", across="right")
    yield _style("Grave", font=_font(10, _ALERT, bold=True), fill="FFF3E6")
    yield _style("Quiet", font=_font(10, _SOFT))
    total = {"font": _font(bold=True), "border": Border(top=_FIRM, bottom=_FIRM), "fill": "EEF0F3"}
    yield _style("Total Text", **total)
    for name, number_format in _FIGURES.items():
        yield _style(name, number_format, across="right")
        yield _style(f"Total {name}", number_format, across="right", **total)

    # A firm rule opens each unit or person; any further rows of theirs go on without one.
    for suffix, top in (("", _FIRM), (" again", None)):
        border = Border(left=_RULE, right=_RULE, top=top)
        named = _font(bold=True) if top else _font(10, _SOFT)
        yield _style(f"Wall name{suffix}", font=named, border=border)
        yield _style(f"Wall group{suffix}", font=_font(10, _SOFT), border=border)
        yield _style(f"Wall hours{suffix}", border=border, across="right")
        for look, fill in _WALL.items():
            font = _font(10, _SOFT if look == "carried" else _INK, bold=look == "open")
            yield _style(f"Wall {look}{suffix}", "General", font, border, fill, across="center")


def _font(size: int = 10, colour: str = _INK, *, bold: bool = False) -> Font:
    return Font(name="Arial", size=size, color=f"FF{colour}", bold=bold)


def _style(
    name: str,
    number_format: str = "General",
    font: Font | None = None,
    border: Border | None = None,
    fill: str | None = None,
    across: str = "left",
    upright: str = "top",
    wraps: bool = True,
) -> NamedStyle:
    return NamedStyle(
        name,
        font=font or _font(),
        fill=PatternFill("solid", f"FF{fill}") if fill else PatternFill(),
        border=border or Border(bottom=_RULE),
        alignment=Alignment(across, upright, wrap_text=wraps, indent=int(across == "right")),
        number_format=number_format,
    )


def xlsx_bytes(sheets: Sequence[Worksheet]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "ambulance-planner"
    used = {cell.style for sheet in sheets for row in (sheet.headings, *sheet.rows) for cell in row}
    for style in _named_styles():
        if style.name in used or style.name.startswith("Sheet"):  # adding one is slow
            book.add_named_style(style)
    for sheet in sheets:
        check_stop()
        page, widths = book.create_sheet(sheet.name), _widths(sheet)
        _fill(page, sheet, widths)
        _set_up(page, sheet, widths)
    draft = io.BytesIO()
    _InMemory(book, zipfile.ZipFile(draft, "w")).save()
    return _timeless(draft)


class _InMemory(ExcelWriter):
    """Saves a workbook of plain cells without touching the disk.

    ``Workbook.save`` puts each sheet, pay included, in a temporary file. On a full disk that fails
    before the plan's folder is reached, and leaves a generator that prints a traceback.
    """

    def write_worksheet(self, page: Any) -> None:
        writer = WorksheetWriter(page, io.BytesIO())
        writer.write()
        page._drawing, page._rels = None, writer._rels
        self._archive.writestr(page.path[1:], writer.read())
        self.manifest.append(page)


def _fill(page: Any, sheet: Worksheet, widths: Sequence[float]) -> None:
    _put(page, 1, 1, Cell(sheet.title, "Sheet title"))
    note = sheet.note if sheet.is_printed else f"{sheet.note} {_NOT_PRINTED}"
    _put(page, 2, 1, Cell(note, "Sheet note"))
    page.row_dimensions[1].height = 22
    page.row_dimensions[2].height = _height([Cell(note)], [sum(widths)])
    if len(widths) > 1:
        page.merge_cells(start_row=2, end_row=2, start_column=1, end_column=len(widths))
    for row, cells in enumerate([sheet.headings, *sheet.rows], _HEADING_ROW):
        for column, cell in enumerate(cells, 1):
            _put(page, row, column, cell)
        page.row_dimensions[row].height = _height(cells, widths)


def _put(page: Any, row: int, column: int, cell: Cell) -> None:
    """Write one cell. Text stays text, even if it is later edited."""
    target = page.cell(row, column)
    if isinstance(cell.value, str):
        text = _UNSTORABLE.sub("\N{REPLACEMENT CHARACTER}", cell.value)
        target.value = _LIKE_AN_ESCAPE.sub("_x005F_", text)
        target.data_type, target.style = "s", cell.style
        if text.startswith(("=", "+", "-", "@", "#", "'")):
            target.quotePrefix = True
    else:
        target.style, target.value = cell.style, cell.value


def _set_up(page: Any, sheet: Worksheet, widths: Sequence[float]) -> None:
    for column, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(column)].width = width
    page.freeze_panes = f"{get_column_letter(sheet.frozen + 1)}{_HEADING_ROW + 1}"
    if sheet.is_list and sheet.rows:
        corner = f"{get_column_letter(len(widths))}{_HEADING_ROW + len(sheet.rows)}"
        page.auto_filter.ref = f"A{_HEADING_ROW}:{corner}"
    page.sheet_view.showGridLines = False
    if sheet.is_printed:
        page.print_title_rows = f"1:{_HEADING_ROW}"
        page.print_area = page.dimensions
    else:  # a file cannot mark a sheet as not for printing, but its print area may be a blank cell
        page.print_area = f"A{page.max_row + 2}"
    page.page_setup.paperSize = page.PAPERSIZE_A4
    is_wide = sheet.even_from is not None or sum(widths) > _PORTRAIT_CHARACTERS
    page.page_setup.orientation = "landscape" if is_wide else "portrait"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToWidth, page.page_setup.fitToHeight = 1, 0
    margins = page.page_margins
    margins.left = margins.right = margins.top = 0.4
    margins.bottom, margins.footer = 0.6, 0.3
    page.oddFooter.right.text = "&A, page &P of &N"


def _widths(sheet: Worksheet) -> list[float]:
    """Fit each column to its longest line, and to the longest word of its heading."""
    widths = []
    for column, heading in enumerate(sheet.headings):
        cells = {row[column] for row in sheet.rows}
        needed = [_length(line) for cell in cells for line in _shown(cell).split("\n")]
        button = 2 if sheet.is_list else 0  # room for the filter's
        needed += [_length(word) + button for word in _shown(heading).split()]
        widths.append(min(max([7, *needed]), sheet.widest) + 2.0)
    if (first := sheet.even_from) is not None:
        widths[first:] = [max(16, *widths[first:])] * len(widths[first:])
    if sheet.is_printed:  # printing cuts off a title that is wider than the table
        widths[-1] += max(_TITLE_WIDTH * _length(sheet.title) - sum(widths), 0)
    return widths


def _height(cells: Sequence[Cell], widths: Sequence[float]) -> float:
    """Return a row's height in points, since not every program fits wrapped text by itself."""
    lines = (
        sum(_wrapped(line, width - 2) for line in cell.value.split("\n"))
        for cell, width in zip(cells, widths, strict=True)
        if isinstance(cell.value, str)
    )
    return min(_LINE_POINTS * max(lines, default=1) + 4, _TALLEST_POINTS)


def _wrapped(line: str, width: float) -> int:
    """Count the lines that a line of text wraps to."""
    length = _length(line)
    return (
        1 if length <= width else len(textwrap.wrap(line, max(int(width * len(line) / length), 1)))
    )


def _shown(cell: Cell) -> str:
    """Return text about as long as the cell looks."""
    if isinstance(cell.value, dt.date):
        return _DATE_FORMATS[cell.style] + "d"
    if isinstance(cell.value, int | float):
        return f"{cell.value:,.2f}"
    return cell.value or ""


def _length(text: str) -> float:
    """Measure text in digits' widths, of which capitals and East Asian letters take more."""
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide + 0.3 * sum(map(str.isupper, text))


def _timeless(draft: io.BytesIO) -> bytes:
    """Pack the file again without the time at which it was saved."""
    out = io.BytesIO()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "docProps/core.xml":
                content = _SAVED_AT.sub(b"", content)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()
