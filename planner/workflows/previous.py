"""What a plan takes over from the week before."""

import json
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from planner.errors import InputError
from planner.export.folder import reading
from planner.results.figures import PlanFigures, PreviousFigures
from planner.roster.file import read_pattern
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.timeline import Week
from planner.workflows.stored import stored_figures


@dataclass(frozen=True)
class Previous:
    """Last week's shifts that run into this one, and its figures for comparison."""

    carried: tuple[UnitShift, ...]
    figures: PreviousFigures | None
    warnings: tuple[str, ...]


def read_previous(folder: Path, week: Week, pools: Collection[str], settings: Settings) -> Previous:
    """Read the plan folder of the week before ``week``. Its ``roster.csv`` counts, as edited."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give --previous last week's plan folder.")
    with reading(folder):
        files = [folder / n for n in ("roster.csv", "shifts.csv") if (folder / n).is_file()]
        if not files:
            raise InputError(
                f"{folder} has no roster.csv. Give --previous last week's plan folder."
            )
        pattern, figures = read_pattern(files[0], settings), stored_figures(folder)
    own = week_of(figures, settings) or pattern.own_week
    if own is None or own.end != week.start:
        held = f"the week from {own.first_day}" if own else "shifts without dates"
        raise InputError(
            f"{folder} holds {held}, but the plan for the week from {week.first_day} follows that "
            f"from {week.day(-7)}. Give that week's folder, choose another --week, or leave out "
            "--previous."
        )
    if figures and figures.week.timezone != week.zone:
        raise InputError(
            f"{folder} was planned with timezone = {json.dumps(figures.week.timezone)}, and "
            "the settings now differ. Use the same, or leave out --previous for one week."
        )
    carried = [shift for shift in pattern.on(own, settings) if shift.end > week.start]
    warnings = list(pattern.notes)
    if strays := sorted({shift.pool for shift in carried} - set(pools)):
        if len(pools) == 1:
            carried = [replace(shift, pool=next(iter(pools))) for shift in carried]
        else:
            warnings.append(
                f"Last week's shifts of pool {', '.join(strays)} cover nothing this week, as "
                "there is no such pool now."
            )
    compared = PreviousFigures(**dict(figures), first_day=own.first_day) if figures else None
    return Previous(tuple(carried), compared, tuple(warnings))


def week_of(figures: PlanFigures | None, settings: Settings) -> Week | None:
    """Return the days that stored figures describe."""
    return Week(figures.week.first_day, settings.timezone, figures.week.days) if figures else None
