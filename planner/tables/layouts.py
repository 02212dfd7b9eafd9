"""The ways of writing a date and a time.

A cell's *shape* is its text in lower case with every digit turned into 0. A million cells have
only a few shapes, so each shape is worked out once and its digits are then read by position.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from planner.tables.words import plain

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
class Layout:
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


def is_number(shape: bytes) -> bool:
    """Whether a shape is a bare number, such as a spreadsheet's serial date."""
    return bool(_NUMBER.fullmatch(shape.decode("latin-1").strip()))


@lru_cache(maxsize=1 << 14)
def layout_of(shape: bytes) -> Layout | None:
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
        return Layout(fields, month, found.get("half"), sign)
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
