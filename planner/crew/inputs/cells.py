"""The days and times typed in the cells of a staff table.

Leave, requests and pinned shifts are lists of time entries, such as ``2027-01-05 to 2027-01-08`` or
``mon night``. A repeating work pattern is ``DDNN----``, ``24/48``, ``4 on 4 off`` or a known name.
"""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

import pyarrow as pa

from planner.crew.inputs.seats import Policy
from planner.domain.shifts import Span
from planner.domain.timeline import Week, wall_clock
from planner.errors import suggestion
from planner.settings.crew import name_key
from planner.settings.fields import weekdays
from planner.tables.stamps import read_stamps

_DAY = 24 * 60
_DATE = (  # finds the dates in an entry, for `read_stamps` to read
    r"\d{4}[-/.]\d\d?[-/.]\d\d?"
    r"|\d\d?(?:[-/.]\d\d?[-/.]|[- ][a-z]{3,9}\.?[- ])(?:\d{4}|\d\d)(?![\d:])"
)
_WEEKDAY = r"(?:weekdays?|weekends?|daily|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b\.?"
_CLOCK = r"\d\d?:\d\d(?::00)?(?: ?[ap]m\b)?|\d\d? ?[ap]m\b"
_WITH_OFFSET = r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d(?:z|:\d\d(?:z|[+-]\d\d:\d\d))"
_ENTRY = re.compile(
    rf"(?P<first>{_DATE}|{_WEEKDAY})(?:[t ](?P<opens>{_CLOCK}))?"
    rf"(?: ?(?:to|until|\.\.|[-/\u2013\u2014]) ?"
    rf"(?:(?P<last>{_DATE}|{_WEEKDAY})|(?={_CLOCK}))(?:[t ]?(?P<closes>{_CLOCK}))?)?"
    rf"(?: (?P<each_opens>{_CLOCK}) ?(?:to|[-\u2013\u2014]) ?(?P<each_closes>{_CLOCK}))?"
    r"(?: (?!in )(?P<shift>.+?))??(?: in (?P<pool>.+))?"
)
_EXAMPLES = (
    'write entries such as "2027-01-05", "2027-01-05 to 2027-01-08", "2027-01-05 14:00-18:00", '
    '"sat-sun" or "mon night", with semicolons between them'
)

DAYS, NIGHTS = "days", "nights"  # words for every shift that is not, or is, a night shift
_OFF = "-._O0\u2013\u2014"
_MEANINGS = {"D": (DAYS,), "N": (NIGHTS,), "W": (DAYS, NIGHTS), "1": (DAYS, NIGHTS)}
_NAMED = {
    "pitman": "WW--WWW--WW---",
    "panama": "WW--WWW--WW---",
    "2-2-3": "WW--WWW--WW---",
    "kelly": "W-W-W----",
    "dupont": "NNNN---DDD-NNN---DDDD-------",
}


@dataclass(frozen=True)
class TimeEntry:
    """One entry: either a stretch of time, or the shifts that start on some days.

    It applies to each date from ``first`` to ``last`` that falls on one of ``weekdays``. A stretch
    runs from ``opens`` to ``closes``, in minutes on the clock from that date's midnight. With no
    ``closes``, ``opens`` is a shift's start time.
    """

    text: str
    first: dt.date = dt.date.min
    last: dt.date = dt.date.max
    weekdays: tuple[int, ...] = tuple(range(7))
    opens: int | None = None
    closes: int | None = None
    shift: str = ""
    pool: str = ""

    @property
    def names_shifts(self) -> bool:
        return bool(self.shift or self.pool) or (self.opens is not None and self.closes is None)

    def dates(self, first: dt.date, last: dt.date) -> list[dt.date]:
        """Return the entry's dates from ``first`` to ``last``."""
        first, last = max(first, self.first), min(last, self.last)
        days = (first + dt.timedelta(days=n) for n in range((last - first).days + 1))
        return [day for day in days if day.weekday() in self.weekdays]

    def span(self, day: dt.date, zone: str | None) -> Span:
        """Return the stretch of time that begins on one of the entry's dates."""
        return wall_clock(day, self.opens or 0, zone), wall_clock(day, self.closes or _DAY, zone)

    def spans(self, week: Week) -> list[Span]:
        """Return every stretch that a shift starting in ``week`` could run into."""
        days = self.dates(week.day(-1 - (self.closes or 0) // _DAY), week.day(week.days + 3))
        return [self.span(day, week.zone) for day in days]


def read_entries(cell: str, day_first: bool | None, zone: str | None) -> tuple[TimeEntry, ...]:
    """Read a cell's entries, or raise a ValueError that says how to write them."""
    cell = re.sub(r"^(\S+?)[T ]00:00:00$", r"\1", cell)  # a spreadsheet's date cell
    texts = [" ".join(text.split()) for text in re.split(r"[;,|\n]", cell)]
    return tuple(_entry(text, day_first, zone) for text in texts if text)


def date_order(cells: Iterable[str]) -> bool | None:
    """Return whether dates such as 05/01/2027 have the day first, if the cells settle it."""
    dates = re.findall(_DATE, " ".join(cells))
    orders = read_stamps(pa.array(dates, pa.string())).orders
    day_first = orders["day first"] or any(re.match(r"\d\d?\.", date) for date in dates)
    return bool(day_first) if bool(day_first) != bool(orders["month first"]) else None


@lru_cache(maxsize=4096)
def read_date(text: str, day_first: bool | None) -> dt.date:
    if not re.fullmatch(rf"(?:{_DATE})(?:[t ]0?0:00(:00)?)?", name_key(text)):
        raise ValueError("write a date such as 2027-01-04")
    readings = {
        read_stamps(pa.array([text]), order).date.item()
        for order in ((True, False) if day_first is None else (day_first,))
    }
    dates = [dt.datetime.fromtimestamp(s, dt.UTC).date() for s in readings if not math.isnan(s)]
    if not dates:
        raise ValueError(f"{text} is not a date of our times; write it as year-month-day")
    if len(dates) > 1:
        raise ValueError(
            f"{text} could have the day or the month first; write it as year-month-day, or "
            "set day_first = true or false under [crew]"
        )
    return dates[0]


def _entry(text: str, day_first: bool | None, zone: str | None) -> TimeEntry:
    match = _ENTRY.fullmatch(re.sub(_WITH_OFFSET, lambda m: _local(m[0], zone), text.casefold()))
    if not match or (match["each_opens"] and (match["opens"] or match["closes"])):
        raise ValueError(f'"{text}" is not understood; {_EXAMPLES}')
    first, last = match["first"], match["last"] or match["first"]
    opens = _minutes(match["opens"] or match["each_opens"])
    closes = _minutes(match["closes"] or match["each_closes"])
    shift, pool = match["shift"] or "", match["pool"] or ""
    if match["last"] and opens is None and (first[0].isalpha() or shift or pool):
        opens, closes = closes, None  # "mon-wed 07:00" is the shift at that time on each day
    unbroken = bool(match["last"] and (match["opens"] or (opens is None and closes is not None)))
    if first[0].isalpha() != last[0].isalpha() or (
        (unbroken or closes is not None) and (shift or pool)
    ):
        raise ValueError(f'"{text}" is not understood; {_EXAMPLES}')
    if first[0].isalpha():
        days = weekdays(f"{first}-{last}" if match["last"] else first)
        since, until, more_days = dt.date.min, dt.date.max, len(days) - 1
        days = weekdays(first) if unbroken else days
    else:
        since, until = read_date(first, day_first), read_date(last, day_first)
        days, more_days = tuple(range(7)), (until - since).days
        until = since if unbroken else until
    if unbroken:
        opens, closes = opens or 0, more_days * _DAY + (_DAY if closes is None else closes)
    elif closes is not None and closes <= (opens or 0):
        closes += _DAY
    if more_days < 0 or (closes is not None and closes <= (opens or 0)):
        raise ValueError(f'"{text}" ends before it starts')
    return TimeEntry(text, since, until, days, opens, closes, shift, pool)


def _minutes(clock: str | None) -> int | None:
    if clock is None:
        return None
    hour, minute = (*map(int, re.findall(r"\d+", clock)), 0)[:2]
    if minute > 59 or hour * 60 + minute > _DAY or (clock.endswith("m") and hour > 12):
        raise ValueError(f"{clock} is not a time of day")
    if clock.endswith("m"):
        hour = hour % 12 + 12 * clock.endswith("pm")
    return hour * 60 + minute


def _local(instant: str, zone: str | None) -> str:
    moment = dt.datetime.fromisoformat(instant.upper())
    return f"{moment.astimezone(ZoneInfo(zone)) if zone else moment:%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class WorkPattern:
    """For each day of a cycle that begins on ``first_day``, the shifts to work; none is off."""

    text: str
    first_day: dt.date
    cycle: tuple[tuple[str, ...], ...]

    def on(self, day: dt.date) -> tuple[str, ...]:
        return self.cycle[(day - self.first_day).days % len(self.cycle)]


def read_work_pattern(text: str, first_day: dt.date, policy: Policy) -> WorkPattern:
    """Read a pattern, or raise a ValueError that says how to write one."""
    words = name_key(text)
    only = re.fullmatch(r"(.+) (day|night)s?", words)
    if letters := _spelled_out(only[1] if only else words):
        letters = letters.replace("W", only[2][0].upper()) if only else letters
        cycle = [_MEANINGS.get(letter, ()) for letter in letters]
    else:
        cycle = [_shifts_for(letter, words, policy) for letter in "".join(text.upper().split())]
    if not any(cycle):
        raise ValueError("the pattern has no working day; leave the cell empty for no pattern")
    return WorkPattern(text, first_day, tuple(cycle))


def _spelled_out(words: str) -> str | None:
    match = re.fullmatch(r"(\d{1,3}) ?(?:/|on[ ,/-]*) ?(\d{1,3})(?: ?off)?", words)
    if not match:
        return _NAMED.get(words)
    on, off = int(match[1]), int(match[2])
    if on % 24 == off % 24 == 0:
        on, off = on // 24, off // 24
    elif off >= 24:
        raise ValueError("hours on and off must be whole days, as in 24/48; or spell it, as in D-")
    return "W" * on + "-" * off


def _shifts_for(letter: str, words: str, policy: Policy) -> tuple[str, ...]:
    if letter in policy.rules.pattern_letters:
        return tuple(map(name_key, policy.rules.pattern_letters[letter]))
    if letter in _OFF:
        return ()
    names = [name for name in policy.shift_names if name.startswith(letter.casefold())]
    if names and letter != "W" and letter.isalpha():
        return tuple(names)
    if letter in _MEANINGS:
        return _MEANINGS[letter]
    raise ValueError(
        f'no shift goes with "{letter}". Use a shift name\'s first letter, D for days, N for '
        "nights, W for any shift and - for a day off, or set pattern_letters under [crew]."
        + suggestion(words, _NAMED)
    )
