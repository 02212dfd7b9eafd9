"""The part of the settings that crewing needs."""

from collections.abc import Mapping
from dataclasses import dataclass

from planner.settings import Settings
from planner.settings.crew import CrewSettings, name_key


@dataclass(frozen=True)
class PoolPolicy:
    """Each shift type's seats, the night in minutes on the clock, and the weekend's days."""

    crews: Mapping[str, tuple[str, ...]]
    night: tuple[int, int]
    weekend: tuple[int, ...]

    @classmethod
    def of(cls, settings: Settings) -> "PoolPolicy":
        crews = {name_key(kind.label): kind.crew for kind in settings.shift}
        return cls(crews, settings.cost.night, settings.cost.weekend)


@dataclass(frozen=True)
class Policy:
    """The ``[crew]`` rules, and what each pool's shifts ask for. Names are as they are compared."""

    rules: CrewSettings
    zone: str | None
    day_first: bool | None
    general: PoolPolicy
    pools: Mapping[str, PoolPolicy]

    @classmethod
    def of(cls, settings: Settings) -> "Policy":
        rules = settings.crew
        day_first = settings.log.day_first if rules.day_first is None else rules.day_first
        pools = {name_key(p.name): PoolPolicy.of(settings.for_pool(p.name)) for p in settings.pool}
        return cls(rules, settings.timezone, day_first, PoolPolicy.of(settings), pools)

    def pool(self, name: str) -> PoolPolicy:
        return self.pools.get(name_key(name), self.general)

    def crew_of(self, pool: str, shift: str) -> tuple[str, ...] | None:
        """Return the roles that a shift type needs, or None if the settings do not have it."""
        return self.pool(pool).crews.get(name_key(shift))

    @property
    def seat_roles(self) -> set[str]:
        """The roles that any shift type asks for."""
        menus = (self.general, *self.pools.values())
        return {name_key(role) for menu in menus for crew in menu.crews.values() for role in crew}

    @property
    def shift_names(self) -> list[str]:
        """The shift types of every pool."""
        menus = (self.general, *self.pools.values())
        return list(dict.fromkeys(name for menu in menus for name in menu.crews))
