"""The ``[service]`` section: the length of a job, and the service that the roster must give."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from planner.settings.fields import Count, Number, Section


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise ValueError("write a share of calls below 1, such as 0.90 for 90%")
    return value


Share = Annotated[Number, AfterValidator(_share)]


class ServiceSettings(Section):
    """``[service]``: the length of a job, and the service that the roster must give."""

    minutes: Annotated[Number, Field(ge=1, le=1440)] | None = None
    minutes_cv: Annotated[Number, Field(ge=0.1, le=3)] | None = None
    rule: Literal["los", "critical", "either", "both"] = "los"
    target: Annotated[Share, Field(gt=0)] = 0.90
    within_minutes: Annotated[Number, Field(ge=0, le=1440)] = 5
    critical_hours: Annotated[Number, Field(gt=0, le=1e6)] = 8
    critical_event: Literal["first_wait", "all_busy"] = "first_wait"
    min_ambulances: Count = 1
    method: Literal["dynamic", "stationary"] = "dynamic"
    promise: Literal["hour", "week"] = "hour"
    hour_floor: Share | None = None

    @property
    def hourly_target(self) -> float:
        """The LOS that each hour must reach: under a weekly promise, the floor."""
        if self.promise == "hour":
            return self.target
        floor = max(self.target - 0.2, 0) if self.hour_floor is None else self.hour_floor
        return min(floor, self.target)
