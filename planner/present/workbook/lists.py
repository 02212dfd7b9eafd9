"""The sheets that can be sorted and filtered: shifts, hours, people and open seats."""

import math
from dataclasses import replace

import pandas as pd

from planner.crew.roster import CrewRoster
from planner.domain.timeline import HOUR
from planner.present.report import words
from planner.present.workbook.sheets import Cell, Column, Sheet, table_of_columns
from planner.results.plan import PlanResult
from planner.results.tables import shifts_table
from planner.results.terms import verb
from planner.settings import WHOLE_FLEET


def shifts_of(plan: PlanResult) -> pd.DataFrame:
    """Return the table of shifts, with their ``hours``. A bare roster's is made from its units."""
    shifts = plan.shift_totals
    if shifts is None:
        shifts = shifts_table(plan.shifts, [0.0] * len(plan.shifts))
    if shifts.empty:
        return shifts.assign(hours=0.0).astype({"start": "datetime64[s]", "cost": float})
    return shifts.assign(hours=(shifts.end - shifts.start) / HOUR)


def shifts_sheet(plan: PlanResult) -> Sheet:
    shifts, currency = shifts_of(plan), plan.figures.currency
    attentions = shifts.attention_cost if shifts.attention_cost.any() else [None] * len(shifts)
    columns = [
        Column("Start", "Time", shifts.start),
        Column("End", "Time", shifts.end),
        _pools(shifts.pool),
        Column("Station", "Text", shifts.get("station", [""] * len(shifts))),
        Column("Shift", "Text", shifts["shift"]),
        Column("Ambulances", "Whole", shifts.ambulances),
        Column("Hours each", "Decimal", shifts.hours),
        Column("Unit-hours", "Decimal", shifts.hours * shifts.ambulances),
        Column(words.priced("Cost", currency), "Money", shifts.cost),
        Column(words.priced("Cost of attending calls", currency), "Money", attentions),
        Column("Off the road", "Text", shifts.off_road),
    ]
    note = "A row's costs are those of all its ambulances. Hours are those that really pass."
    return _sheet(plan, "Shifts", note, columns)


def hours_sheet(plan: PlanResult, hours: pd.DataFrame) -> Sheet:
    calls = [math.nan] * len(hours)
    if plan.forecast is not None:
        calls = hours.merge(plan.forecast, on=["pool", "start"], how="left").calls
    clocks_change = plan.week.hours != 24 * plan.week.days
    columns = [
        Column("Hour from", "Time", hours.start),
        Column("UTC offset", "Text", [f"{t:%z}" if clocks_change else "" for t in hours.start]),
        _pools(hours.pool),
        Column("Calls expected", "Decimal", calls),
        Column("Required", "Whole", hours.ambulances),
        Column("On duty", "Whole", hours.on_duty),
        Column("Short", "Whole", hours.shortfall),
        Column("Steady-state need", "Whole", hours.ambulances_stationary),
        Column(
            f"{verb(*plan.figures.terms).capitalize()} in time",
            "Share",
            hours.los.map(rounded_down, na_action="ignore"),
        ),
        Column("All busy", "Share", hours.p_occupied),
        Column("Utilization", "Share", hours.utilization),
        Column("Mean wait (min)", "Decimal", _capped(hours.wait_minutes, 1)),
        Column("Time to critical (h)", "Decimal", _capped(hours.critical_minutes, 60)),
        Column("Cause", "Text", hours.cause),
    ]
    note = "On duty is the fewest ambulances on the road at any moment of the hour."
    if plan.forecast is not None:
        note += " The share in time is rounded down."
    sheet = _sheet(plan, "Hours", note, columns)
    short = [heading.value for heading in sheet.headings].index("Short")
    rows = [
        [Cell(c.value, "Short") if at == short and c.value else c for at, c in enumerate(row)]
        for row in sheet.rows
    ]
    return replace(sheet, rows=rows)


def people_sheet(plan: PlanResult, crews: CrewRoster) -> Sheet:
    people = pd.DataFrame(map(vars, crews.people))
    columns = [
        Column("Name", "Text", people.person),
        Column("Role", "Text", people.role),
        Column("Shifts", "Whole", people.shifts),
        Column("Hours", "Decimal", people.hours),
        Column("Contracted hours", "Decimal", people.contracted_hours),
        Column("Overtime hours", "Decimal", people.overtime_hours),
        Column("Idle hours", "Decimal", people.idle_hours),
        Column("Nights", "Whole", people.nights),
        Column("Weekend shifts", "Whole", people.weekend_shifts),
        Column(words.priced("Pay", plan.figures.currency), "Money", people.pay),
        Column("Requests refused", "Text", people.requests_refused.map("; ".join)),
    ]
    note = "For the manager, not for the wall. Pay is not added to the cost of shifts."
    return _sheet(plan, "People", note, columns)


def open_seats_sheet(plan: PlanResult, crews: CrewRoster) -> Sheet:
    seats = pd.DataFrame(vars(each.seat) for each in crews.open_seats)
    columns = [
        Column("Start", "Time", seats.start),
        Column("End", "Time", seats.end),
        Column("Unit", "Text", seats.unit),
        Column("Role", "Text", seats.role),
        Column("Why it is open", "Text", [each.reason for each in crews.open_seats]),
    ]
    return _sheet(plan, "Open seats", "The seats that nobody could be put in.", columns)


def rounded_down(los: float) -> float:
    """Return a level of service as it is shown everywhere else, so that a miss looks like one."""
    return round(words.points(los) / 100, 3)


def _sheet(plan: PlanResult, name: str, note: str, columns: list[Column]) -> Sheet:
    title = f"{name}, {words.dates_of(plan.week)}"
    return Sheet(name, title, note, *table_of_columns(columns), is_list=True)


def _pools(pools: pd.Series) -> Column:
    """Return the pools, blank if the fleet is not split."""
    return Column("Pool", "Text", pools if (pools != WHOLE_FLEET).any() else [""] * len(pools))


def _capped(minutes: pd.Series, per_unit: int) -> list[float | str]:
    """Return times in a unit, with words for those too long to mean anything, or infinite."""
    return [words.duration(m) if m >= words.YEAR_MINUTES else m / per_unit for m in minutes]
