"""Reads whole columns of dates and times at once.

All times here are seconds held as floats, with NaN for what a cell does not say.

A cell's *shape* is its text in lower case with every digit turned into 0. A million cells have
only a few shapes, so each shape is worked out once and its digits are then read by position.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.tables.sheet import string_parts
from planner.tables.words import plain
from planner.tables.zones import DAY, PER_SECOND

# What bare numbers stand for.
Numbers = Literal["dates", "days", "hours", "hours from 1", "hhmm", "hhmmss"]

_SHAPE = bytes.maketrans(
    b"123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"000000000abcdefghijklmnopqrstuvwxyz"
)
_FIRST_YEAR, _LAST_YEAR = 1899, 2199
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int32)
)
_FIRST_SHORT_YEAR_OF_1900S = 69  # as in POSIX strptime
_SERIAL_OF_1970 = 25_569  # spreadsheets count days from 1899-12-30
_EARLIEST, _LATEST = 365 * DAY, int(_MONTH_STARTS[-1]) * DAY  # others are placeholders
# The dates that spreadsheets and databases put before a clock time that has no date.
_DAY_ZEROS = np.array([-_SERIAL_OF_1970, 1 - _SERIAL_OF_1970, 2 - _SERIAL_OF_1970, 0]) * DAY

# English, Spanish, Portuguese, French, German and Dutch. Any unambiguous start of a name will do.
_MONTHS = (
    "january enero janeiro janvier januar januari janner",
    "february febrero fevereiro fevrier februar februari",
    "march marzo marco mars marz maerz mrz maart mrt",
    "april abril avril",
    "may mayo maio mai mei",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout augustus",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember",
)
_LETTERS = r"[a-z\x80-\xff]"
_WEEKDAY = (
    r"(?:(?:mo|tu|we|th|fr|sa|su|lu|ma|mi|me|ju|je|vi|ve|do|di|se|ter|qu|so|wo|vr|za|zo|s\xc3)"
    rf"{_LETTERS}*(?:-feira)?\.?,? +)??"
)
_MONTH = rf"(?P<name>{_LETTERS}{{3,12}})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>0000|00)"
_DATES = (
    r"(?P<year>0000)[-/.] *(?P<month>00?)[-/.] *(?P<day>00?)\.?",
    r"(?P<compact>00000000)",
    rf"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?{_YEAR}",
    rf"{_DAY}[-/. ]*(?:de )?{_MONTH}[-/, ]*(?:de )?{_YEAR}",
    rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ]{_DAY}",
)
_CLOCK = (
    r"(?P<hour>00?)(?:(?:[:.hu]| h |(?<=[t _]00))(?P<minute>00|0(?=:0))"
    r"(?:[:.]?(?P<seconds>00|(?<=:)0)(?:[.,:]0+)?)?|(?= *[ap]\.? *m| ?h| uhr))"
    r"(?: *(?P<half>[ap])(?:\.? *m\.?)?)?(?: ?(?:uhr|uur|hrs?|h))?"
)
_ZONE = (
    r" *(?:(?P<utc>z|utc|gmt)|[a-z]{1,3}[sdet]t|mes?z)? *"
    r"(?:(?P<sign>[-+])(?P<zone_hours>00?)(?::?(?P<zone_minutes>00))?)?(?: ?[(\[].*[)\]])?"
)
_BETWEEN = r"(?:t|[-_:, ]+(?:(?:at|um|om|a las|\xc3\xa0s?) +)?)"
# Chinese, Japanese and Korean write a mark after each field, and the half of the day first.
_EAST_ASIAN_CLOCK = (
    r" *(?:(?P<half>[ap])m +)?(?P<hour>00?): *(?P<minute>00?)(?:: *(?P<seconds>00?)?)?"
)
_IN_ASCII = {
    **dict.fromkeys("\u00a0\u202f\u3000日일秒초", " "),
    **dict.fromkeys("年月년월", "-"),
    **dict.fromkeys("時时시分분", ":"),
    **dict.fromkeys(("上午", "午前", "오전"), "am"),
    **dict.fromkeys(("下午", "午後", "오후"), "pm"),
}
_NUMBER = re.compile(r"0+(?:[.,]0+)?(?:e[-+]?0+)?")


@dataclass(frozen=True)
class Stamps:
    """A column of dates, clock times or both.

    Attributes
    ----------
    date
        From 1970 to the midnight that starts the date, as the calendar shows it.
    clock
        Past that midnight, as the clock shows it.
    offset
        How far that clock is ahead of UTC.
    orders
        How many dates can only be ``"day first"``, only ``"month first"``, or be ``"either"``.
    """

    date: np.ndarray
    clock: np.ndarray
    offset: np.ndarray
    orders: Counter[str] = field(default_factory=Counter)

    @cached_property
    def moment(self) -> np.ndarray:
        """The date and clock together; a date alone is its midnight."""
        moment = np.fmax(self.clock, 0)
        moment += self.date
        return moment

    def at(self, clocks: "Stamps") -> "Stamps":
        """Return these dates at the clock times of another column."""
        date = np.where(np.isnan(clocks.clock), np.nan, self.date)
        return Stamps(date, clocks.clock, clocks.offset, self.orders)


@dataclass(frozen=True)
class _Layout:
    """Where the fields of one shape lie, and what its words say.

    ``fields`` has ``first`` and ``second`` in place of ``day`` and ``month`` when the shape does
    not tell which is which, and ``compact`` for a date of eight digits.
    ``half`` is "a" or "p" on a twelve-hour clock. ``sign`` is that of
    the offset from UTC, or 0 without one.
    """

    fields: dict[str, tuple[int, int]]
    month: int | None
    half: str | None
    sign: int


def read_stamps(cells: pa.Array, day_first: bool = True, numbers: Numbers | None = None) -> Stamps:
    """Read a column of text or timestamps. Each cell may be written in its own way."""
    stamps = _from_timestamps(cells) or _from_plain_iso(cells)
    if stamps is None:
        stamps = Stamps(*np.full((3, len(cells)), np.nan))
        for shape, rows, text in _by_shape(cells):
            if numbers and _is_number(shape):
                _read_numbers(stamps, rows, text, numbers, day_first)
            elif layout := _layout_of(shape):
                _read_layout(stamps, rows, text, layout, day_first)
    odd = np.flatnonzero((stamps.date < _EARLIEST) | (stamps.date >= _LATEST))
    if len(odd):
        is_clock = np.isin(stamps.date[odd], _DAY_ZEROS) & (stamps.clock[odd] > 0)
        stamps.clock[odd[~is_clock]] = stamps.date[odd] = np.nan
    return stamps


def proven_day_first(orders: Counter[str]) -> bool | None:
    """Return whether some dates, by their `Stamps.orders`, put the day first; None if unknown."""
    by_day, by_month = orders["day first"], orders["month first"]
    return None if by_day == by_month else by_day > by_month


def clock_numbers(values: np.ndarray) -> Numbers | None:
    """Say what a column of bare numbers stands for if it is a clock time, from its largest."""
    if not len(values) or values.min() < 0:
        return None
    if (values % 1).any():
        return "days" if values.max() <= 1 else "hours" if values.max() <= 24 else None
    if values.min() == 1 and values.max() == 24:
        return "hours from 1"
    top = np.quantile(values, 0.98)
    return "hours" if top <= 24 else "hhmm" if top <= 2400 else "hhmmss" if top < 240000 else None


def _split(seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    date = np.floor(seconds / DAY) * DAY
    return date, seconds - date


def _seconds(timestamps: pa.Array) -> np.ndarray:
    per_second = PER_SECOND[timestamps.type.unit]
    whole = pc.divide(timestamps.cast(pa.int64()), per_second) if per_second > 1 else timestamps
    return whole.cast(pa.int64()).to_numpy(zero_copy_only=False).astype(float)


def _from_timestamps(cells: pa.Array) -> Stamps | None:
    if not pa.types.is_timestamp(cells.type):
        return None
    if cells.type.tz is None:
        return Stamps(*_split(_seconds(cells)), np.full(len(cells), np.nan))
    shown = _seconds(pc.local_timestamp(cells))
    return Stamps(*_split(shown), shown - _seconds(cells))


def _from_plain_iso(cells: pa.Array) -> Stamps | None:
    """Let pyarrow read a column of the commonest form, ``2024-01-31 07:30:00``, and blanks."""
    lengths = np.diff(string_parts(cells)[0])
    is_blank = lengths == 0
    if is_blank.all() or not (is_blank | (lengths == len("2024-01-31 07:30:00"))).all():
        return None
    try:
        return _from_timestamps(pc.if_else(is_blank, None, cells).cast(pa.timestamp("s")))
    except pa.ArrowInvalid:
        return None


def _by_shape(cells: pa.Array) -> list[tuple[bytes, np.ndarray | slice, pa.Array]]:
    """Group the cells by shape: the shape, its rows and their text."""
    starts, data = string_parts(cells)
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(data.tobytes().translate(_SHAPE))]
    coded = pa.Array.from_buffers(pa.binary(), len(cells), buffers).dictionary_encode()
    shapes, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    if len(shapes) == 1:
        return [(shapes[0], slice(None), cells)]
    order = np.argsort(codes.astype(np.min_scalar_type(len(shapes))), kind="stable")
    ends, grouped = np.cumsum(np.bincount(codes)), cells.take(order)
    return [
        (shape, order[start:end], grouped[start:end])
        for shape, start, end in zip(shapes, [0, *ends], ends, strict=False)
    ]


def _read_layout(
    stamps: Stamps, rows: np.ndarray | slice, text: pa.Array, layout: _Layout, day_first: bool
) -> None:
    letters = string_parts(text)[1].reshape(len(text), -1)
    part = {name: np.zeros(1, np.int32) for name in ("minute", "seconds", "zone_minutes")}
    for name, (start, end) in layout.fields.items():
        part[name] = letters[:, start].astype(np.int32) - ord("0")
        for at in range(start + 1, end):
            part[name] = part[name] * 10 + letters[:, at] - ord("0")
    is_valid = np.ones(len(text), dtype=bool)
    if "year" in part or "compact" in part:
        if "compact" in part:
            date = _compact_date(part["compact"], day_first, stamps.orders)
        else:
            start, end = layout.fields["year"]
            year = part["year"]
            if end - start == 2:
                year = year + np.where(year < _FIRST_SHORT_YEAR_OF_1900S, 2000, 1900)
            if "first" in part:
                date = _date_in_order(year, part["first"], part["second"], day_first, stamps.orders)
            else:
                date = _date(year, layout.month or part["month"], part["day"])
        stamps.date[rows], is_valid = date, ~np.isnan(date)
    if "hour" in part:
        hour = part["hour"]
        if layout.half:
            hour = np.where(hour <= 12, hour % 12 + 12 * (layout.half == "p"), hour)
        clock = _clock(hour, part["minute"], part["seconds"])
        stamps.clock[rows] = np.where(is_valid, clock, np.nan)
        stamps.date[rows] += 0 * clock  # an impossible clock time spoils its date too
    if layout.sign:
        hours = part.get("zone_hours", 0)
        stamps.offset[rows] = layout.sign * (hours * 3600 + part["zone_minutes"] * 60)


def _compact_date(digits: np.ndarray, day_first: bool, orders: Counter[str]) -> np.ndarray:
    """Read YYYYMMDD, or DDMMYYYY or MMDDYYYY. None is mistaken, as no month is 19 or 20."""
    digits = digits.astype(np.int64)
    year = np.where(_ends_in_year(digits), digits % 10_000, 0)
    year_last = _date_in_order(year, digits // 10**6, digits // 10**4 % 100, day_first, orders)
    return np.fmax(_date(*_pairs(digits)), year_last)


def _ends_in_year(digits: np.ndarray) -> np.ndarray:
    """Whether eight digits could be a day and a month, in either order, and then a year."""
    first, second, year = digits // 10**6, digits // 10**4 % 100, digits % 10_000
    low, high = np.minimum(first, second), np.maximum(first, second)
    return (year >= 1990) & (year < 2100) & (low >= 1) & (low <= 12) & (high <= 31)


def _date_in_order(
    year: np.ndarray, first: np.ndarray, second: np.ndarray, day_first: bool, orders: Counter[str]
) -> np.ndarray:
    """Read dates in the order given, and add to ``orders`` what they prove about it."""
    real = (year > 1970) & (year <= _LAST_YEAR) & (first > 0) & (second > 0)
    real &= (first <= 31) & (second <= 31)
    early_first, early_second = real & (first <= 12), real & (second <= 12)
    orders["day first"] += int((early_second & ~early_first).sum())
    orders["month first"] += int((early_first & ~early_second).sum())
    orders["either"] += int((early_first & early_second & (first != second)).sum())
    return _date(year, second, first) if day_first else _date(year, first, second)


def _date(year: np.ndarray, month: np.ndarray | int, day: np.ndarray) -> np.ndarray:
    is_valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12)
    months = np.where(is_valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    is_valid &= (day >= 1) & (days < _MONTH_STARTS[months + 1])
    return np.where(is_valid, days * float(DAY), np.nan)


def _clock(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    clock = hour * 3600.0 + minute * 60 + second
    return np.where((clock <= DAY) & (minute < 60) & (second <= 60), clock, np.nan)


def _pairs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split numbers such as 20240131 or 73005 before their last four and last two digits."""
    whole = np.clip(values, 0, 1e9).astype(np.int64)
    return whole // 10_000, whole // 100 % 100, whole % 100


def _read_numbers(
    stamps: Stamps, rows: np.ndarray | slice, text: pa.Array, numbers: Numbers, day_first: bool
) -> None:
    text = pc.replace_substring(pc.ascii_trim_whitespace(text), ",", ".")
    values = np.minimum(text.cast(pa.float64()).to_numpy(), 1e20)
    if numbers in ("days", "hours", "hours from 1"):
        hours = values * 24 if numbers == "days" else values - (numbers == "hours from 1")
        stamps.clock[rows] = np.where((hours >= 0) & (hours <= 24), np.round(hours * 3600), np.nan)
    elif numbers in ("hhmm", "hhmmss"):
        stamps.clock[rows] = _clock(*_pairs(values * (100 if numbers == "hhmm" else 1)))
    else:
        found = _numbered_dates(values, day_first, stamps.orders)
        stamps.date[rows], stamps.clock[rows], stamps.offset[rows] = found


def _numbered_dates(values: np.ndarray, day_first: bool, orders: Counter[str]) -> np.ndarray:
    """Read serial days, epoch seconds down to nanoseconds, and compact dates and times.

    For the years 1990 to 2100 the size tells which is meant, with one exception: DDMMYYYYHHMMSS
    that has lost its leading zero is as long as epoch milliseconds. It is taken to be meant if
    most of the values fit it, which under 1 in 100 epoch times do.
    """
    moment, offset = np.full((2, len(values)), np.nan)
    first, last = 7_305, 47_482  # days from 1970
    serial = (values >= first + _SERIAL_OF_1970) & (values < last + _SERIAL_OF_1970)
    moment[serial] = np.round((values[serial] - _SERIAL_OF_1970) * DAY)
    for scale in (1, 1e3, 1e6, 1e9):
        epoch = (values >= first * DAY * scale) & (values < last * DAY * scale)
        moment[epoch], offset[epoch] = np.floor(values[epoch] / scale + 1e-6), 0
    for scale in (1, 1e4, 1e6):  # a date alone, with HHMM, and with HHMMSS
        date, clock = np.divmod(values, scale)
        run = (date >= 19900101) & (date < 21000101)
        if 2 * (ends_in_year := _ends_in_year(date) & (values % 1 == 0)).sum() > len(values):
            run |= ends_in_year
        moment[run] = _compact_date(date[run], day_first, orders)
        moment[run] += _clock(*_pairs(clock[run] * 1e6 / scale))
        offset[run] = np.nan
    return np.array([*_split(moment), offset])


def _is_number(shape: bytes) -> bool:
    """Whether a shape is a bare number, such as a spreadsheet's serial date."""
    return bool(_NUMBER.fullmatch(shape.decode("latin-1").strip()))


@lru_cache(maxsize=1 << 14)
def _layout_of(shape: bytes) -> _Layout | None:
    """Work out a shape, or return None if it is no date or time."""
    if b"0" not in shape or len(shape) > 80:
        return None
    for mark, meaning in _IN_ASCII.items():  # padded to as many bytes, as positions must hold
        shape = shape.replace(mark.encode(), meaning.encode().ljust(len(mark.encode())))
    text = shape.decode("latin-1")
    for pattern in _patterns():
        if not (match := pattern.fullmatch(text)):
            continue
        found = {key: value for key, value in match.groupdict().items() if value}
        month = _month(found["name"]) if "name" in found else None
        if "name" in found and month is None:
            continue
        sign = -1 if found.get("sign") == "-" else int("sign" in found or "utc" in found)
        fields = {key: match.span(key) for key, value in found.items() if value[0] == "0"}
        return _Layout(fields, month, found.get("half"), sign)
    return None


@cache
def _patterns() -> list[re.Pattern[str]]:
    forms = [f"{_WEEKDAY}{date}(?:{_BETWEEN}{_CLOCK}{_ZONE})?" for date in _DATES]
    forms.append(_CLOCK + r"(?: ?- ?00?:00|z)?")  # alone, or the first of "07:00-08:00"
    forms.append(f"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)")
    forms.append(f"{_CLOCK},? +{_DATES[2]}")
    forms.append(f"(?:{_DATES[0]} )?{_EAST_ASIAN_CLOCK}")
    return [re.compile(rf"""[\s="']*{form}[\s"']*""", re.ASCII) for form in forms]


def _month(word: str) -> int | None:
    start = plain(word.encode("latin-1").decode(errors="replace"))
    fits = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(start) for name in names.split())
    ]
    return fits[0] if len(fits) == 1 else None
