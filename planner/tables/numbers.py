"""Reads numbers, lengths of time and coordinates as programs in any country write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Floats
from planner.tables.sheet import distinct

_LONGEST = 60  # characters; more is free text, and slow to match
_CURRENCY = r"(?:[$€£¥₹]|(?:r|us|a|c|nz)\$|eur|usd|gbp|chf|cad|aud|brl|kr\.?)?"
_AMOUNT = re.compile(rf"([-+]?){_CURRENCY}([-+]?)([\d.,]*\d[.,]?)(e[-+]?\d+)?{_CURRENCY}")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_COLONS = re.compile(r"(?:(\d+)(?: days?,? |[. ](?=\d+:\d+:)))?(\d+):([0-5]?\d)(?::([0-5]?\d))?")
_PART = r"(?:(\d+(?:[.,]\d+)?) ?(?:{}) ?)?"
_UNITS = re.compile(
    "(?:p(?:0d)?t)?"
    + _PART.format(r"h|hrs?|hours?|horas?|heures?|std|uur|u")
    + _PART.format(r"m|mn|min\w*\.?|(?<=h\d\d)")
    + _PART.format(r"s|se[ckg]\w*")
)
_SIGNED = r"[-+]?\d+(?:[.,]\d+)?"
_PLAIN = rf"^{_SIGNED}$"
_WKT = rf"(?i)point ?z? ?\( ?(?P<east>{_SIGNED}) +(?P<north>{_SIGNED})"
# "(50.85, 4.35)", "50,85;4,35" or "50.85N 4.35E", perhaps after an address.
_DECIMAL = r"[-+]?\d+[.,]\d+ ?°? ?"
_PAIR = rf"(?P<north>{_DECIMAL}[NS]?)[ ,;/|]+(?P<east>{_DECIMAL}[EW]?)"
_WHOLE_PAIR = r"^\(?(?P<north>-?\d{5,8})[ ,;]+(?P<east>-?\d{5,8})\)?$"


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that some of the numbers prove; ``1,234`` alone proves none."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if (parts := _parts(text)) and not _EITHER_WAY.fullmatch(parts[1]):
            fits = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(parts[1])]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(text: str) -> bool:
    """Whether a number's only mark could stand before decimals or between thousands."""
    parts = _parts(text)
    return bool(parts and _EITHER_WAY.fullmatch(parts[1]))


@lru_cache(maxsize=1 << 16)
def read_number(text: str, mark: str = ".") -> float:
    """Read a number, or return NaN. ``mark`` settles those that could be read either way."""
    if parts := _parts(text):
        sign, digits, exponent = parts
        for point, between in (".,", ",.") if mark == "." else (",.", ".,"):
            if _WITH_MARK[point].fullmatch(digits):
                value = float(sign + digits.replace(between, "").replace(point, ".") + exponent)
                return value if math.isfinite(value) else math.nan
    return math.nan


def read_numbers(cells: pa.Array, mark: str = ".") -> Floats:
    """Apply `read_number` to a column."""
    texts, codes = distinct(cells)
    return np.array([read_number(text, mark) for text in texts])[codes]


@lru_cache(maxsize=1 << 16)
def read_duration(text: str, unit_seconds: float, mark: str = ".") -> float:
    """Read a length of time as seconds, or return NaN.

    ``unit_seconds`` is the unit of a bare number. If it is one second, ``45:30`` is minutes and
    seconds; otherwise it is hours and minutes.
    """
    if not math.isnan(number := read_number(text, mark)):
        return number * unit_seconds
    text = text.strip().lower()
    sign = -1 if text.startswith("-") else 1
    # A spreadsheet stores a length of time as a moment on its day zero.
    text = re.sub(r"^-|^1899-12-3[01][ t]|(?<=:\d\d)[.,]\d+$", "", text)
    if match := _COLONS.fullmatch(text):
        days, first, second, third = (int(part or 0) for part in match.groups())
        if match[4] is None and unit_seconds == 1:
            return sign * (60.0 * first + second)
        return sign * (86400.0 * days + 3600 * first + 60 * second + third)
    if (match := _UNITS.fullmatch(text)) and any(match.groups()):
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
        return sign * (3600 * hours + 60 * minutes + seconds)
    return math.nan


def read_coordinates(cells: pa.Array, thousands: str | None = None) -> Floats:
    """Read a column of coordinates. South and west, written as S or W, are negative."""
    if thousands:
        cells = pc.replace_substring(cells, thousands, "")
    is_plain = pc.match_substring_regex(cells, _PLAIN)
    plain = pc.if_else(is_plain, pc.replace_substring(cells, ",", "."), "nan")
    values = plain.cast(pa.float64()).to_numpy().copy()
    texts, codes = distinct(cells.filter(pc.invert(is_plain)))
    others = [
        read_number(text.strip("NSEW° ").replace(",", ".")) * (-1 if {*text} & {*"SW"} else 1)
        for text in texts
    ]
    values[~is_plain.to_numpy(zero_copy_only=False)] = np.array(others)[codes]
    return np.where(np.abs(values) < 1e10, values, np.nan)


def read_places(cells: pa.Array, east_first: bool = False) -> tuple[Floats, Floats]:
    """Return north and east from cells that hold both, or NaN.

    A cell is well-known text or two numbers. By custom, latitude comes before longitude, but x
    before y.
    """
    north, east = np.full((2, len(cells)), np.nan)
    is_geojson = pc.match_substring(cells, "coordinates").to_numpy(zero_copy_only=False)
    for pattern in (_WKT, _PAIR, _WHOLE_PAIR):
        parts = pc.extract_regex(cells, pattern)
        if parts.null_count < len(parts):
            y, x = (
                read_coordinates(pc.struct_field(parts, n).fill_null("")) for n in ("north", "east")
            )
            if pattern != _WKT:
                y, x = np.where(is_geojson | east_first | (np.abs(y) > 180), (x, y), (y, x))
            north, east = np.where(np.isnan(north), (y, x), (north, east))
    return north, east


def _parts(text: str) -> tuple[str, str, str] | None:
    """Split a number into its sign, its digits with their marks, and its exponent."""
    if text.isascii() and text.isdigit() and len(text) < _LONGEST:  # the common case, quickly
        return "", text, ""
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)|(?<!\d) | (?!\d)", "", text)
    match = _AMOUNT.fullmatch(text) if len(text) < _LONGEST else None
    return (match[1] or match[2], match[3], match[4] or "") if match else None
