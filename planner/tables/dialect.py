"""How a text table separates and quotes its cells, and what to do with rows that break the rule."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from planner.tables.header import SEARCHED_ROWS, Row, known_names

_SEPARATORS = "\t;|,~^"  # on a tie, the one that is less likely to be part of a value
_MAX_CELL_LINES = 200


@dataclass(frozen=True)
class Dialect:
    """A file's separator and quote.

    With ``backslash``, one protects a quote inside a cell. If it ``is_spaced``, a space follows
    each separator.
    """

    separator: str = ","
    quote: str = '"'
    backslash: bool = False
    is_spaced: bool = False

    def cells(self, line: str) -> list[str]:
        """Split one line."""
        if self.quote not in line:
            return line.split(self.separator)
        reader = csv.reader(
            [line],
            delimiter=self.separator,
            quotechar=self.quote,
            escapechar="\\" if self.backslash else None,
            skipinitialspace=True,
        )
        try:
            return next(reader)
        except csv.Error:  # a cell longer than the csv module allows
            return line.split(self.separator)

    def is_open(self, line: str) -> bool:
        """Whether a line ends inside a quoted cell."""
        return self.quote in line and not self._closed.fullmatch(line)

    def records(self, lines: Sequence[str], width: int, is_last: bool) -> "JoinedLines":
        """Join the lines of cells that hold line breaks, so that each row is one line.

        A quote that never closes, or closes only after swallowing whole rows, is a typing slip
        and is dropped. Unless the lines are the file's last, an unfinished row is left over.
        """
        rows, starts, slips = [], [], []
        at = 0
        while at < len(lines):
            row, end = lines[at], at + 1
            if self.is_open(row):
                row, end = self._joined(lines, at)
                if self.is_open(row) and end == len(lines) and not is_last:
                    break
                if not self._is_one_row(row, lines[at:end], width):
                    row, end = self._without_last_quote(lines[at]), at + 1
                    slips.append(at)
            rows.append(row)
            starts.append(at)
            at = end
        return JoinedLines(rows, starts, slips, at)

    def _joined(self, lines: Sequence[str], at: int) -> tuple[str, int]:
        row, end = lines[at], at + 1
        while end < min(len(lines), at + _MAX_CELL_LINES):
            row, end = f"{row} {lines[end]}", end + 1
            if self.quote in lines[end - 1] and not self.is_open(row):
                break
        return row, end

    def _is_one_row(self, row: str, parts: Sequence[str], width: int) -> bool:
        all_whole = width > 2 and all(p.count(self.separator) >= width - 1 for p in parts if p)
        return not all_whole and bool(self._well_quoted.fullmatch(row))

    def _without_last_quote(self, line: str) -> str:
        while self.is_open(line):
            line = "".join(line.rsplit(self.quote, 1))
        return line

    @cached_property
    def _closed(self) -> re.Pattern[str]:
        return self._line_pattern(after_quote=f"[^{re.escape(self.separator)}]*+")

    @cached_property
    def _well_quoted(self) -> re.Pattern[str]:
        return self._line_pattern(after_quote=" *+")

    def _line_pattern(self, after_quote: str) -> re.Pattern[str]:
        s, q = re.escape(self.separator), self.quote
        inside = rf"[^{q}\\]++|\\.|{q}{q}" if self.backslash else f"[^{q}]++|{q}{q}"
        cell = f"(?:{q}(?:{inside})*+{q}{after_quote}|(?!{q})[^{s}]*+)"
        return re.compile(f"{cell}(?:{s}{cell})*+")


@dataclass(frozen=True)
class JoinedLines:
    """Rows of one line each, with the lines (from 0) where they start and where quotes slipped."""

    rows: list[str]
    starts: list[int]
    slips: list[int]
    lines_used: int


def find_dialect(lines: Sequence[str], known: Collection[str]) -> Dialect:
    """Choose the separator that gives the most known names, then the most even rows."""
    lines = [line for line in lines[:SEARCHED_ROWS] if line.strip()]
    text = "\n".join(lines)
    single = len(re.findall(r"(?m)(?:^|[,;\t|])'[^'\n]*'(?=$|[,;\t|])", text))
    quote = "'" if single > text.count('"') and 2 * single >= len(lines) else '"'
    backslash = bool(re.search(rf"\\{quote}[^,;\t|\n{quote}]", text))

    def separated_by(separator: str) -> Dialect:
        is_spaced = text.count(separator + " ") > 0.8 * text.count(separator)
        return Dialect(separator, quote, backslash, is_spaced)

    declared = re.match(r'"?sep=([!-~\t])', text, re.IGNORECASE)
    if declared and declared[1] not in (quote, "\\"):
        return separated_by(declared[1])

    def merit(dialect: Dialect) -> tuple[int, float]:
        rows = [dialect.cells(line) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        split = sum(widths.values())
        evenness = split + max(widths.values(), default=0) / 2 if 4 * split > len(rows) else 0
        hits = max((known_names(row, known) for row in rows[:30]), default=0)
        return hits, evenness or (0.5 if dialect.separator == "," else 0)

    present = [separator for separator in _SEPARATORS if separator in text or separator == ","]
    return max(map(separated_by, present), key=merit)


class RowMender:
    """Fits rows with too many or too few cells to the header.

    An unquoted separator inside a cell pushes every later cell to the right. The cell that was
    split is taken to be the one whose joining makes the row look most like the even rows.
    """

    def __init__(self, rows: Sequence[Row], width: int, separator: str) -> None:
        even = [row for row in rows if len(row) == width]
        self._width, self._separator = width, separator
        self._values = [{row[at].strip() for row in even} for at in range(width)]
        self._shapes = [set(map(_shape, values)) for values in self._values]

    def fit(self, row: list[str]) -> tuple[list[str], bool]:
        """Return the row at the header's width, and whether any text had to be moved or cut."""
        width, extra = self._width, len(row) - self._width
        if extra <= 0:
            return row + [""] * -extra, False
        left = [0, *accumulate(self._likeness(at, row[at]) for at in range(width))]
        right = [0, *accumulate(self._likeness(at, row[at + extra]) for at in range(width))]

        def joined(at: int) -> str:
            return self._separator.join(row[at : at + extra + 1])

        def merit(at: int) -> tuple[int, int, int]:
            own = self._likeness(at, joined(at))
            if any("a" in shape for shape in self._shapes[at]):  # free text can be anything
                own = max(own, min(2, self._likeness(at, row[at])))
            return left[at] + own + right[-1] - right[at + 1], len(self._values[at]), at

        split = max(range(width), key=merit)
        if self._separator == "," and re.fullmatch(r"\s*\d+,\d+\s*", joined(width - 1)):
            split = width - 1 if left[-1] >= merit(split)[0] else split  # a decimal comma
        elif left[-1] >= merit(split)[0]:
            return row[:width], any(cell.strip() for cell in row[width:])
        return [*row[:split], joined(split), *row[split + extra + 1 :]], True

    def _likeness(self, column: int, cell: str) -> int:
        """Score a cell from 3, if the column has that very value, down to 0 if nothing like it."""
        cell, shapes = cell.strip(), self._shapes[column]
        if cell in self._values[column]:
            return 3
        if (shape := _shape(cell)) in shapes:
            return 2
        return int(not cell or any(seen[:1] == shape[:1] for seen in shapes))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+(?:[ ,'-]+[^\W\d]+)*", "a", cell))
