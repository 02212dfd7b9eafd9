"""The sheets for the wall: a column for each day, and rows for each unit or person."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence

from planner.domain.shifts import Span
from planner.domain.timeline import Week
from planner.present import words
from planner.present.duties import CrewedShift, ShiftRow, during, extra_rows, pattern_rows, weeks_of
from planner.present.workbook.xlsx import Cell, Worksheet, heading
from planner.results.plan import PlanResult

_NOTE = "A shift stands under the day that it starts on. Lighter colours start earlier in the day."


def unit_sheets(units: Sequence[ShiftRow], week: Week, edition: str) -> Iterator[Worksheet]:
    def details(line: ShiftRow, duty: CrewedShift) -> list[str]:
        pool = duty.pool if len({other.pool for other in line.duties}) > 1 else ""
        shift = "" if duty.shift == f"{duty.hours:g}h" else duty.shift  # the times say as much
        station = "" if line.group.endswith(duty.station) else duty.station
        return [" ".join(filter(None, (pool, shift))), station, *_pauses(duty), *duty.crew]

    has_stations = any(duty.station for line in units for duty in line.duties)
    labels = "Unit", "Station" if has_stations else "Pool"
    return _sheets("By unit", labels, units, week, edition, details)


def person_sheets(people: Sequence[ShiftRow], week: Week, edition: str) -> Iterator[Worksheet]:
    def details(_: ShiftRow, duty: CrewedShift) -> list[str]:
        return [duty.unit, duty.station]

    return _sheets("By person", ("Name", "Role"), people, week, edition, details)


def season_sheets(plan: PlanResult, edition: str) -> Iterator[Worksheet]:
    """Yield a season's weekly pattern, and the dated shifts that come on top of a pattern."""

    def sheet(name: str, note: str, headings: Sequence[str], rows: list[list[Cell]]) -> Worksheet:
        title = f"{name}, {words.dates_of(plan.week)}{edition}"
        over = [cell.style for cell in rows[0]]
        return Worksheet(
            name, title, note, list(map(heading, headings, over)), rows, is_printed=True
        )

    if plan.pattern:
        headings, counts = pattern_rows(plan.pattern, plan.week)
        rows = [
            [Cell(r[0]), *(Cell(int(n) if n else None, "Whole") for n in r[1:])] for r in counts
        ]
        yield sheet("Pattern", "The ambulances that start each shift, every week.", headings, rows)
    if plan.extras:
        rows = [
            [Cell(day), Cell(what), Cell(n, "Whole")] for day, what, n in extra_rows(plan.extras)
        ]
        note = "These come on top of the weekly pattern."
        yield sheet("Extra shifts", note, ["Day", "Shift", "Ambulances"], rows)


def _pauses(duty: CrewedShift) -> list[str]:
    """Name the times off the road. A vehicle check opens its shift."""
    return [
        f"{'check' if start == duty.start else 'break'} {start:%H:%M}{words.TO}{end:%H:%M}"
        for start, end in duty.off_road
    ]


def _sheets(
    name: str,
    labels: tuple[str, str],
    lines: Sequence[ShiftRow],
    week: Week,
    edition: str,
    details: Callable[[ShiftRow, CrewedShift], list[str]],
) -> Iterator[Worksheet]:
    """Yield a sheet for each seven days."""
    has_groups = not all(line.name.startswith(line.group) for line in lines)
    for number, part in enumerate(weeks_of(week), 1):
        days = [part.day(day) for day in range(part.days)]
        headings = [*map(heading, labels if has_groups else labels[:1]), heading("Hours", "Whole")]
        rows = []
        for line in during(lines, part):
            for turn, duties in enumerate(_turns(line, days)):
                again = " again" if turn else ""
                row = [Cell(line.name, f"Wall name{again}")]
                if has_groups:
                    row.append(Cell(None if turn else line.group, f"Wall group{again}"))
                row.append(Cell(None if turn else round(line.hours, 2), f"Wall hours{again}"))
                for day, duty in zip(days, duties, strict=True):
                    if duty:
                        cell = _cell(duty, day, details(line, duty))
                    else:
                        cell = _free_cell(() if turn else line.leave, Week(day, week.zone, 1))
                    row.append(Cell(cell.value, cell.style + again))
                rows.append(row)
        yield Worksheet(
            f"{name} {number}" if number > 1 else name,
            f"Roster {name.lower()}, {words.dates_of(part)}{edition}",
            _NOTE if any(line.duties for line in lines) else "There are no shifts.",
            [*headings, *(Cell(day, "Heading day") for day in days)],
            rows,
            widest=22,
            even_from=len(headings),
            is_printed=True,
        )


def _turns(line: ShiftRow, days: Sequence[dt.date]) -> list[tuple[CrewedShift | None, ...]]:
    """Return rows that hold one duty a day at most, with the mornings above the evenings.

    A duty shows on the day that it starts, and on any later day that it fills. One that was carried
    in has a row of its own above them.
    """
    by_day: dict[dt.date, list[CrewedShift]] = {day: [] for day in days}
    carried: list[tuple[CrewedShift | None, ...]] = []
    for duty in line.duties:
        first, last = max(duty.start.date(), days[0]), duty.end.date()
        shown = [day for day in days if day == first or first < day < last]
        if duty.is_carried:
            carried.append(tuple(duty if day in shown else None for day in days))
        else:
            for day in shown:
                by_day[day].append(duty)
    depth = max(0 if carried else 1, *map(len, by_day.values()))
    columns = []
    for day, duties in by_day.items():
        early = sum(duty.start.date() < day or duty.start.hour < 12 for duty in duties)
        columns.append([*duties[:early], *[None] * (depth - len(duties)), *duties[early:]])
    return [*carried, *zip(*columns, strict=True)]


def _free_cell(leave: Sequence[Span], day: Week) -> Cell:
    is_away = any(start < day.end and day.start < end for start, end in leave)
    return Cell("Leave", "Wall leave") if is_away else Cell(None, "Wall free")


def _cell(duty: CrewedShift, day: dt.date, details: list[str]) -> Cell:
    end = duty.end.strftime("%H:%M" if duty.end.date() == day else "%a %H:%M")
    if duty.start.date() < day:
        return Cell("\n".join(filter(None, [f"on until {end}", *details])), "Wall carried")
    lines = [f"{duty.start:%H:%M}{words.TO}{end}", *details]
    return Cell("\n".join(filter(None, lines)), f"Wall {duty.look}")
