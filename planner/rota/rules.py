"""The rules of a rotation, gathered from ``[rota]`` and ``[crew]``, each with its source."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from planner.errors import InputError, suggestion
from planner.settings.crew import LONGEST_RUN, OFF, CrewSettings, RotaSettings, name_key


@dataclass(frozen=True)
class RotaRules:
    """What every rotation must keep. Each default is no limit at all.

    Shifts are named as `name_key` gives them. A day is worked if a shift starts on it.

    Attributes
    ----------
    reference_period
        A number of weeks, and the most hours that any so many may average.
    free_weekends
        The least share of weekends on which no shift starts.
    sources
        For each limit in force, the setting that it comes from, as the user wrote it.
    """

    least_work_days: int = 1
    most_work_days: int = LONGEST_RUN
    least_days_off: int = 1
    most_days_off: float = math.inf
    shift_days: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    forbidden: tuple[tuple[str, ...], ...] = ()
    forward_rotation: bool = False
    rest_hours: float = 0
    rest_after_nights_hours: float = 0
    weekly_rest_hours: float = 0
    most_nights: float = math.inf
    most_weekends: float = math.inf
    most_week_hours: float = math.inf
    most_of_type: Mapping[str, int] = field(default_factory=dict)
    average_hours: float = math.inf
    reference_period: tuple[int, float] = (1, math.inf)
    free_weekends: float = 0
    weekend: tuple[int, ...] = (5, 6)
    sources: Mapping[str, str] = field(default_factory=dict)

    def without(self, limit: str) -> "RotaRules":
        """Return these rules with one of the limits in `sources` lifted."""
        sources = {name: text for name, text in self.sources.items() if name != limit}
        return replace(self, **{limit: getattr(RotaRules(), limit)}, sources=sources)

    @property
    def last_weekend_day(self) -> int:
        first = min((day for day in self.weekend if (day - 1) % 7 not in self.weekend), default=0)
        return max(self.weekend, key=lambda day: (day - first) % 7)


def rules_of(
    rota: RotaSettings, crew: CrewSettings, weekend: tuple[int, ...], lines_given: bool
) -> RotaRules:
    """Gather the rules. Where both sections limit the same thing, the stricter holds."""
    limits: dict[str, Any] = {}
    sources: dict[str, str] = {}

    def hold(limit: str, value: Any, section: str, key: str, stricter: Any = None) -> None:
        """Put a limit in force, unless one as strict already is."""
        present = limits.get(limit, getattr(RotaRules(), limit))
        if value is not None and (stricter(present, value) if stricter else value) != present:
            written = getattr(rota if section == "rota" else crew, key)
            limits[limit], sources[limit] = value, f"{section}.{key} = {_as_toml(written)}"

    for runs, key in ((rota.work_days, "work_days"), (rota.days_off, "days_off")):
        if runs:
            hold(f"least_{key}", runs[0], "rota", key, max)
            hold(f"most_{key}", runs[1], "rota", key, min)
    hold("least_work_days", crew.min_shifts_in_a_row, "crew", "min_shifts_in_a_row", max)
    hold("most_work_days", crew.max_shifts_in_a_row, "crew", "max_shifts_in_a_row", min)
    hold("least_days_off", crew.min_days_off_in_a_row, "crew", "min_days_off_in_a_row", max)
    hold("shift_days", _by_key(rota.shift_days), "rota", "shift_days")
    hold("forward_rotation", rota.forward_rotation, "rota", "forward_rotation")
    hold("rest_hours", crew.min_rest_hours, "crew", "min_rest_hours")
    hold("rest_after_nights_hours", rota.rest_after_nights_hours, "rota", "rest_after_nights_hours")
    hold("weekly_rest_hours", crew.weekly_rest_hours, "crew", "weekly_rest_hours")
    hold("most_nights", crew.max_nights_in_a_row, "crew", "max_nights_in_a_row")
    hold("most_weekends", crew.max_weekends_in_a_row, "crew", "max_weekends_in_a_row")
    hold("most_of_type", _by_key(crew.max_shifts_of_type), "crew", "max_shifts_of_type")
    hold("free_weekends", rota.free_weekends, "rota", "free_weekends")
    if crew.max_hours and crew.reference_weeks > 1:
        hold("most_week_hours", crew.max_hours_in_one_week, "crew", "max_hours_in_one_week")
        hold("reference_period", (crew.reference_weeks, crew.max_hours), "crew", "max_hours")
    else:
        hold("most_week_hours", crew.max_hours, "crew", "max_hours")
    hold("average_hours", rota.average_hours, "rota", "average_hours")
    # With nothing else to say how much people work, the fewest lines would be all work and no rest.
    if not (lines_given or rota.average_hours or rota.work_days or rota.days_off):
        hold("average_hours", crew.full_time_hours, "crew", "full_time_hours")
    if banned := (*rota.forbidden, *crew.forbidden_successions):
        limits["forbidden"] = tuple(tuple(map(name_key, names)) for names in banned)
        given = {
            "rota.forbidden": rota.forbidden,
            "crew.forbidden_successions": crew.forbidden_successions,
        }
        keys = [key for key, sequences in given.items() if sequences]
        sources["forbidden"] = f"{' and '.join(keys)} = {_as_toml(banned)}"
    return RotaRules(**limits, weekend=weekend, sources=sources)


def check_shift_names(rota: RotaSettings, names: Collection[str]) -> None:
    """Refuse a rule about a shift that does not exist, as it would silently do nothing."""
    known = set(map(name_key, names))
    used = [("shift_days", name) for name in rota.shift_days]
    used += [
        ("forbidden", name) for some in rota.forbidden for name in some if name_key(name) != OFF
    ]
    for key, name in used:
        if name_key(name) not in known:
            raise InputError(
                f'rota.{key} names "{name}", but there is no such shift.{suggestion(name, names)} '
                f"The shifts are {', '.join(sorted(names))}. Correct the name, or name the shifts "
                'in a column "shift".'
            )


def _by_key(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name_key(name): value for name, value in values.items()}


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + " }"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
