"""The ``[rota]`` section: the shape of a rotation. The ``[crew]`` rules hold as well."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from planner.settings.fields import Flag, Name, Number, Section

OFF = "off"  # stands for a day off in a forbidden sequence
LONGEST_RUN = 28  # days; four weeks on end is beyond any rotation
MOST_LINES = 2000


def _least_and_most(days: tuple[int, int]) -> tuple[int, int]:
    if days[0] > days[1]:
        raise ValueError("write the least and then the most, as [2, 4]")
    return days


_Days = Annotated[int, Field(strict=True, ge=1, le=LONGEST_RUN)]
_Lines = Annotated[int, Field(strict=True, ge=0, le=MOST_LINES)]
DayRange = Annotated[tuple[_Days, _Days], AfterValidator(_least_and_most)]


class RotaSettings(Section):
    """``[rota]``: what ``planner rota`` may make of a week of shifts."""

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
