"""Opens whatever the user points at as tables."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from planner.tables.delimited import TextSheet
from planner.tables.parquet import ParquetSheet
from planner.tables.sheet import Sheet
from planner.tables.sources import find_sources
from planner.tables.workbook import workbook_sheets


def open_sheets(
    paths: Sequence[str | Path],
    *,
    known: Collection[str] = (),
    encoding: str | None = None,
    title: str | None = None,
) -> Iterator[Sheet]:
    """Yield every table in some files, folders and patterns.

    Parameters
    ----------
    known
        Squashed column names that help to find the header.
    encoding
        That of text files which are neither marked nor UTF-8.
    title
        The one sheet to read from each workbook.
    """
    for source in find_sources(paths):
        if source.kind in ("xlsx", "xls", "ods"):
            yield from workbook_sheets(source, known, title)
        elif source.kind == "parquet":
            yield ParquetSheet(source)
        else:
            yield TextSheet(source, known, encoding)
