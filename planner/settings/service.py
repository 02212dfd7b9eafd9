"""What calls are promised: the ``[service]`` section, and its ``[[priority]]`` and ``[[zone]]``."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from planner.errors import suggestion
from planner.settings.fields import (
    Count,
    Filter,
    Limit,
    Name,
    Number,
    PositiveLimit,
    Section,
    as_list,
    refuse_repeats,
)


class _Current(float):
    """A NaN that stays one object when copied or pickled, so that settings with it stay equal."""

    def __reduce__(self) -> str:
        return "CURRENT"


CURRENT = _Current("nan")  # target = "current": unknown until `Settings.with_current_targets`

# How far under the target a weekly promise lets one hour, and one day, fall unless told. An hour
# has few calls and cover moves in whole shifts, so it needs room. A day's five points cost nothing
# in an ordinary week, but stop a premium from stripping a holiday.
_HOUR_LEEWAY, _DAY_LEEWAY = 0.20, 0.05


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise ValueError("write a share of calls below 1, such as 0.90 for 90%")
    return value


def _share_or_current(value: Any, as_share: ValidatorFunctionWrapHandler) -> float:
    if not isinstance(value, str):
        return float(as_share(value))
    if value.strip().casefold() != "current":
        raise ValueError('write a number without quotes, such as 0.90 for 90%, or "current"')
    return CURRENT


def _chance(value: float) -> float:
    if not 0.5 <= value <= 0.99:
        raise ValueError("write a chance from 0.5 to 0.99, such as 0.9 for nine periods in ten")
    return value


ClockStart = Literal["call", "dispatch", "en_route"]  # the last gives NFPA 1710's travel time
Share = Annotated[Number, AfterValidator(_share)]
Target = Annotated[
    Share,
    Field(gt=0),
    WrapValidator(_share_or_current),
    PlainSerializer(lambda share: "current" if math.isnan(share) else share),
]
JobMinutes = Annotated[Number, Field(ge=1, le=1440)]
JobSpread = Annotated[Number, Field(ge=0.1, le=3)]


class ServiceSettings(Section):
    """``[service]``: the length of a job, and the service that the roster must give."""

    minutes: JobMinutes | None = None
    minutes_cv: JobSpread | None = None
    rule: Literal["los", "critical", "either", "both"] = "los"
    target: Target = 0.90
    within_minutes: Limit = 5
    critical_hours: Annotated[Number, Field(gt=0, le=1e6)] = 8
    critical_event: Literal["first_wait", "all_busy"] = "first_wait"
    min_ambulances: Count = 1
    method: Literal["dynamic", "stationary"] = "dynamic"
    promise: Literal["hour", "week"] = "hour"
    hour_floor: Share | None = None
    day_floor: Share | None = None
    mean_minutes: PositiveLimit | None = None
    measure: Literal["dispatch", "response"] = "dispatch"
    clock: ClockStart = "call"
    confidence: Annotated[Number, AfterValidator(_chance)] | None = None
    judged_weeks: Annotated[Count, Field(ge=1, le=52)] = 4

    @property
    def holds_current(self) -> bool:
        """Whether the target is ``"current"``, and still has to be read from the log."""
        return math.isnan(self.target)

    @property
    def hourly_target(self) -> float:
        """The LOS that each hour must reach: under a weekly promise, the floor."""
        return self._floor(self.hour_floor, _HOUR_LEEWAY)

    @property
    def daily_target(self) -> float:
        """The LOS that each day must reach: under a weekly promise, the floor."""
        return self._floor(self.day_floor, _DAY_LEEWAY)

    def _floor(self, given: float | None, leeway: float) -> float:
        if self.promise == "hour":
            return self.target
        return min(max(self.target - leeway, 0) if given is None else given, self.target)

    def contradiction(self) -> str | None:
        """Say which keys cannot work together, once a pool's or class's own are laid over them."""
        is_weekly = self.promise == "week" or (
            self.holds_current and "promise" not in self.model_fields_set
        )
        for key in ("confidence", "day_floor"):
            if getattr(self, key) is not None and not (is_weekly and self.method == "dynamic"):
                return f'service.{key} needs promise = "week" and method = "dynamic"; set them'
        if self.measure == "response" and self.method == "stationary":
            return 'service.measure = "response" needs method = "dynamic"; remove method'
        asked = {
            'measure = "response"': self.measure == "response",
            'target = "current"': self.holds_current,
            "confidence": self.confidence is not None,
            "mean_minutes": self.mean_minutes is not None,
        }
        for words, is_asked in asked.items():
            if is_asked and self.rule in ("critical", "either"):
                return (
                    f'service.{words} would not be kept under rule = "{self.rule}", which the '
                    'critical time alone can satisfy; write rule = "both" or "los"'
                )
        return None


MOST_PRIORITIES = 5  # England's categories and the five dispatch determinants both fit
MOST_RESERVE = 50  # the evaluator's work grows with it, and a dozen is more than any target needs
_ROUNDING = 0.01  # so that three shares of 0.33 pass
ALL_CALLS = "all"  # the one class's name when there are no priorities
_FROM_SERVICE = (
    "minutes",
    "minutes_cv",
    "target",
    "within_minutes",
    "mean_minutes",
    "hour_floor",
    "day_floor",
)


class PrioritySettings(Section):
    """``[[priority]]``: one class of calls. What it leaves out comes from ``[service]``."""

    name: Name
    keep: Filter = {}
    share: Annotated[Number, Field(gt=0, le=1)] | None = None
    minutes: JobMinutes | None = None
    minutes_cv: JobSpread | None = None
    target: Target | None = None
    within_minutes: Limit | None = None
    mean_minutes: PositiveLimit | None = None
    hour_floor: Share | None = None
    day_floor: Share | None = None
    reserve: Annotated[Count, Field(le=MOST_RESERVE)] | None = None

    def over(self, service: ServiceSettings) -> ServiceSettings:
        """Return the service that this class is promised, given the general one."""
        own = {key: getattr(self, key) for key in _FROM_SERVICE if getattr(self, key) is not None}
        return service.model_copy(update=own)

    @model_validator(mode="after")
    def _is_picked_one_way(self) -> Self:
        if self.keep and self.share is not None:
            raise ValueError("give keep (a filter on the log) or share, not both")
        return self


def _is_a_ranking(classes: tuple[PrioritySettings, ...]) -> tuple[PrioritySettings, ...]:
    if len(classes) > MOST_PRIORITIES:
        raise ValueError(f"there are {len(classes)} priorities; merge them into {MOST_PRIORITIES}")
    refuse_repeats(each.name.casefold() for each in classes)
    for each in classes[:-1]:
        if not each.keep and each.share is None:
            raise ValueError(
                f'"{each.name}" has no keep or share, so it takes every remaining call; '
                "give it one or put it last"
            )
    return classes


def _shares_add_up(classes: tuple[PrioritySettings, ...]) -> tuple[PrioritySettings, ...]:
    if all(each.share is None for each in classes):
        return classes
    if any(each.keep for each in classes):
        raise ValueError("some priorities go by keep and some by share; use one way for all")
    last, rest = classes[-1], 1 - sum(each.share or 0 for each in classes[:-1])
    if rest < 1e-9:
        raise ValueError(
            f'the shares above "{last.name}" add up to {1 - rest:g} and leave it no calls; '
            "lower them"
        )
    if last.share is not None and abs(last.share - rest) > _ROUNDING + 1e-9:
        raise ValueError(
            f'"{last.name}" takes the rest, which is {rest:g}, but has share = {last.share:g}; '
            "make the shares add up to 1, or leave its share out"
        )
    return classes


def _reserves_rise(classes: tuple[PrioritySettings, ...]) -> tuple[PrioritySettings, ...]:
    given = [each for each in classes if each.reserve is not None]
    for higher, lower in pairwise(given):
        if (higher.reserve or 0) > (lower.reserve or 0):
            raise ValueError(
                f'"{higher.name}" has a larger reserve than the less urgent "{lower.name}". A '
                "reserve is what a class leaves free for those above it, so it cannot fall"
            )
    if classes and classes[0].reserve:
        raise ValueError(
            f'"{classes[0].name}" is the most urgent, so no ambulance is held back from it. Give '
            "the reserve to the less urgent classes, which leave that many free"
        )
    return classes


Priorities = Annotated[
    tuple[PrioritySettings, ...],
    AfterValidator(_is_a_ranking),
    AfterValidator(_shares_add_up),
    AfterValidator(_reserves_rise),
]


MOST_ZONES = 40  # each adds a promise for every hour to the integer program


def _as_texts(value: Any) -> list[Any]:
    """Let a zone that the log numbers be written without quotes."""
    return [str(item) if type(item) is int else item for item in as_list(value)]


class ZoneSettings(Section):
    """``[[zone]]``: a promise for the week to one priority's calls in some of the log's zones.

    It comes on top of that priority's own promise, which supplies what the section leaves out.
    """

    name: Name
    areas: Annotated[tuple[Name, ...], BeforeValidator(_as_texts)] = ()
    priority: Name | None = None
    target: Target | None = None
    within_minutes: PositiveLimit | None = None
    mean_minutes: PositiveLimit | None = None

    @property
    def values(self) -> tuple[str, ...]:
        """The entries of the log's zone column that make up this zone."""
        return self.areas or (self.name,)

    def rank(self, classes: Mapping[str, ServiceSettings]) -> int:
        """Return the place of the zone's priority among ``classes``: by default, the first."""
        names = [name.casefold() for name in classes]
        if self.priority is None:
            return 0
        if self.priority.casefold() not in names:
            raise ValueError(
                f'zone "{self.name}": no [[priority]] is called "{self.priority}"; name one, or '
                f"leave priority out.{suggestion(self.priority, list(classes))}"
            )
        return names.index(self.priority.casefold())

    def over(self, service: ServiceSettings) -> ServiceSettings:
        """Return the zone's promise, given its priority's. A zone's hours have no floors."""
        own = {"target": self.target, "within_minutes": self.within_minutes}
        update = {key: value for key, value in own.items() if value is not None}
        weekly = {"promise": "week", "hour_floor": 0.0, "day_floor": 0.0}
        return service.model_copy(update=update | weekly | {"mean_minutes": self.mean_minutes})

    def check(self, classes: Mapping[str, ServiceSettings]) -> None:
        """Raise `ValueError` if the zone cannot work with what its pool's classes are promised."""
        if self.name.casefold() in map(str.casefold, classes):
            raise ValueError(f'zone "{self.name}" has the name of a priority; give it its own')
        if list(classes.values())[self.rank(classes)].measure != "response":
            raise ValueError(
                f'zone "{self.name}" needs service.measure = "response", since the wait until '
                "dispatch is the same everywhere; set it, or remove the [[zone]]"
            )


def _are_distinct(zones: tuple[ZoneSettings, ...]) -> tuple[ZoneSettings, ...]:
    if len(zones) > MOST_ZONES:
        raise ValueError(f"there are {len(zones)} zones; group them into {MOST_ZONES} with areas")
    refuse_repeats(zone.name.casefold() for zone in zones)
    return zones


Zones = Annotated[tuple[ZoneSettings, ...], AfterValidator(_are_distinct)]
