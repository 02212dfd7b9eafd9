"""What the sections of the settings file share: strictness, clock times, days and filters."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from planner.errors import suggestion
from planner.wording import read_minutes

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {
    "weekday": range(5),
    "weekdays": range(5),
    "weekend": range(5, 7),
    "weekends": range(5, 7),
    "daily": range(7),
    "all": range(7),
    "every day": range(7),
}


class Section(BaseModel):
    """A table of the settings file: frozen, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def refuse_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f'"{name}" names {times} of them; give each its own name')


def clock_text(minutes: int) -> str:
    """Write minutes past midnight as ``"07:30"``."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def clock_minutes(value: Any) -> int:
    """Read ``"07:30"`` as minutes past midnight."""
    text = value.isoformat() if isinstance(value, dt.time) else str(value).strip()
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", text)
    if not match or int(match[1]) > 23:
        raise ValueError('write a clock time from "00:00" to "23:59", in quotes')
    return int(match[1]) * 60 + int(match[2])


def _limit_minutes(value: Any) -> Any:
    """Read a time limit that is written as a contract has it, such as ``"8:59"``."""
    if not isinstance(value, str | dt.time):
        return value
    with suppress(ValueError):
        if ":" in str(value):
            return read_minutes(str(value))
    raise ValueError('write minutes without quotes, as in 9, or minutes and seconds, as in "8:59"')


def weekdays(value: Any) -> tuple[int, ...]:
    """Read day names, ranges such as ``mon-fri`` and ``weekend`` as numbers; Monday is 0."""
    days: set[int] = set()
    for item in as_list(value):
        for word in re.split(r"\s*[,;/]\s*", str(item).strip().casefold()):
            if word in _DAY_GROUPS:
                days.update(_DAY_GROUPS[word])
            else:
                ends = [
                    _weekday(name) for name in re.split(r"\s*[-\u2013]\s*| to ", word, maxsplit=1)
                ]
                days.update((ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1))
    if not days:
        raise ValueError("name at least one day")
    return tuple(sorted(days))


def _weekday(word: str) -> int:
    for number, name in enumerate(DAY_NAMES):
        if len(word) >= 2 and name.startswith(word.rstrip(".")):
            return number
    hint = suggestion(word, DAY_NAMES)
    raise ValueError(f'"{word}" is not a day; write "mon" to "sun", "mon-fri" or "weekend".{hint}')


def _as_texts(value: Any) -> list[Any]:
    plain = (bool, int, float)
    return [str(item).lower() if isinstance(item, plain) else item for item in as_list(value)]


Number = Annotated[float, Field(strict=True)]
LONGEST_LIMIT = 1440  # minutes: no standard of service allows more than a day
Limit = Annotated[Number, Field(ge=0, le=LONGEST_LIMIT), BeforeValidator(_limit_minutes)]
PositiveLimit = Annotated[Number, Field(gt=0, le=LONGEST_LIMIT), BeforeValidator(_limit_minutes)]
Count = Annotated[int, Field(strict=True, ge=0, le=100_000)]
Flag = Annotated[bool, Field(strict=True)]
Money = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(min_length=1)]
Clock = Annotated[int, BeforeValidator(clock_minutes), PlainSerializer(clock_text)]
Days = Annotated[
    tuple[int, ...],
    BeforeValidator(weekdays),
    PlainSerializer(lambda days: [DAY_NAMES[day] for day in days]),
]
Filter = dict[str, Annotated[tuple[str, ...], BeforeValidator(_as_texts), Field(min_length=1)]]
