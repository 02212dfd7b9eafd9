"""The sheets that sum the plan up: its costs, and what to know before relying on it."""

from collections.abc import Iterator

import pandas as pd

from planner.present.report import words
from planner.present.workbook.lists import shifts_of
from planner.present.workbook.sheets import Cell, Sheet, heading
from planner.results import terms as sentences
from planner.results.plan import PlanResult
from planner.settings import WHOLE_FLEET
from planner.wording import money, percent


def costs_sheet(plan: PlanResult) -> Sheet:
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
    return Sheet("Costs", f"Costs, {words.dates_of(plan.week)}", note, headings, rows, frozen=0)


def notes_sheet(plan: PlanResult) -> Sheet:
    figures, week = plan.figures, plan.week
    notes = [("Read this first", text) for text in figures.alerts]
    notes += [("Falls short", text) for text in figures.shortfalls]
    if figures.shifts_status:
        notes.append(("Roster", f"It is {sentences.proof_in_words(figures)}."))
    notes += _service_notes(plan)
    if plan.crews:
        about = f"Crews in {len(figures.weeks)} weeks" if figures.weeks else "Crews"
        notes.append((about, plan.crews.summary().removeprefix("Crews: ")))
    if figures.repeats:
        notes.append(
            ("Repeats", "Shifts that run past the end are taken to cover the first hours.")
        )
    notes.append(("Times", f"Local, in {week.zone}." if week.zone else "Plain clock times."))
    notes += [("Warning", text) for text in plan.cautions]
    return Sheet(
        "Notes",
        f"Notes, {words.dates_of(week)}",
        "What to know before relying on this roster.",
        [heading("About"), heading("Note")],
        [[Cell(about), Cell(text)] for about, text in notes],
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
            yield "At the scene", f"{where}{sentences.scene_in_words(group)} (simulated)."
        if pool.dispatch_rule:
            yield "For dispatchers", where + " ".join(pool.dispatch_rule)
    if figures.terms:
        yield "Measure", f"Service is {sentences.measure_in_words(*figures.terms)}."
    if figures.chance is not None:
        yield "Chance", f"It is {sentences.chance_in_words(figures)}."
    if figures.weakest_day:
        yield "Weakest day", f"{sentences.weakest_day_in_words(figures)}."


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
