"""What a plan takes over from the week before."""

import json
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.journal import reading
from planner.results.figures import Cost, PlanFigures, PreviousFigures
from planner.roster.file import read_pattern
from planner.settings import Settings
from planner.store.plans import stored_figures
from planner.wording import counted


@dataclass(frozen=True)
class Previous:
    """The week before: its shifts, those of them that run into this one, and its figures."""

    shifts: tuple[UnitShift, ...]
    carried: tuple[UnitShift, ...]
    figures: PreviousFigures | None
    warnings: tuple[str, ...]


def read_previous(folder: Path, week: Week, pools: Collection[str], settings: Settings) -> Previous:
    """Read the week before ``week`` from a plan folder, which may hold a whole season.

    Its ``roster.csv`` counts, as edited.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give --previous last week's plan folder.")
    with reading(folder):
        files = [folder / n for n in ("roster.csv", "shifts.csv") if (folder / n).is_file()]
        if not files:
            raise InputError(
                f"{folder} has no roster.csv. Give --previous last week's plan folder."
            )
        pattern, figures = read_pattern(files[0], settings), stored_figures(folder)
    last = _days_before(week, week_of(figures, settings) or pattern.own_week, folder)
    if figures and figures.week.timezone != week.zone:
        raise InputError(
            f"{folder} was planned with timezone = {json.dumps(figures.week.timezone)}, and "
            "the settings now differ. Use the same, or leave out --previous for one week."
        )
    shifts, warnings = pattern.on(last, settings, traits=()), list(pattern.notes)
    if len(pools) == 1:
        shifts = tuple(replace(shift, pool=next(iter(pools))) for shift in shifts)
    carried = tuple(shift for shift in shifts if shift.end > week.start)
    if strays := sorted({shift.pool for shift in carried} - set(pools)):
        warnings.append(
            f"Last week's shifts of pool {', '.join(strays)} cover nothing this week, as "
            "there is no such pool now."
        )
    compared = _figures_of(last, figures) if figures else None
    return Previous(shifts, carried, compared, tuple(warnings))


def week_of(figures: PlanFigures | None, settings: Settings) -> Week | None:
    """Return the days that stored figures describe."""
    return Week(figures.week.first_day, settings.timezone, figures.week.days) if figures else None


def _days_before(week: Week, held: Week | None, folder: Path) -> Week:
    """Return the seven days before ``week``, or as many as a shorter plan that ends then has."""
    if held and held.end == week.start and held.days < 7:
        return held
    last = Week(week.day(-7), week.zone)
    if held and held.start <= last.start and last.end <= held.end:
        return last
    what = "shifts without dates"
    if held:
        length = "week" if held.days <= 7 else counted(round(held.days / 7), "week")
        what = f"the {length} from {held.first_day}"
    raise InputError(
        f"{folder} holds {what}, but the plan for the week from {week.first_day} follows that "
        f"from {last.first_day}. Give that week's folder, choose another --week, or leave out "
        "--previous."
    )


def _figures_of(last: Week, plan: PlanFigures) -> PreviousFigures | None:
    """Return a plan's figures for one of its weeks, if it has any."""
    if plan.week.days <= 7:
        return PreviousFigures(**dict(plan), first_day=last.first_day, days=last.days)
    for week in plan.weeks:
        if week.first_day == last.first_day:
            share = week.calls_expected / plan.calls_expected if plan.calls_expected else 0
            vehicles = plan.cost.vehicles / len(plan.weeks)
            cost = Cost.of(week.cost, plan.cost.attentions * share, vehicles)
            peak = week.peak_ambulances or plan.peak_ambulances
            figures = dict(week) | {"cost": cost, "peak_ambulances": peak, "days": 7}
            return PreviousFigures.model_validate(figures)
    return None
