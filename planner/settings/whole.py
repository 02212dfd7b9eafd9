"""All the settings together, and each pool's and scenario's view of them."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self, TypeVar
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticCustomError

from planner.errors import suggestion
from planner.public_holidays import holiday_calendar
from planner.settings.crew import CrewSettings, RotaSettings
from planner.settings.fields import Filter, Flag, Name, Number, Section, refuse_repeats
from planner.settings.fleet import (
    DEFAULT_MENU,
    CostSettings,
    FleetSettings,
    ShiftType,
)
from planner.settings.log import LogSettings
from planner.settings.scenario import (
    ScenarioSettings,
    WhatIf,
    distinct_scenarios,
    laid_over,
    written_part,
)
from planner.settings.service import ALL_CALLS, Priorities, PrioritySettings, ServiceSettings, Zones

WHOLE_FLEET = "all"  # the pool's name when the fleet is not split

S = TypeVar("S", bound=Section)


@cache  # listing the zones reads hundreds of files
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


def _distinct_shifts(menu: tuple[ShiftType, ...]) -> tuple[ShiftType, ...]:
    refuse_repeats(shift.label for shift in menu)
    return menu


def _known_keys(scenario: Any) -> Any:
    """Check a scenario's own keys: all those that are not a section or a key of the settings."""
    if isinstance(scenario, Mapping):
        general = Settings.model_fields.keys() - {"scenario"}
        WhatIf.model_validate({key: value for key, value in scenario.items() if key not in general})
    return scenario


ShiftTypes = Annotated[tuple[ShiftType, ...], Field(min_length=1), AfterValidator(_distinct_shifts)]
Scenarios = Annotated[
    tuple[Annotated[ScenarioSettings, BeforeValidator(_known_keys)], ...],
    AfterValidator(distinct_scenarios),
]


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
    shift: ShiftTypes | None = None
    priority: Priorities | None = None
    zone: Zones | None = None


class Settings(Section):
    """Everything in ``planner.toml``. Build one with `load_settings` or `settings_from`.

    Leaving a key out can mean something else than giving its default, as when a pool falls back on
    the general section. So a dump holds just the keys that were given, as the file would write
    them, and settings are equal if their dumps are.
    """

    format_version: Annotated[int, Field(strict=True, ge=1, le=1)] = 1
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    holidays: Annotated[str, AfterValidator(_known_holidays)] | None = None
    csv_byte_order_mark: Flag = False
    log: LogSettings = LogSettings()
    service: ServiceSettings = ServiceSettings()
    cost: CostSettings = CostSettings()
    fleet: FleetSettings = FleetSettings()
    shift: ShiftTypes = DEFAULT_MENU
    priority: Priorities = ()
    zone: Zones = ()
    pool: tuple[PoolSettings, ...] = ()
    crew: CrewSettings = CrewSettings()
    rota: RotaSettings = RotaSettings()
    solver: SolverSettings = SolverSettings()
    scenario: Scenarios = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and self.model_dump() == other.model_dump()

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        return _given_keys(self, dump(self))

    def under(self, scenario: ScenarioSettings) -> "Settings":
        """Return the settings that hold in a scenario."""
        return self._changed(scenario.changes) if scenario.changes else self

    def _changed(self, changes: Mapping[str, Any], context: Any = None) -> "Settings":
        general = self.model_dump(exclude={"scenario"})
        return Settings.model_validate(laid_over(general, changes), context=context)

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
                "zone": self.zone if own.zone is None else own.zone,
            }
        )

    @property
    def classes(self) -> dict[str, ServiceSettings]:
        """What each class of calls is promised, most urgent first: ``all`` without priorities.

        The critical time is the most urgent class's alone, so the others go by their LOS.
        """
        lower = self.service.model_copy(update={"rule": "los"})
        own = {
            each.name: each.over(lower if rank else self.service)
            for rank, each in enumerate(self.priority)
        }
        return own or {ALL_CALLS: self.service}

    def with_current_targets(self, seen: Mapping[str, Mapping[str, float]]) -> "Settings":
        """Replace each ``target = "current"`` by the share ``seen[pool][class]`` in the log.

        That share is of all the calls together, so the promise becomes weekly unless it is set.
        Read the result through `for_pool`.
        """
        pools = {pool.name.casefold(): pool for pool in self.pool}
        for name, shares in seen.items():
            own = self.for_pool(name)
            held = {key: shares[key] for key, each in own.classes.items() if each.holds_current}
            if not held:
                continue
            update: dict[str, object] = {}
            if own.service.holds_current:
                update["target"] = next(iter(held.values()))
            if "promise" not in own.service.model_fields_set:
                update["promise"] = "week"
            priority = tuple(
                each.model_copy(update={"target": held[each.name]}) if each.name in held else each
                for each in own.priority
            )
            pool = pools.get(name.casefold(), PoolSettings(name=name))
            pools[name.casefold()] = pool.model_copy(
                update={"service": pool.service.model_copy(update=update), "priority": priority}
            )
        return self.model_copy(update={"pool": tuple(pools.values())})

    @model_validator(mode="after")
    def _promises_can_work(self) -> Self:
        views = {"": self} | {f'pool "{p.name}": ': self.for_pool(p.name) for p in self.pool}
        written = [self.service, *(pool.service for pool in self.pool)]
        for (pool, own), section in zip(views.items(), written, strict=False):
            _check_floors(f"{pool}service.", section, own.service.target)
            for each in own.priority:
                whose = f'{pool}priority "{each.name}": '
                _check_floors(whose, each, each.over(own.service).target)
            for zone in own.zone if pool or not self.pool else ():
                zone.check(own.classes)
            for name, service in own.classes.items():
                if problem := service.contradiction():
                    whose = f'priority "{name}": ' if own.priority else ""
                    raise ValueError(pool + whose + problem)
        return self

    @model_validator(mode="after")
    def _pools_are_distinct(self) -> Self:
        try:
            refuse_repeats(pool.name.casefold() for pool in self.pool)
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

    @model_validator(mode="after")
    def _scenarios_can_work(self, info: ValidationInfo) -> Self:
        """Check each scenario's changes, and keep them as read: a file's name gains its folder."""
        scenarios = []
        for scenario in self.scenario:
            try:
                changed = self._changed(scenario.changes, info.context).model_dump()
            except ValidationError as error:
                details = {"name": scenario.name, "error": error}
                raise PydanticCustomError(
                    "scenario", 'scenario "{name}": {error}', details
                ) from None
            scenarios.append(scenario.model_copy(update=written_part(changed, scenario.changes)))
        object.__setattr__(self, "scenario", tuple(scenarios))
        return self


def _given_keys(value: Any, dumped: Any) -> Any:
    """Take out of a value's dump the keys that its sections were not given."""
    if isinstance(value, Section):
        given = (key for key in dumped if key in value.model_fields_set)
        return {key: _given_keys(getattr(value, key), dumped[key]) for key in given}
    return list(map(_given_keys, value, dumped)) if isinstance(value, tuple) else dumped


def _check_floors(whose: str, section: ServiceSettings | PrioritySettings, target: float) -> None:
    """Refuse a floor above its own section's target. An inherited one is lowered instead."""
    for key in ("hour_floor", "day_floor"):
        if (floor := getattr(section, key)) is not None and floor > target:
            raise ValueError(f"{whose}{key} = {floor:g} is above target {target:g}; lower it")


def _overlay(general: S, own: S) -> S:
    return general.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})
