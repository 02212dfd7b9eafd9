"""The sections on people: the rules and goals of ``[crew]``, and the rotation of ``[rota]``."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from planner.settings.fields import (
    DAY_NAMES,
    Count,
    Flag,
    Money,
    Name,
    Names,
    Number,
    Section,
    clock_minutes,
    clock_text,
    weekdays,
)

ANY_ROLE = "any"  # a seat that everyone may take
REMEMBERED_WEEKS = 13  # a quarter, over which nights and weekends are evened out

PRESETS: dict[str, dict[str, float]] = {
    "eu": {"weekly_rest_hours": 35, "max_hours": 48, "max_nights_in_a_row": 4},
    "us": {"min_rest_hours": 8, "overtime_after_hours": 40},
}

Weight = Annotated[Number, Field(ge=0, le=1000)]
RestHours = Annotated[Number, Field(ge=0, le=96)]
WeekHours = Annotated[Number, Field(gt=0, le=168)]

OFF = "off"  # stands for a day off in a forbidden sequence
LONGEST_RUN = 28  # days; four weeks on end is beyond any rotation
MOST_LINES = 2000

_Days = Annotated[int, Field(strict=True, ge=1, le=LONGEST_RUN)]
_Lines = Annotated[int, Field(strict=True, ge=0, le=MOST_LINES)]


def name_key(name: str) -> str:
    """Return a name as it is compared: case and spacing never matter, but accents do."""
    return " ".join(name.split()).casefold()


def _ranking(roles: tuple[str, ...]) -> tuple[str, ...]:
    names = [name_key(role) for role in roles]
    if ANY_ROLE in names or len(set(names)) < len(names):
        raise ValueError(f'list each role once, highest first, and leave out "{ANY_ROLE}"')
    return roles


def _letters(meanings: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    for letter in meanings:
        if len(letter) != 1 or not letter.isalnum():
            raise ValueError(f'"{letter}" is not one letter; write it as {{ E = "early" }}')
    return {letter.upper(): shifts for letter, shifts in meanings.items()}


def _minute_of_week(text: Any) -> int:
    """Read ``"sun 07:00"`` or ``"sun"`` as minutes past Monday's midnight."""
    day, _, clock = str(text).strip().partition(" ")
    if len(days := weekdays(day)) > 1:
        raise ValueError('write one day and a time, such as "sun 00:00"')
    return days[0] * 24 * 60 + clock_minutes(clock or "00:00")


def _day_and_clock(minute: int) -> str:
    return f"{DAY_NAMES[minute // 1440]} {clock_text(minute % 1440)}"


def _moment(given: Any) -> dt.datetime:
    """Read ``"2027-01-04 07:00"`` or a date alone, with or without quotes."""
    try:
        moment = dt.datetime.fromisoformat(str(given).strip())
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo:
        raise ValueError('write a date and a time on the local clock, such as "2027-01-04 07:00"')
    return moment


MinuteOfWeek = Annotated[int, BeforeValidator(_minute_of_week), PlainSerializer(_day_and_clock)]


class CrewWeights(Section):
    """``[crew.weights]``: what matters most among rosters that cost the same."""

    request: Weight = 30
    split_days_off: Weight = 4
    isolated_shift: Weight = 3
    start_change: Weight = 2
    mixed_run: Weight = 8
    unrepeatable: Weight = 12
    fair_nights: Weight = 2
    fair_weekends: Weight = 2
    fair_hours: Weight = 2
    away_from_pool: Weight = 4


class CrewSettings(Section):
    """``[crew]``. A preset supplies the keys that the file leaves out."""

    preset: Literal["eu", "us"] | None = None
    roles: Annotated[tuple[Name, ...], AfterValidator(_ranking)] = ("paramedic", "aemt", "emt")

    min_rest_hours: RestHours = 11
    weekly_rest_hours: RestHours = 24
    max_hours: WeekHours | None = None
    reference_weeks: Annotated[Count, Field(ge=1, le=52)] = 1
    max_hours_in_one_week: WeekHours = 60
    max_shifts_in_a_row: Annotated[Count, Field(ge=1)] = 6
    min_shifts_in_a_row: Annotated[Count, Field(ge=1, le=5)] = 1
    min_days_off_in_a_row: Annotated[Count, Field(ge=1, le=5)] = 1
    max_shifts_of_type: dict[Name, Count] = {}
    max_nights_in_a_row: Count | None = None
    max_weekends_in_a_row: Annotated[Count, Field(lt=REMEMBERED_WEEKS)] | None = None
    forbidden_successions: tuple[tuple[Name, Name], ...] = ()
    share_pools: Flag = True
    strict_patterns: Flag = True
    overtime_cover: Flag = False
    pattern_letters: Annotated[dict[str, Names], AfterValidator(_letters)] = {}
    day_first: Flag | None = None

    pay_rate: Money | None = None
    overtime_after_hours: Annotated[Number, Field(gt=0)] | None = None
    workweek_start: MinuteOfWeek | None = None
    work_period_days: Annotated[Count, Field(ge=7, le=28)] = 7  # as 29 CFR 553.224 allows
    work_period_start: Annotated[dt.datetime, BeforeValidator(_moment)] | None = None
    overtime_premium: Annotated[Number, Field(ge=0, le=5)] = 0.5
    change_price_hours: Annotated[Number, Field(ge=0, le=24)] = 4
    away_price_hours: Annotated[Number, Field(ge=0, le=24)] = 1
    goal: Literal["cost", "best_service", "least_overtime"] = "cost"
    max_overtime_hours: Annotated[Number, Field(ge=0, le=1e6)] = 0
    weights: CrewWeights = CrewWeights()

    full_time_hours: WeekHours = 40
    leave_allowance: Annotated[Number, Field(ge=0, le=0.9)] = 0.15

    gap: Annotated[Number, Field(ge=0, le=0.5)] = 0.001
    effort: Annotated[Number, Field(ge=0.01, le=100)] = 1
    seconds: Annotated[Number, Field(gt=0, le=86_400)] = 600

    @property
    def remembered_weeks(self) -> int:
        return max(REMEMBERED_WEEKS, self.reference_weeks)

    @model_validator(mode="after")
    def _keys_take_effect(self) -> Self:
        if self.workweek_start is not None and self.overtime_after_hours is None:
            raise ValueError('workweek_start needs overtime_after_hours, or preset = "us"')
        if self.work_period_start and self.workweek_start is not None:
            raise ValueError("set either work_period_start or workweek_start")
        if self.work_period_days > 7 and not self.work_period_start:
            raise ValueError("work_period_days needs work_period_start, the start of any period")
        if self.work_period_start and self.overtime_after_hours is None:
            raise ValueError("work_period_start needs overtime_after_hours, for one whole period")
        if (self.overtime_after_hours or 0) > 24 * self.work_period_days:
            raise ValueError(
                f"overtime_after_hours is more than {self.work_period_days} days hold; lower it, "
                "or set work_period_days"
            )
        if "max_hours_in_one_week" in self.model_fields_set and self.reference_weeks == 1:
            raise ValueError("max_hours_in_one_week needs reference_weeks; or set max_hours")
        if self.max_overtime_hours and self.goal != "best_service":
            raise ValueError('max_overtime_hours needs goal = "best_service"')
        if self.min_shifts_in_a_row > self.max_shifts_in_a_row:
            raise ValueError("min_shifts_in_a_row is above max_shifts_in_a_row; lower it")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _apply_preset(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict) or not isinstance(given.get("preset"), str):
            return validate(given)
        preset = given["preset"].casefold()
        supplied = dict(PRESETS.get(preset, {}))
        if given.get("work_period_days", 7) != 7:  # a preset's hours are those of a week
            supplied.pop("overtime_after_hours", None)
        crew = validate({**supplied, **given, "preset": preset})
        crew.model_fields_set.intersection_update(given)  # another preset would replace the rest
        return crew


def _least_and_most(days: tuple[int, int]) -> tuple[int, int]:
    if days[0] > days[1]:
        raise ValueError("write the least and then the most, as [2, 4]")
    return days


DayRange = Annotated[tuple[_Days, _Days], AfterValidator(_least_and_most)]


class RotaSettings(Section):
    """``[rota]``: what ``planner rota`` may make of a week of shifts. ``[crew]`` holds too."""

    work_days: DayRange | None = None
    days_off: DayRange | None = None
    shift_days: dict[Name, DayRange] = {}
    forbidden: tuple[Annotated[tuple[Name, ...], Field(min_length=2, max_length=5)], ...] = ()
    forward_rotation: Flag = False
    rest_after_nights_hours: Annotated[Number, Field(ge=0, le=168)] = 0
    average_hours: Annotated[Number, Field(ge=1, le=168)] | None = None
    free_weekends: Annotated[Number, Field(ge=0, le=1)] = 0
    relief_lines: _Lines | Literal["leave"] = 0
    max_lines: Annotated[_Lines, Field(ge=1)] | None = None
    by_station: Flag = False
    family_hours: Annotated[Number, Field(ge=0, le=12)] = 3
