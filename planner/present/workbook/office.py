"""The sheets that only the office sees: lists to sort and filter, the costs, and the notes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from planner.crew import CrewRoster
from planner.domain.timeline import HOUR
from planner.present import words
from planner.present.crews import crew_summary, people_table, why_open
from planner.present.notices import NOTICE_GROUPS, technical_wordings
from planner.present.workbook.xlsx import Cell, ListColumn, Worksheet, heading, table_of_columns
from planner.results.plan import PlanResult
from planner.results.tables import shifts_table
from planner.results.terms import measure_in_words, verb
from planner.settings import WHOLE_FLEET
from planner.wording import money, percent


def shifts_of(plan: PlanResult) -> pd.DataFrame:
    """Return the table of shifts, with their ``hours``. A bare roster's is made from its units."""
    shifts = plan.shift_totals
    if shifts is None:
        shifts = shifts_table(plan.shifts, [0.0] * len(plan.shifts))
    if shifts.empty:
        return shifts.assign(hours=0.0).astype({"start": "datetime64[s]", "cost": float})
    return shifts.assign(hours=pd.to_timedelta(shifts.end - shifts.start) / HOUR)


def shifts_sheet(plan: PlanResult) -> Worksheet:
    shifts, currency = shifts_of(plan), plan.figures.currency
    attentions = shifts.attention_cost if shifts.attention_cost.any() else [None] * len(shifts)
    columns = [
        ListColumn("Start", "Time", shifts.start),
        ListColumn("End", "Time", shifts.end),
        _pools(shifts.pool),
        ListColumn("Station", "Text", shifts.get("station", [""] * len(shifts))),
        ListColumn("Shift", "Text", shifts["shift"]),
        ListColumn("Ambulances", "Whole", shifts.ambulances),
        ListColumn("Hours each", "Decimal", shifts.hours),
        ListColumn("Unit-hours", "Decimal", shifts.hours * shifts.ambulances),
        ListColumn(words.priced("Cost", currency), "Money", shifts.cost),
        ListColumn(words.priced("Cost of attending calls", currency), "Money", attentions),
        ListColumn("Off the road", "Text", shifts.off_road),
    ]
    note = "A row's costs are those of all its ambulances. Hours are those that really pass."
    return _sheet(plan, "Shifts", note, columns)


def hours_sheet(plan: PlanResult, hours: pd.DataFrame) -> Worksheet:
    calls = pd.Series(math.nan, hours.index)
    if plan.forecast is not None:
        calls = hours.merge(plan.forecast, on=["pool", "start"], how="left").calls
    clocks_change = plan.week.hours != 24 * plan.week.days
    columns = [
        ListColumn("Hour from", "Time", hours.start),
        ListColumn("UTC offset", "Text", [f"{t:%z}" if clocks_change else "" for t in hours.start]),
        _pools(hours.pool),
        ListColumn("Calls expected", "Decimal", calls),
        ListColumn("Required", "Whole", hours.ambulances),
        ListColumn("On duty", "Whole", hours.on_duty),
        ListColumn("Short", "Whole", hours.shortfall),
        ListColumn("Steady-state need", "Whole", hours.ambulances_stationary),
        ListColumn(
            f"{verb(*plan.figures.terms).capitalize()} in time",
            "Share",
            hours.los.map(rounded_down, na_action="ignore"),
        ),
        ListColumn("All busy", "Share", hours.p_occupied),
        ListColumn("Utilization", "Share", hours.utilization),
        ListColumn("Mean wait (min)", "Decimal", _capped(hours.wait_minutes, 1)),
        ListColumn("Time to critical (h)", "Decimal", _capped(hours.critical_minutes, 60)),
        ListColumn("Cause", "Text", hours.cause),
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


def people_sheet(plan: PlanResult, crews: CrewRoster) -> Worksheet:
    people = people_table(crews)
    columns = [
        ListColumn("Name", "Text", people.person),
        ListColumn("Role", "Text", people.role),
        ListColumn("Shifts", "Whole", people.shifts),
        ListColumn("Hours", "Decimal", people.hours),
        ListColumn("Contracted hours", "Decimal", people.contracted_hours),
        ListColumn("Overtime hours", "Decimal", people.overtime_hours),
        ListColumn("Idle hours", "Decimal", people.idle_hours),
        ListColumn("Nights", "Whole", people.nights),
        ListColumn("Weekend shifts", "Whole", people.weekend_shifts),
        ListColumn(words.priced("Pay", plan.figures.currency), "Money", people.pay),
        ListColumn("Requests refused", "Text", people.requests_refused),
    ]
    note = "For the manager, not for the wall. Pay is not added to the cost of shifts."
    return _sheet(plan, "People", note, columns)


def open_seats_sheet(plan: PlanResult, crews: CrewRoster) -> Worksheet:
    seats = pd.DataFrame(vars(each.seat) for each in crews.open_seats)
    columns = [
        ListColumn("Start", "Time", seats.start),
        ListColumn("End", "Time", seats.end),
        ListColumn("Unit", "Text", seats.unit),
        ListColumn("Role", "Text", seats.role),
        ListColumn("Why it is open", "Text", map(why_open, crews.open_seats)),
    ]
    return _sheet(plan, "Open seats", "The seats that nobody could be put in.", columns)


def rounded_down(los: float) -> float:
    """Return a level of service as it is shown everywhere else, so that a miss looks like one."""
    return round(words.points(los) / 100, 3)


def _sheet(plan: PlanResult, name: str, note: str, columns: list[ListColumn]) -> Worksheet:
    title = f"{name}, {words.dates_of(plan.week)}"
    return Worksheet(name, title, note, *table_of_columns(columns), is_list=True)


def _pools(pools: pd.Series) -> ListColumn:
    """Return the pools, blank if the fleet is not split."""
    return ListColumn("Pool", "Text", pools if (pools != WHOLE_FLEET).any() else [""] * len(pools))


def _capped(minutes: pd.Series, per_unit: int) -> list[float | str]:
    """Return times in a unit, with words for those too long to mean anything, or infinite."""
    return [words.duration(m) if m >= words.YEAR_MINUTES else m / per_unit for m in minutes]


def costs_sheet(plan: PlanResult) -> Worksheet:
    """Return the cost of shifts by type and by day, then that of the calls and the total."""
    figures, shifts = plan.figures, shifts_of(plan)
    cost, is_split = figures.cost, bool((shifts.pool != WHOLE_FLEET).any())
    rows = []
    for pool, own in shifts.groupby("pool", sort=False):
        for name, alike in own.groupby("shift", sort=False):
            label = f"{pool}: {name}" if is_split else name
            rows.append(_sums("By type of shift", Cell(label), alike))
        if is_split:
            rows.append(_sums("By pool", Cell(pool), own))
    rows.sort(key=lambda row: row[0].value == "By pool")
    for station, based in shifts.groupby("station") if "station" in shifts else ():
        rows.append(_sums("By station", Cell(station), based))
    for day, begun in shifts.groupby(shifts.start.dt.date):
        rows.append(_sums("By day of start", Cell(day, "Day"), begun))
    rows.append(_total("Shifts", cost.shifts, shifts.ambulances.sum(), figures.unit_hours))
    note = "Each breakdown adds up to the cost of shifts."
    if cost.parts:
        others = list(cost.parts.items())[1:]
        rows += [_total(name.capitalize(), part) for name, part in (*others, ("total", cost.total))]
    if weeks := len(figures.weeks):
        mean = money(figures.a_week(cost.total), figures.currency)
        note += f" All are totals of the {weeks} weeks, which cost {mean} a week."
    if cost.attentions:
        note += (
            " The cost of attending calls is paid for each job, and does not depend on the roster."
        )
    if plan.crews:
        note += " Crew pay is another view of the same crewed hours, and is not added."
    headings = [heading("Breakdown"), heading("Item")]
    labels = ("Shifts", "Unit-hours", words.priced("Cost", figures.currency))
    headings += [heading(label, "Whole") for label in labels]
    return Worksheet("Costs", f"Costs, {words.dates_of(plan.week)}", note, headings, rows, frozen=0)


def notes_sheet(plan: PlanResult) -> Worksheet:
    """Return the grave notices, what the plan gives, the other notices, and their full wording."""
    figures, week, notes = plan.figures, plan.week, []
    if figures.shifts_status:
        notes.append(("Roster", f"It is {words.proof(figures)}."))
    notes += _service_notes(plan)
    if plan.crews:
        about = f"Crews in {len(figures.weeks)} weeks" if figures.weeks else "Crews"
        notes.append((about, crew_summary(plan.crews).removeprefix("Crews: ")))
    if figures.repeats:
        notes.append(
            ("Repeats", "Shifts that run past the end are taken to cover the first hours.")
        )
    notes.append(("Times", f"Local, in {week.zone}." if week.zone else "Plain clock times."))

    def notices(*names: str) -> list[tuple[str, str]]:
        groups = (NOTICE_GROUPS[name] for name in names)
        return [(g.in_workbook, text) for g in groups for text in g.for_board(plan.notices)]

    technical = [("For the planner", text) for text in technical_wordings(plan.notices)]
    by_style = {
        "Grave": notices("short", "first"),
        "Text": notes + notices("cautions"),
        "Quiet": notices("notes") + technical,
    }
    return Worksheet(
        "Notes",
        f"Notes, {words.dates_of(week)}",
        "What to know before relying on this roster.",
        [heading("About"), heading("Note")],
        [[Cell(text, style) for text in row] for style, rows in by_style.items() for row in rows],
        frozen=0,
        widest=85,
    )


def _service_notes(plan: PlanResult) -> Iterator[tuple[str, str]]:
    figures, about = plan.figures, "If fully crewed" if plan.running else "Service"
    if plan.running:
        yield "Service", f"{words.service(plan.expected_los)} in time with these crews."
    for name, pool in figures.pools.items():
        where = "" if name == WHOLE_FLEET else f"{name}: "
        groups = [*(pool.priorities.items() if pool.dispatch_rule else ()), *pool.zones.items()]
        if pool.expected_los is not None and not pool.dispatch_rule:
            yield about, f"{where}{percent(pool.expected_los)} in time. Target: {pool.promise}."
        for whose, its in groups:
            yield about, f"{where}{whose}: {percent(its.expected_los)}. Target: {its.promise}."
        for group in pool.response.groups if pool.response else ():
            yield "At the scene", f"{where}{words.at_the_scene(group)} (simulated)."
        if pool.dispatch_rule:
            yield "For dispatchers", where + " ".join(pool.dispatch_rule)
    if figures.terms:
        yield "Measure", f"Service is {measure_in_words(*figures.terms)}."
    if figures.chance is not None:
        yield "Chance", f"It is {words.chance_met(figures)}."
    if figures.weakest_day:
        yield "Weakest day", f"{words.weakest_day(figures)}."


def _sums(breakdown: str, item: Cell, shifts: pd.DataFrame) -> list[Cell]:
    return [
        Cell(breakdown),
        item,
        Cell(int(shifts.ambulances.sum()), "Whole"),
        Cell(float(shifts.hours @ shifts.ambulances), "Decimal"),
        Cell(round(float(shifts.cost.sum()), 2), "Money"),
    ]


def _total(
    label: str, cost: float, shifts: int | None = None, unit_hours: float | None = None
) -> list[Cell]:
    return [
        Cell(label, "Total Text"),
        Cell(None, "Total Text"),
        Cell(None if shifts is None else int(shifts), "Total Whole"),
        Cell(unit_hours, "Total Decimal"),
        Cell(cost, "Total Money"),
    ]
