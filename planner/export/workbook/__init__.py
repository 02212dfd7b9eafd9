"""``roster.xlsx``: the wall roster by unit and by person, then shifts, hours and costs."""

from collections.abc import Iterator

from planner.export.duties import by_person, by_unit, duties_of
from planner.export.workbook import costs, lists, wall
from planner.export.workbook.sheets import Sheet
from planner.export.workbook.writing import xlsx_bytes
from planner.results.plan import PlanResult

__all__ = ["workbook"]


def workbook(plan: PlanResult) -> bytes:
    """Return the workbook of any plan. It has the sheets that the plan has figures for."""
    return xlsx_bytes(_sheets(plan))


def _sheets(plan: PlanResult) -> Iterator[Sheet]:
    duties, crews = duties_of(plan), plan.crews
    yield from wall.unit_sheets(by_unit(duties), plan.week)
    if crews:
        yield from wall.person_sheets(by_person(plan, duties), plan.week)
    yield lists.shifts_sheet(plan)
    if plan.requirements is not None:
        yield lists.hours_sheet(plan, plan.requirements)
    yield costs.costs_sheet(plan)
    if crews:
        yield lists.people_sheet(plan, crews)
        if crews.open_seats:
            yield lists.open_seats_sheet(plan, crews)
    yield costs.notes_sheet(plan)
