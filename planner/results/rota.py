"""A designed rota and its figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from planner.domain.notice import Notice, caution
from planner.results.figures import FORMAT_VERSION, Figures, WithNotices
from planner.rota import Rota, RotaLine
from planner.rota.design import relief_for_leave


class RotationFigures(Figures):
    """One cycle of lines. Hours are those of a week, and runs are in days."""

    name: str
    pool: str
    station: str
    lines: int
    average_hours: float
    longest_week_hours: float
    nights: int
    free_weekends: int
    most_weekends_in_a_row: int | None  # None if every weekend is worked
    longest_run: int
    single_days_off: int


class RotaFigures(WithNotices):
    """What ``rota.json`` holds. ``lines`` leaves out the ``relief_lines``."""

    format_version: int
    status: str
    lines: int
    relief_lines: int
    shifts: int
    average_hours: float
    rotations: tuple[RotationFigures, ...]
    rules: tuple[str, ...]


@dataclass(frozen=True)
class RotaResult:
    """A rota, with what it was asked to keep.

    Attributes
    ----------
    weekends
        Each pool's weekend days; Monday is 0.
    contracted_hours, leave_allowance
        A line's hours in an average week, and the share of them that goes to leave.
    """

    rota: Rota
    is_fewest: bool
    rules: tuple[str, ...]
    weekends: dict[str, tuple[int, ...]]
    contracted_hours: float
    leave_allowance: float
    byte_order_mark: bool = False

    @cached_property
    def figures(self) -> RotaFigures:
        working = [line for line in self.rota.lines if not line.is_relief]
        return RotaFigures(
            format_version=FORMAT_VERSION,
            status="optimal" if self.is_fewest else "feasible",
            lines=len(working),
            relief_lines=len(self.rota.lines) - len(working),
            shifts=sum(bool(duty) for line in working for duty in line.days),
            average_hours=_average_hours(working),
            rotations=tuple(
                _rotation_figures(lines, self.weekends[lines[0].pool])
                for lines in self.rota.rotations.values()
                if not lines[0].is_relief
            ),
            rules=self.rules,
            notices=(*self.rota.notices, *self._cautions(working)),
        )

    def _cautions(self, working: Sequence[RotaLine]) -> Iterator[Notice]:
        hours = _average_hours(working)
        if abs(hours - self.contracted_hours) >= 1:  # less can be settled within a year
            yield caution("rota_hours_off_contract", hours=hours, contracted=self.contracted_hours)
        needed = relief_for_leave(len(working), self.leave_allowance)
        if needed and len(working) == len(self.rota.lines):
            yield caution(
                "rota_without_relief", leave_allowance=self.leave_allowance, needed=needed
            )


def _average_hours(lines: Sequence[RotaLine]) -> float:
    return round(sum(line.hours for line in lines) / len(lines), 2)


def _rotation_figures(lines: Sequence[RotaLine], weekend: tuple[int, ...]) -> RotationFigures:
    days = [duty for line in lines for duty in line.days]
    is_worked = [any(line.days[day] for day in weekend) for line in lines]
    return RotationFigures(
        name=lines[0].rotation,
        pool=lines[0].pool,
        station=lines[0].station,
        lines=len(lines),
        average_hours=_average_hours(lines),
        longest_week_hours=max(line.hours for line in lines),
        nights=sum(bool(duty and duty.is_night) for duty in days),
        free_weekends=is_worked.count(False),
        most_weekends_in_a_row=None if all(is_worked) else max(_runs(is_worked), default=0),
        longest_run=max(_runs([bool(duty) for duty in days])),
        single_days_off=_runs([not duty for duty in days]).count(1),
    )


def _runs(cycle: list[bool]) -> list[int]:
    """Return the lengths of the runs of True round a cycle that has a False in it."""
    start = cycle.index(False)
    return [len(list(run)) for value, run in groupby(cycle[start:] + cycle[:start]) if value]
