"""``wall.xlsx``, the roster by unit and by person, and ``roster.xlsx``, which adds the lists."""

from collections.abc import Iterator

from planner.present.duties import by_person, by_unit, duties_of
from planner.present.workbook import costs, lists, wall
from planner.present.workbook.sheets import Sheet
from planner.present.workbook.writing import xlsx_bytes
from planner.results.plan import PlanResult

__all__ = ["workbooks"]


def workbooks(plan: PlanResult) -> dict[str, bytes]:
    """Return both workbooks by name. They have the sheets that the plan has figures for."""
    for_all = list(_wall(plan))
    return {"wall.xlsx": xlsx_bytes(for_all), "roster.xlsx": xlsx_bytes([*for_all, *_office(plan)])}


def _wall(plan: PlanResult) -> Iterator[Sheet]:
    """Yield the sheets that anyone may see: they hold no pay or cost."""
    duties, crews, edition = duties_of(plan), plan.crews, ""
    if crews:
        edition = f" (revision {crews.revision})" if crews.revision else " (first issue)"
    if plan.figures.extra_unit_hours is not None:
        yield from wall.season_sheets(plan, edition)
    yield from wall.unit_sheets(by_unit(duties), plan.week, edition)
    if crews:
        yield from wall.person_sheets(by_person(plan, duties), plan.week, edition)


def _office(plan: PlanResult) -> Iterator[Sheet]:
    yield lists.shifts_sheet(plan)
    if plan.requirements is not None:
        yield lists.hours_sheet(plan, plan.requirements)
    yield costs.costs_sheet(plan)
    if crews := plan.crews:
        yield lists.people_sheet(plan, crews)
        if crews.open_seats:
            yield lists.open_seats_sheet(plan, crews)
    yield costs.notes_sheet(plan)
