"""Reads CSV and its relatives in blocks, keeping only the columns asked for."""

import re
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.csv

from planner.errors import InputError
from planner.tables import limits
from planner.tables.dialect import RowMender, find_dialect
from planner.tables.encoding import Decoder
from planner.tables.header import SEARCHED_ROWS, find_header
from planner.tables.sheet import SAMPLE_ROWS, Batch, Sheet, batch_of
from planner.tables.sources import Source, reading, unreadable_kind
from planner.wording import quoted

BLOCK_BYTES = 4 * limits.MB
_BLOCKS_AHEAD = 2

Part = TypeVar("Part")


class TextSheet(Sheet):
    """A text file with one row to a line."""

    def __init__(self, source: Source, known: Collection[str], encoding: str | None) -> None:
        self.name, self.is_named = source.name, source.is_named
        self._source, self._encoding = source, encoding
        start = next(self._blocks(limits.MB), b"")
        _check_is_text(self.name, start)
        lines = _lines(b"\n".join(start.split(b"\n", 2 * SEARCHED_ROWS)[: 2 * SEARCHED_ROWS]))
        self._dialect = find_dialect(lines, known)
        top = self._dialect.records(lines[: 2 * SEARCHED_ROWS], limits.MAX_COLUMNS, is_last=True)
        rows = [self._dialect.cells(row) for row in top.rows]
        self.header = find_header(self.name, rows, known)
        self._top_rows = rows[self.header.data_from :]
        self._lines_above = [*top.starts, top.lines_used][self.header.data_from]

    def format(self) -> str:
        separator = self._dialect.separator
        between = "tabs" if separator == "\t" else quoted(separator)
        return f"text, {self._decoder.encoding}, separated by {between}"

    def guessed_encoding(self) -> str | None:
        return self._decoder.encoding if self._decoder.is_guess else None

    def sample(self) -> Batch:
        columns = range(len(self.header.names))
        first = next(self._batches(columns, self._blocks(limits.MB)), batch_of([], [], columns))
        cells = {at: column[:SAMPLE_ROWS] for at, column in first.columns.items()}
        return replace(first, columns=cells, lines=first.lines[:SAMPLE_ROWS])

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        return _read_ahead(self._batches(columns, _read_ahead(self._blocks(BLOCK_BYTES))))

    def _batches(self, columns: Sequence[int], blocks: Iterator[bytes]) -> Iterator[Batch]:
        line, unfinished = 1, b""
        separator, quote = self._dialect.separator.encode(), self._dialect.quote.encode()
        blank = re.compile(b"[%b \r\n]*" % re.escape(separator))
        for block in blocks:
            while line <= self._lines_above and block:
                block, line = re.split(rb"\r*\n|\r", block, maxsplit=1)[1], line + 1
            if self._dialect.is_spaced:  # pyarrow knows a quote only right after a separator
                block = block.replace(separator + b" " + quote, separator + quote)
            block = unfinished + block
            if blank.fullmatch(block):
                line += block.count(b"\n")
            elif (batch := self._split(block, columns, line)) is not None:
                line, unfinished = line + len(batch), b""
                yield batch
            else:
                batch, used, unfinished = self._split_with_care(block, columns, line, False)
                line += used
                yield batch
            if len(unfinished) > limits.MAX_LINE_BYTES:
                raise self._too_long(line)
            limits.check_rows(self.name, line, 2 * limits.MAX_LOG_ROWS)
        if unfinished:
            yield self._split_with_care(unfinished, columns, line, True)[0]

    def _blocks(self, size: int) -> Iterator[bytes]:
        """Yield the file as UTF-8, in blocks of whole lines."""
        with reading(self.name), self._source.open() as stream:
            raw = stream.read(size)
            self._decoder = decoder = Decoder(self.name, raw, self._encoding)
            rest, total = b"", 0
            while raw:
                total += len(raw)
                limits.check_unpacked(self.name, self._source.stored_bytes, total)
                new, raw = decoder.narrowed(raw), stream.read(size)
                if not raw:
                    new = (new + decoder.narrowed(b"")).rstrip(b"\x1a")  # DOS ends a file so
                    new += b"" if new.endswith(b"\n") else b"\n"
                end = new.rfind(b"\n") + 1 or new.rfind(b"\r", 0, -1) + 1
                block = b"".join((rest, memoryview(new)[:end])) if end else b""
                rest = new[end:] if end else rest + new
                if _has_long_line(block) or _has_long_line(rest):
                    raise self._too_long(None)
                if block:
                    yield decoder.utf8(block)

    def _too_long(self, line: int | None) -> InputError:
        return InputError(
            f"{self.name}: {f'line {line}' if line else 'a line'} is longer than the limit of "
            f"{limits.MAX_LINE_BYTES // limits.MB} MB. Check that the file is a table, with one "
            "row to a line."
        )

    def _split(self, block: bytes, columns: Sequence[int], line: int) -> Batch | None:
        """Split a block in which each line is one row; return None for any other block."""
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :].decode().rstrip("\r\n")
        if self._dialect.is_open(last_line):
            return None
        table, ragged = self._parse(block, columns)
        rows = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        if table.num_rows + len(ragged) != rows:
            return None
        return self._batch(block, columns, table, ragged, np.arange(line, line + rows))

    def _split_with_care(
        self, block: bytes, columns: Sequence[int], line: int, is_last: bool
    ) -> tuple[Batch, int, bytes]:
        """Split any block; also return the lines used and those of an unfinished last row."""
        lines = _lines(block)
        records = self._dialect.records(lines, len(self.header.names), is_last)
        unfinished = "".join(text + "\n" for text in lines[records.lines_used :]).encode()
        if not records.rows:
            return batch_of([], [], columns), 0, unfinished
        even = ("\n".join(records.rows) + "\n").encode()
        numbers = np.array(records.starts) + line
        batch = self._batch(even, columns, *self._parse(even, columns), numbers)
        mended = sorted({*batch.mended, *(line + slip for slip in records.slips)})
        return replace(batch, mended=mended), records.lines_used, unfinished

    def _parse(self, block: bytes, columns: Sequence[int]) -> tuple[pa.Table, dict[int, str]]:
        """Return the rows that are as wide as the header, and the text of the others by place."""
        ragged = {}

        def set_aside(row: Any) -> str:
            ragged[row.number - 1] = row.text
            return "skip"

        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=[str(at) for at in range(len(self.header.names))],
                use_threads=False,
                block_size=len(block) + 1,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._dialect.separator,
                quote_char=self._dialect.quote,
                escape_char="\\" if self._dialect.backslash else False,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=[str(at) for at in columns],
                column_types={str(at): pa.string() for at in columns},
                check_utf8=False,
            ),
        )
        return table, ragged

    def _batch(
        self,
        block: bytes,
        columns: Sequence[int],
        table: pa.Table,
        ragged: dict[int, str],
        lines: np.ndarray,
    ) -> Batch:
        cells = {at: _whole(table[str(at)]) for at in columns}
        mended = []
        if ragged:
            fitted = [self._mender.fit(self._dialect.cells(text)) for text in ragged.values()]
            mended = [int(lines[at]) for at, fit in zip(ragged, fitted, strict=True) if fit[1]]
            extra = batch_of([row for row, _ in fitted], [], columns).columns
            is_ragged = np.zeros(len(lines), dtype=bool)
            is_ragged[list(ragged)] = True
            order = np.argsort(np.argsort(is_ragged, kind="stable"))
            cells = {at: pa.concat_arrays([cells[at], extra[at]]).take(order) for at in columns}

        @cache
        def line_starts() -> np.ndarray:
            return np.append(0, np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1)

        def whole_row(row: int) -> list[str]:
            start, end = line_starts()[row : row + 2]
            return self._dialect.cells(block[start:end].decode().rstrip("\r\n"))

        return Batch(cells, lines, whole_row, mended)

    @cached_property
    def _mender(self) -> RowMender:
        return RowMender(self._top_rows, len(self.header.names), self._dialect.separator)


def _read_ahead(parts: Iterator[Part]) -> Iterator[Part]:
    """Make the next parts of a file on another core while the caller works on this one."""
    with ThreadPoolExecutor(1) as helper:
        coming = [helper.submit(next, parts, None) for _ in range(_BLOCKS_AHEAD)]
        while (part := coming.pop(0).result()) is not None:
            coming.append(helper.submit(next, parts, None))
            yield part


def _whole(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _lines(block: bytes) -> list[str]:
    text = block.decode().replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\n").split("\n")


def _has_long_line(block: bytes) -> bool:
    at = 0
    while len(block) - at > limits.MAX_LINE_BYTES:
        reach = at + limits.MAX_LINE_BYTES + 1
        at = block.rfind(b"\n", at, reach) + 1 or block.rfind(b"\r", at, reach) + 1
        if not at:
            return True
    return False


def _check_is_text(name: str, start: bytes) -> None:
    opening = start[:2000].lstrip().lower()
    if opening.startswith((b"<?xml", b"<!doctype", b"<html", b"<table")):
        raise unreadable_kind(name, "a web page or XML")
    if re.match(rb'(\[\s*)?\{\s*"', opening):
        raise unreadable_kind(name, "JSON")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", opening)) > len(opening) / 50:
        raise unreadable_kind(name, "not a text file or a workbook but binary data")
