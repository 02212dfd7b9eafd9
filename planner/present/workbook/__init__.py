"""``wall.xlsx``, the roster by unit and by person, and ``roster.xlsx``, which adds the office."""

from collections.abc import Iterator

from planner.present.duties import by_person, by_unit, duties_of
from planner.present.workbook import office, wall
from planner.present.workbook.xlsx import Worksheet, xlsx_bytes
from planner.results.plan import PlanResult

__all__ = ["workbooks"]


def workbooks(plan: PlanResult) -> dict[str, bytes]:
    """Return both workbooks by name. They have the sheets that the plan has figures for."""
    for_all = list(_for_wall(plan))
    return {
        "wall.xlsx": xlsx_bytes(for_all),
        "roster.xlsx": xlsx_bytes([*for_all, *_for_office(plan)]),
    }


def _for_wall(plan: PlanResult) -> Iterator[Worksheet]:
    """Yield the sheets that anyone may see: they hold no pay or cost."""
    duties, crews, edition = duties_of(plan), plan.crews, ""
    if crews:
        edition = f" (revision {crews.revision})" if crews.revision else " (first issue)"
    if plan.figures.extra_unit_hours is not None:
        yield from wall.season_sheets(plan, edition)
    yield from wall.unit_sheets(by_unit(duties), plan.week, edition)
    if crews:
        yield from wall.person_sheets(by_person(plan, duties), plan.week, edition)


def _for_office(plan: PlanResult) -> Iterator[Worksheet]:
    yield office.shifts_sheet(plan)
    if plan.requirements is not None:
        yield office.hours_sheet(plan, plan.requirements)
    yield office.costs_sheet(plan)
    if crews := plan.crews:
        yield office.people_sheet(plan, crews)
        if crews.open_seats:
            yield office.open_seats_sheet(plan, crews)
    yield office.notes_sheet(plan)
