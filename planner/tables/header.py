"""Tells a table's header from the titles above it, and its data from totals and page breaks."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from planner.errors import InputError
from planner.tables.limits import MAX_COLUMNS
from planner.tables.words import PLACEHOLDERS, plain, squashed
from planner.wording import tidy

Row = Sequence[str]

SEARCHED_ROWS = 200
BLANK = "blank row"
REPEATED_HEADER = "repeated header or title"
TOTALS = "totals row"
NOTE = "note or units row"

_TIME = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d[- ]?[A-Za-z]{3}[- ]?\d\d")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
_TIME_NAME = re.compile(r"date|time|fecha|hora|heure|zeit|tijd|datum|hour|start|clear|avail|ed\b")
_TOTAL = re.compile(
    r"\W*((grand |sub-? ?|eind)?tota(ls?|les|ux|al|is)|sum|summe|gesamt\w*|insgesamt|somme|suma"
    r"|soma|average|count|(record|row) count|\d[\d,.]* (rows?|records?))\b"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|%|#|n|s|h|m|km|kg|sec|min|text|units?|[dmyhs]+([-/.: ]+[dmyhs]+)+"
)
_REMARK = re.compile(r"```\w*$|[-=_ ]{3,}$|# |end of |page \d|(generated|printed|exported)\b")


@dataclass(frozen=True)
class Header:
    """A table's column names and where they stand.

    Attributes
    ----------
    names
        One for each column, all different. A column without a name is ``Column 3``.
    data_from
        How many rows come before the data.
    above
        Those rows, as `_key` gives them, to know them when a new page repeats them.
    """

    names: tuple[str, ...]
    data_from: int
    above: tuple[tuple[str, ...], ...] = ()

    def not_data(self, row: Row, where: str) -> str | None:
        """Say what a row is if it is no data; ``where`` names its file and line.

        `TOTALS` goes by the label alone. It is for a row that could not be read as data anyway;
        `read_table` checks the figures of any other.
        """
        cells = _filled(row)
        if not cells:
            return BLANK
        first = plain(cells[0])
        if self.above and any(squashed(first) in key for key in self.above):
            key = _key(cells)
            if key in self.above:
                return REPEATED_HEADER
            if sorted(key) == sorted(self.above[-1]):
                raise InputError(
                    f"{where}: the header comes again with its columns in another order. "
                    "Keep each export in a file of its own and give them all."
                )
        if _TOTAL.match(first) and all(map(is_value, cells[1:])):
            return TOTALS
        if all(_REMARK.match(plain(cell)) for cell in cells) or _is_units(cells):
            return NOTE
        return None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, date or time rather than a name."""
    return bool(_NUMBER.fullmatch(cell.strip()) or _TIME.search(cell))


def find_header(name: str, rows: Sequence[Row], known: Collection[str] = ()) -> Header:
    """Find the header among a table's first rows; ``known`` holds squashed names to look for."""
    rows = rows[:SEARCHED_ROWS]
    at = _header_row(rows, known)
    below = [row for row in rows[0 if at is None else at + 1 :] if _filled(row)]
    usual = Counter(map(len, below)).most_common(1)[0][0] if below else 0
    if at is None:
        return header_of(name, [""] * usual)
    names = list(rows[at])
    while len(names) > max(usual, 1) and not names[-1].strip():
        names.pop()
    wide = [row for row in below if len(row) == usual > len(names)]
    if wide and len(wide) >= 0.9 * len(below) and usual <= MAX_COLUMNS:
        names = _widened(names, wide)
    above = tuple(_key(_filled(row)) for row in rows[: at + 1] if _filled(row))
    return Header(header_of(name, names).names, at + 1, above)


def header_of(name: str, names: Sequence[str]) -> Header:
    """Return the header of a table whose names are not among its rows."""
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{name}: over the limit of {MAX_COLUMNS:,} columns. Export fewer.")
    return Header(_distinct([tidy(text) for text in names]), 0)


def known_names(row: Row, known: Collection[str]) -> int:
    """Count the cells of a row that are among the squashed names ``known``."""
    return len({squashed(cell) for cell in row}.intersection(known)) if known else 0


def _header_row(rows: Sequence[Row], known: Collection[str]) -> int | None:
    """Return the row with the most known names; failing that, the fullest row of names."""
    hits = [known_names(row, known) for row in rows]
    filled = [_filled(row) for row in rows]
    if any(hits):
        return max(range(len(rows)), key=lambda at: (hits[at], len(filled[at]) > 1))
    has_value = [any(map(is_value, cells)) or _has_nulls(cells) for cells in filled]
    names = [at for at, cells in enumerate(filled) if cells and not has_value[at]]
    names = [at for at in names if not _is_units(filled[at])] or names
    if not names:
        return None
    best = max(names, key=lambda at: (len(set(filled[at])), sum(has_value[at + 1 : at + 3])))
    best = next(at for at in names if filled[at] == filled[best])
    width = len(filled[best])
    data_above = [at for at in range(best) if has_value[at] and len(filled[at]) >= max(width, 3)]
    widths = sorted(len(cells) for cells, value in zip(filled, has_value, strict=True) if value)
    is_title = bool(widths) and 2 * width < widths[len(widths) // 2]
    return None if data_above or is_title or sum(has_value[:best]) > 20 else best


def _widened(names: list[str], rows: Sequence[Row]) -> list[str]:
    """Add the names that a header lacks where all rows are wider, so that times stay under theirs.

    Rows may be numbered in front, end in extra cells, or all have a separator inside some text.
    """
    extra = len(rows[0]) - len(names)
    columns = list(zip(*rows, strict=True))
    holds_times = [any(map(_TIME.search, cells)) for cells in columns]
    timed = [at for at, name in enumerate(names) if _TIME_NAME.search(plain(name))]

    def merit(gap: int) -> tuple[int, bool, int]:
        fit = sum(holds_times[at + extra * (at >= gap)] for at in timed)
        is_odd = [all(cell[:1] in ("", " ") for cell in columns[at]) for at in (gap - 1, gap)]
        return fit, is_odd == [False, True] and any(columns[gap]), gap

    is_numbered = all(cell.isdigit() for cell in columns[0]) and any(columns[-1])
    best = max(range(len(names) + 1), key=merit)
    if is_numbered and best < len(names) and merit(0)[:2] == merit(best)[:2]:
        best = 0
    if best == len(names) and len(rows) < 5:
        return names
    return [*names[:best], *[""] * extra, *names[best:]]


def _has_nulls(cells: Row) -> bool:
    return sum(cell.lower() in PLACEHOLDERS for cell in cells if len(cell) > 1) >= 2


def _is_units(cells: Row) -> bool:
    return all(_UNIT.fullmatch(cell.lower()) for cell in cells)


def _filled(row: Row) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def _key(cells: Row) -> tuple[str, ...]:
    return tuple(map(squashed, cells))


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    result = []
    for number, given in enumerate(names, start=1):
        name = given or f"Column {number}"
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(result)
