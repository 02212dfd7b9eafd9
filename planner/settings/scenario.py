"""The ``[[scenario]]`` sections: what-ifs for ``planner compare``, laid over the other settings."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from planner.settings.fields import Count, Name, Names, Number, Section

BASE = "base"  # the name of the settings as they stand
MOST_SCENARIOS = 30  # each is a whole plan, and a page of more could not be read
_MATCHED_BY_NAME = ("priority", "pool", "zone")


class NewStation(Section):
    """A station that a scenario opens."""

    name: Name
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]


class WhatIf(Section):
    """The keys that only a scenario has."""

    name: Name
    demand: Annotated[Number, Field(ge=0.1, le=10)] = 1
    extra_job_minutes: Annotated[Number, Field(ge=-240, le=240)] = 0
    fewer_vehicles: Count = 0
    close_stations: Names = ()
    open_stations: tuple[NewStation, ...] = ()


class ScenarioSettings(WhatIf):
    """``[[scenario]]``: its own keys, and beside them the other settings that it `changes`."""

    model_config = ConfigDict(extra="allow")

    @property
    def changes(self) -> dict[str, Any]:
        return self.model_extra or {}


def distinct_scenarios(scenarios: tuple[ScenarioSettings, ...]) -> tuple[ScenarioSettings, ...]:
    if len(scenarios) > MOST_SCENARIOS:
        raise ValueError(f"there are {len(scenarios)} scenarios; keep at most {MOST_SCENARIOS}")
    taken = {BASE}
    for scenario in scenarios:
        if scenario.name.casefold() in taken:
            raise ValueError(
                f'the name "{scenario.name}" is taken; give each its own, and not "base"'
            )
        taken.add(scenario.name.casefold())
    return scenarios


def laid_over(general: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings file's values with a scenario's changes made.

    A section changes key by key, and so does a priority, pool or zone of the same name. A filter,
    or any other list, is replaced whole.
    """
    merged = dict(general)
    for key, change in changes.items():
        old = general.get(key)
        if isinstance(old, Mapping) and isinstance(change, Mapping) and key != "keep":
            change = laid_over(old, change)
        elif key in _MATCHED_BY_NAME and set() < _by_name(change).keys() <= _by_name(old).keys():
            named = _by_name(change)
            change = [laid_over(item, named.get(name, {})) for name, item in _by_name(old).items()]
        merged[key] = change
    return merged


def written_part(values: Any, changes: Any) -> Any:
    """Return those of the settings' ``values`` that ``changes`` names: it undoes `laid_over`."""
    if isinstance(changes, Mapping) and changes.keys() <= values.keys():
        return {
            key: _written_items(values[key], change)
            if key in _MATCHED_BY_NAME and _by_name(change)
            else written_part(values[key], change)
            for key, change in changes.items()
        }
    return values


def _written_items(items: Any, changes: Any) -> list[Any]:
    return [written_part(_by_name(items)[name], each) for name, each in _by_name(changes).items()]


def _by_name(items: Any) -> dict[str, Mapping[str, Any]]:
    if not isinstance(items, list | tuple) or not all(isinstance(i, Mapping) for i in items):
        return {}
    return {str(item.get("name")).casefold(): item for item in items}
