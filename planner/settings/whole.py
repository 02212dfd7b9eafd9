"""All the settings together, and each pool's view of them."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self, TypeVar
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from planner.errors import suggestion
from planner.public_holidays import holiday_calendar
from planner.settings.crew import CrewSettings
from planner.settings.fields import Filter, Name, Number, Section
from planner.settings.fleet import (
    DEFAULT_MENU,
    CostSettings,
    FleetSettings,
    ShiftType,
)
from planner.settings.log import LogSettings
from planner.settings.priority import Priorities
from planner.settings.service import ServiceSettings

WHOLE_FLEET = "all"  # the pool's name when the fleet is not split

S = TypeVar("S", bound=Section)


def _known_zone(name: str) -> str:
    zones = available_timezones()
    if name not in zones:
        cities = [zone for zone in sorted(zones) if zone.casefold().endswith("/" + name.casefold())]
        hint = f' Did you mean "{cities[0]}"?' if cities else suggestion(name, sorted(zones))
        raise ValueError(f'write a zone\'s name, such as "Europe/Brussels".{hint}')
    return name


def _known_holidays(code: str) -> str:
    holiday_calendar(code)
    return code


def _no_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f'"{name}" names {times} of them; give each its own name')


def _distinct_shifts(menu: tuple[ShiftType, ...]) -> tuple[ShiftType, ...]:
    _no_repeats(shift.label for shift in menu)
    return menu


Menu = Annotated[tuple[ShiftType, ...], Field(min_length=1), AfterValidator(_distinct_shifts)]


class SolverSettings(Section):
    """``[solver]``: how long one search for shifts may take."""

    seconds: Annotated[Number, Field(gt=0, le=86_400)] = 60


class PoolSettings(Section):
    """``[[pool]]``: a separate fleet. What it leaves out comes from the general sections."""

    name: Name
    keep: Filter = {}
    service: ServiceSettings = ServiceSettings()
    cost: CostSettings = CostSettings()
    fleet: FleetSettings = FleetSettings()
    shift: Menu | None = None
    priority: Priorities | None = None


class Settings(Section):
    """Everything in ``planner.toml``. Build one with `load_settings` or `settings_from`."""

    format_version: Annotated[int, Field(strict=True, ge=1, le=1)] = 1
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    holidays: Annotated[str, AfterValidator(_known_holidays)] | None = None
    log: LogSettings = LogSettings()
    service: ServiceSettings = ServiceSettings()
    cost: CostSettings = CostSettings()
    fleet: FleetSettings = FleetSettings()
    shift: Menu = DEFAULT_MENU
    priority: Priorities = ()
    pool: tuple[PoolSettings, ...] = ()
    crew: CrewSettings = CrewSettings()
    solver: SolverSettings = SolverSettings()

    def for_pool(self, name: str) -> "Settings":
        """Return the settings that hold in one pool.

        The general ``fleet.vehicles`` and ``cost.weekly_budget`` are shared by all pools, so they
        also bound each one.
        """
        own = next((pool for pool in self.pool if pool.name.casefold() == name.casefold()), None)
        if own is None:
            return self
        return self.model_copy(
            update={
                "service": _overlay(self.service, own.service),
                "cost": _overlay(self.cost, own.cost),
                "fleet": _overlay(self.fleet, own.fleet),
                "shift": own.shift or self.shift,
                "priority": self.priority if own.priority is None else own.priority,
            }
        )

    @model_validator(mode="after")
    def _floors_are_under_targets(self) -> Self:
        given = [("", self.service.hour_floor, self.service.target)]
        given += [
            (
                f'pool "{pool.name}": ',
                pool.service.hour_floor,
                self.for_pool(pool.name).service.target,
            )
            for pool in self.pool
        ]
        for whose, floor, target in given:
            if floor is not None and floor > target:
                raise ValueError(
                    f"{whose}service.hour_floor = {floor:g} is above target {target:g}; lower it"
                )
        return self

    @model_validator(mode="after")
    def _pools_are_distinct(self) -> Self:
        try:
            _no_repeats(pool.name.casefold() for pool in self.pool)
        except ValueError as error:
            raise ValueError(f"[[pool]]: {error}") from None
        filtered = [pool.name for pool in self.pool if pool.keep]
        if self.log.pool_by and filtered:
            raise ValueError(
                f'log.pool_by and the keep of pool "{filtered[0]}" both split the log; use one'
            )
        for pool in self.pool[:-1]:
            if not pool.keep and not self.log.pool_by:
                raise ValueError(
                    f'pool "{pool.name}" has no keep, so it takes every remaining job; '
                    "give it one or put it last"
                )
        return self


def _overlay(general: S, own: S) -> S:
    return general.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})
