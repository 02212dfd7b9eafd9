"""A plan's figures. Dumped they are ``summary.json``, and a stored summary is read back into them.

A field that was never set is left out of the dump. docs/reference/files.md explains each one.
"""

import datetime as dt
import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, computed_field

from planner.domain.notice import Severity, of_severity
from planner.domain.timeline import Week
from planner.results.notices import Notices
from planner.settings.service import ClockStart, ServiceSettings
from planner.wording.notices import all_worded

FORMAT_VERSION = 1  # of a plan folder; it rises only if an older planner would misread one

Status = Literal["optimal", "feasible", "short"]  # from best to worst


def _unless_nan(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _with_hourly_target(service: ServiceSettings) -> dict[str, Any]:
    return service.model_dump() | {"hourly_target": round(service.hourly_target, 9)}


def _as_stored(service: Any) -> Any:
    """Take stored settings as they are: they were checked when the plan was made."""
    return ServiceSettings.model_construct(**service) if isinstance(service, dict) else service


IfKnown = Annotated[float | None, BeforeValidator(_unless_nan)]
Instant = Annotated[dt.datetime, PlainSerializer(lambda at: at.isoformat(timespec="seconds"))]
Terms = Annotated[
    ServiceSettings, BeforeValidator(_as_stored), PlainSerializer(_with_hourly_target)
]


class Figures(BaseModel):
    """Named figures that can be stored as JSON. Keys that a later release added are passed over."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def as_json(self) -> dict[str, Any]:
        """Return the figures in JSON's own types."""
        return self.model_dump(mode="json", exclude_unset=True)


class WithNotices(Figures):
    """Figures with their ``notices``, the gravest first. JSON also has them as sentences."""

    notices: Notices

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> tuple[str, ...]:
        return all_worded(self.notices)


class Cost(Figures):
    """The cost of the ``shifts``, of the jobs (``attentions``), of ``vehicles``, and the total."""

    shifts: float
    attentions: float
    total: float
    vehicles: float = 0.0

    @classmethod
    def of(cls, shifts: float, attentions: float = 0, vehicles: float = 0) -> "Cost":
        """Add up the parts to the cent. Vehicles are left out unless they have a price."""
        parts = {"shifts": round(shifts, 2), "attentions": round(attentions, 2)}
        parts |= {"vehicles": round(vehicles, 2)} if vehicles else {}
        return cls(**parts, total=round(sum(parts.values()), 2))

    @property
    def parts(self) -> dict[str, float]:
        """What the total is made of, in plain words; nothing if it is the shifts alone."""
        others = {"attending calls": self.attentions, "vehicles": self.vehicles}
        others = {name: cost for name, cost in others.items() if cost}
        return {"shifts": self.shifts, **others} if others else {}


class Dates(Figures):
    """The days that a plan covers."""

    first_day: dt.date
    days: int
    hours: int
    timezone: str | None

    @classmethod
    def of(cls, week: Week) -> "Dates":
        return cls(first_day=week.first_day, days=week.days, hours=week.hours, timezone=week.zone)

    def as_week(self) -> Week:
        return Week(self.first_day, self.timezone, self.days)


class GroupFigures(Figures):
    """The service of the calls of one priority or zone, beside what they are promised.

    ``chance`` is that of meeting the target over the pool's ``judged_weeks``.
    """

    calls_expected: float
    expected_los: float
    expected_minutes: IfKnown
    target: float
    within_minutes: float
    hour_floor: float
    promise: str
    reserve: int
    chance: IfKnown
    weakest_day: dt.date | None
    weakest_day_los: IfKnown


class WeakestDay(Figures):
    """The day on which some calls fare worst against their target."""

    day: dt.date
    los: float
    pool: str
    priority: str


class WeekFigures(Figures):
    """One week of a season."""

    first_day: dt.date
    calls_expected: float
    unit_hours: float
    cost: float
    extra_shifts: int
    expected_los: float
    peak_ambulances: int | None = None  # which the first seasons did not store


class Running(Figures):
    """The shifts whose every seat is filled, and their service by pool and priority."""

    shifts: int
    unit_hours: float
    expected_los: float | None
    pools: dict[str, dict[str, float]]


class GroupResponse(Figures):
    """The calls of one priority or zone, in the call-by-call simulation of the roster.

    Attributes
    ----------
    simulated_los, simulation_error
        The share reached in time, and its standard error.
    logged_los, present_los
        The same share in the log's last weeks, if it has enough on-scene times: of the calls that
        have one, and as estimated for all calls.
    best_los
        The share that no number of ambulances could beat; only if the plan is for response time.
    """

    name: str
    is_zone: bool
    within_minutes: float
    simulated_los: float
    simulation_error: float
    mean_minutes: float
    median_minutes: float
    p90_minutes: float
    logged_los: float | None = None
    present_los: float | None = None
    best_los: float | None = None


class StationFigures(Figures):
    """One station: the fewest and most ambulances on duty, and the calls it answers in a week."""

    name: str
    x_km: float
    y_km: float
    is_estimated: bool
    unit_hours: float
    fewest: int
    most: int
    calls: float


class AreaFigures(Figures):
    """A square, by its south-west corner, less any smaller squares that lie in it.

    ``calls`` are those of a week, and ``los`` the share of them that are reached in time.
    """

    x_km: float
    y_km: float
    side_km: float
    calls: float
    los: float
    mean_minutes: float


class ResponseFigures(Figures):
    """What one pool's roster gives at the scene.

    Where a call was is a patient's detail. These figures hold only totals over areas with enough
    calls, on a plane in kilometres that has no latitude or longitude.

    Attributes
    ----------
    is_promised
        Whether the roster was planned for these times, or only judged by them.
    stations_assumed
        Whether the roster names no stations, so that its shifts were dealt out by their calls.
    method
        What was learnt from the log, a sentence each.
    stations, areas
        Empty unless stations were planned. Larger areas come first.
    """

    clock: ClockStart
    is_promised: bool
    stations_assumed: bool
    simulated_calls: int
    groups: tuple[GroupResponse, ...]
    method: tuple[str, ...] = ()
    stations: tuple[StationFigures, ...] = ()
    areas: tuple[AreaFigures, ...] = ()


class PoolFigures(Figures):
    """One pool's roster. A cover of given requirements has only the first five."""

    status: Status
    gap: IfKnown
    unit_hours: float
    cost: Cost
    peak_ambulances: int
    calls_expected: float | None = None
    expected_los: IfKnown = None
    dynamic_los: IfKnown = None
    lowest_hour_los: IfKnown = None
    promise: str | None = None
    service: Terms | None = None
    service_minutes: IfKnown = None
    service_cv: float = 1.0
    jobs_together: float = 1.0
    one_point: dict[str, IfKnown] = {}
    forecast_method: tuple[str, ...] = ()
    priorities: dict[str, GroupFigures] = {}
    zones: dict[str, GroupFigures] = {}
    dispatch_rule: tuple[str, ...] = ()
    response: ResponseFigures | None = None
    chance: IfKnown = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def response_level(self) -> Literal["stations", "roaming"] | None:
        """How the time to the scene is modelled; None if only the wait until dispatch is."""
        if self.response is None:
            return None
        return "stations" if self.response.stations or self.response.stations_assumed else "roaming"

    def terms_of(self, priority: str) -> ServiceSettings:
        """Return what the calls of a priority were promised."""
        service, own = self.service or ServiceSettings(), self.priorities.get(priority)
        update = own.model_dump(include={"target", "within_minutes", "hour_floor"}) if own else {}
        return service.model_copy(update=update)


class SharedFleet(Figures):
    """One fleet planned in place of the pools."""

    unit_hours: float
    cost: float
    peak_ambulances: int
    expected_los: IfKnown
    promise: str
    short: bool
    cost_of_splitting: float


class PreviousFigures(Figures):
    """The plan that this one follows, over its ``days``: one week, even of a season."""

    unit_hours: float
    cost: Cost
    expected_los: IfKnown
    calls_expected: float | None
    peak_ambulances: int
    first_day: dt.date
    days: int = 7
    shifts_kept: IfKnown = None

    def a_week(self, total: float) -> float:
        return total * 7 / self.days


class WeakHour(Figures):
    """One of the hours in which a roster gives the worst service."""

    pool: str
    start: Instant
    on_duty: int
    los: float
    calls: float


class CurrentFigures(Figures):
    """The roster that the service runs today, judged on the plan's forecast."""

    file: str
    unit_hours: float
    cost: float
    peak_ambulances: int
    expected_los: float
    weakest_hours: tuple[WeakHour, ...]
    pools: dict[str, dict[str, float]] = {}  # the LOS by pool and priority


class PlanFigures(WithNotices):
    """The shifts of all pools, without their crews.

    ``shifts_status`` is None if the shifts were given and not planned. ``log`` is what
    ``planner inspect --json`` prints.
    """

    format_version: int
    status: Status
    gap: IfKnown
    unit_hours: float
    cost: Cost
    expected_los: IfKnown
    week: Dates
    currency: str
    peak_ambulances: int
    shifts_status: Status | None = None
    repeats: bool | None = None
    pools: dict[str, PoolFigures] = {}
    dynamic_los: IfKnown = None
    calls_expected: float | None = None
    shared_fleet: SharedFleet | None = None
    previous: PreviousFigures | None = None
    current: CurrentFigures | None = None
    log: dict[str, Any] | None = None
    headcount: dict[str, int] | None = None
    chance: IfKnown = None
    weakest_day: WeakestDay | None = None
    weeks: tuple[WeekFigures, ...] = ()
    extra_unit_hours: float | None = None
    unit_hours_seen: float | None = None
    holds_current: bool = False

    def as_json(self) -> dict[str, Any]:
        """Leave out the keys of what only some plans have, where this one lacks it."""
        facts = super().as_json()
        for key in (
            "shared_fleet",
            "weeks",
            "extra_unit_hours",
            "unit_hours_seen",
            "holds_current",
        ):
            if getattr(self, key) == PlanFigures.model_fields[key].default:
                facts.pop(key, None)
        for pool in facts.get("pools", {}).values():
            if pool["response_level"] is None:
                pool.pop("response", None)
        return facts

    @computed_field  # type: ignore[prop-decorator]
    @property
    def shortfalls(self) -> tuple[str, ...]:
        return all_worded(of_severity(self.notices, Severity.SHORTFALL))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alerts(self) -> tuple[str, ...]:
        """The warnings that must be read first."""
        return all_worded(of_severity(self.notices, Severity.DOUBT, Severity.ALERT))

    @property
    def reserves(self) -> dict[str, list[int]]:
        """The ambulances that each priority of each pool leaves free."""
        return {
            name: [each.reserve for each in pool.priorities.values()]
            for name, pool in self.pools.items()
        }

    def as_previous(self, week: Week) -> PreviousFigures | None:
        """Return the figures of one of the plan's weeks, if it has any for it."""
        if self.week.days <= 7:
            return PreviousFigures(**dict(self), first_day=week.first_day, days=week.days)
        own = next((each for each in self.weeks if each.first_day == week.first_day), None)
        if own is None:
            return None
        share = own.calls_expected / self.calls_expected if self.calls_expected else 0
        return PreviousFigures(
            unit_hours=own.unit_hours,
            cost=Cost.of(own.cost, self.cost.attentions * share, self.a_week(self.cost.vehicles)),
            expected_los=own.expected_los,
            calls_expected=own.calls_expected,
            peak_ambulances=own.peak_ambulances or self.peak_ambulances,
            first_day=own.first_day,
            days=7,
        )

    @property
    def compares_by_week(self) -> bool:
        """Whether it, or the plan before it, is not one week long, so that comparisons say so."""
        return bool(self.weeks or (self.previous and self.previous.days != 7))

    def a_week(self, total: float) -> float:
        """Return the mean week of a season's total, and any other plan's total as it is."""
        return total / (len(self.weeks) or 1)

    @property
    def terms(self) -> list[ServiceSettings]:
        """What each pool is promised; nothing if there was no forecast."""
        return [pool.service for pool in self.pools.values() if pool.service]

    @property
    def has_classes(self) -> bool:
        """Whether some pool has more than one target."""
        return any(len(pool.priorities) + len(pool.zones) > 1 for pool in self.pools.values())
