"""The sections that a pool can have its own version of: cost, fleet and shifts."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from planner.settings.fields import (
    Clock,
    Count,
    Days,
    Flag,
    Money,
    Name,
    Names,
    Number,
    Section,
    as_list,
)


def _quarter_hour(minutes: int) -> int:
    if minutes % 15:
        raise ValueError("shifts start on the hour, or at 15, 30 or 45 minutes past it")
    return minutes


def _five_minutes(minutes: float) -> float:
    if abs(minutes / 5 - round(minutes / 5)) > 0.01:
        raise ValueError("it must come to a multiple of 5 minutes")
    return round(minutes)


def _beside_settings(name: Any, info: ValidationInfo) -> Path:
    """Read a file's name as relative to the settings file, whose ``folder`` is the context."""
    if not isinstance(name, str | Path) or not str(name).strip():
        raise ValueError('write the name of a file in quotes, such as "stations.csv"')
    if isinstance(name, Path):  # it has been read before
        return name
    return Path((info.context or {}).get("folder", ""), name)


def _distinct_signs(signs: tuple[str, ...]) -> tuple[str, ...]:
    signs = tuple(sign.strip() for sign in signs)
    for sign, times in Counter(sign.casefold() for sign in signs).items():
        if times > 1 or not sign:
            raise ValueError(f'"{sign}" is empty or is there twice; give each vehicle its own name')
    return signs


File = Annotated[Path, PlainValidator(_beside_settings)]
Premium = Annotated[Number, Field(ge=0, le=5)]
Minutes = Annotated[Number, Field(ge=0, le=480), AfterValidator(_five_minutes)]
Hours = Annotated[Number, Field(ge=0, le=48), AfterValidator(lambda h: _five_minutes(h * 60) / 60)]
Start = Annotated[Clock, AfterValidator(_quarter_hour)]


class CostSettings(Section):
    """``[cost]``: what ambulances cost. Premiums are shares on top: 0.25 adds a quarter."""

    per_unit_hour: Annotated[Money, Field(gt=0)] = 120
    per_attention: Money = 0
    night_premium: Premium = 0
    weekend_premium: Premium = 0
    holiday_premium: Premium = 0
    night: tuple[Clock, Clock] = (22 * 60, 6 * 60)
    weekend: Days = (5, 6)
    weekly_budget: Annotated[Money, Field(gt=0)] | None = None
    per_vehicle: Money = 0
    per_change: Money | None = None
    currency: Annotated[str, Field(max_length=8)] = ""


class FleetSettings(Section):
    """``[fleet]``: limits on the roster as a whole."""

    vehicles: Annotated[Count, Field(ge=1)] | None = None
    max_unit_hours: Annotated[Number, Field(gt=0, le=1e7)] | None = None
    best_service: Flag = False
    start_times: Annotated[Count, Field(ge=1)] | None = None
    same_weekdays: Flag = False
    stations: File | None = None
    call_signs: Annotated[Names, AfterValidator(_distinct_signs)] = ()


class ShiftType(Section):
    """``[[shift]]``: one kind of shift that the roster may use."""

    name: Name = ""
    hours: Annotated[Hours, Field(gt=0)]
    starts: Annotated[tuple[Start, ...], BeforeValidator(as_list), Field(min_length=1)] = tuple(
        range(6 * 60, 24 * 60, 60)
    )
    days: Days = tuple(range(7))
    cost: Annotated[Money, Field(gt=0)] | None = None
    per_unit_hour: Annotated[Money, Field(gt=0)] | None = None
    night_premium: Premium | None = None
    weekend_premium: Premium | None = None
    holiday_premium: Premium | None = None
    min_per_day: Count = 0
    max_per_day: Count | None = None
    min_per_week: Count = 0
    max_per_week: Count | None = None
    check_minutes: Minutes = 0
    break_minutes: Minutes = 0
    break_window_hours: tuple[Hours, Hours] | None = None
    crew: Names = ("any", "any")

    @property
    def label(self) -> str:
        """The name in the output files: ``12h`` if none was given."""
        return self.name or f"{self.hours:g}h"

    @property
    def break_window(self) -> tuple[int, int]:
        """Minutes into the shift between which the whole break lies; by default, mid-shift."""
        if self.break_window_hours:
            return round(self.break_window_hours[0] * 60), round(self.break_window_hours[1] * 60)
        length, pause = round(self.hours * 60), round(self.break_minutes)
        opens = max(round(self.check_minutes), min(length // 180 * 60, length - pause))
        return opens, min(length, max(length - opens, opens + pause))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.cost is not None and self.per_unit_hour is not None:
            raise ValueError("give cost (for the whole shift) or per_unit_hour, not both")
        if self.check_minutes + self.break_minutes >= self.hours * 60:
            raise ValueError("check_minutes and break_minutes leave no time on the road")
        if self.break_window_hours and not self.break_minutes:
            raise ValueError("break_window_hours needs break_minutes as well")
        opens, closes = self.break_window
        fits = self.check_minutes <= opens <= closes - self.break_minutes
        if self.break_minutes and not (fits and closes <= round(self.hours * 60)):
            raise ValueError(
                "break_window_hours must lie within the shift, after the vehicle check, "
                "and be long enough for break_minutes"
            )
        days = len(self.days)
        for low, fewest, high, most in (
            ("min_per_day", self.min_per_day, "max_per_day", self.max_per_day),
            ("min_per_week", self.min_per_week, "max_per_week", self.max_per_week),
            ("min_per_day", self.min_per_day * days, "max_per_week", self.max_per_week),
            ("min_per_week", self.min_per_week / days, "max_per_day", self.max_per_day),
        ):
            if most is not None and fewest > most:
                raise ValueError(f"{low} asks for more than {high} allows; change one of them")
        return self


DEFAULT_MENU = (ShiftType(hours=8), ShiftType(hours=12))
