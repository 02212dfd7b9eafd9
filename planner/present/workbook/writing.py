"""Stores sheets as an xlsx file, fitted and set up for printing."""

import datetime as dt
import io
import re
import textwrap
import unicodedata
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from planner.present.workbook.sheets import Cell, Sheet
from planner.present.workbook.styles import DATE_FORMATS, named_styles

_NOT_PRINTED = "This sheet is not printed unless you clear its print area."
_HEADING_ROW = 3
_LINE_POINTS, _TALLEST_POINTS = 13, 409
_PORTRAIT_CHARACTERS = 105  # the widest table that is printed upright
_TITLE_WIDTH = 1.5  # of a letter in the title, in those of a cell
_UNSTORABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A
_SAVED_AT = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


def xlsx_bytes(sheets: Iterable[Sheet]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "ambulance-planner"
    for style in named_styles():
        book.add_named_style(style)
    for sheet in sheets:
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


def _fill(page: Any, sheet: Sheet, widths: Sequence[float]) -> None:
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


def _set_up(page: Any, sheet: Sheet, widths: Sequence[float]) -> None:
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


def _widths(sheet: Sheet) -> list[float]:
    """Fit each column to its longest line, and to the longest word of its heading."""
    widths = []
    for column, heading in enumerate(sheet.headings):
        cells = {row[column] for row in sheet.rows}
        needed = [_length(line) for cell in cells for line in _shown(cell).split("\n")]
        button = 2 * sheet.is_list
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
        return DATE_FORMATS[cell.style] + "d"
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
