"""Reads from a plan folder what a review needs: its days, roster, forecast and promises."""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week, minutes_since_1970
from planner.errors import InputError
from planner.fitting.fitted import read_learnt
from planner.fitting.observed import Observed, by_hour_of_week
from planner.response.model import ResponseModel
from planner.response.spells import Spells, on_road_by_hour
from planner.results.figures import PlanFigures
from planner.results.review import DayCalls, PlanReview
from planner.roster.file import read_pattern
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.priority import ALL_CALLS
from planner.settings.service import ServiceSettings
from planner.store.plans import stored_figures
from planner.tables import read_table
from planner.wording import listed

_AS_RUN = 0.15  # the hours seen are an estimate, which comes this near to a roster that was run


@dataclass(frozen=True, eq=False)
class ReviewedPlan:
    """A plan, on those of its days (``span``) that the log reaches.

    ``shifts`` start from two days earlier, to cover its first hours. ``forecast`` has the columns
    ``pool, start, calls``, and is None if the folder no longer has the plan's own. ``models``
    are the response models that it was planned with, by pool.
    """

    figures: PlanFigures
    span: Week
    shifts: tuple[UnitShift, ...]
    forecast: pd.DataFrame | None
    models: dict[str, ResponseModel]
    warnings: tuple[str, ...]

    def shifts_of(self, pool: str) -> list[UnitShift]:
        return [shift for shift in self.shifts if shift.pool == pool]

    def terms(self, pool: str, classes: dict[str, ServiceSettings]) -> dict[str, ServiceSettings]:
        """Return what each class was promised: the plan's terms, or else these."""
        own = self.figures.pools[pool]
        if own.service is None:
            return classes
        return {  # a plan's figures do not keep each class's limit on the mean
            name: own.terms_of(name).model_copy(update={"mean_minutes": given.mean_minutes})
            for name, given in classes.items()
        }

    def reserves(self, pool: str) -> list[int]:
        return [each.reserve for each in self.figures.pools[pool].priorities.values()]

    def promised(self, pool: str, name: str) -> float | None:
        own = self.figures.pools[pool]
        return own.priorities[name].expected_los if name in own.priorities else own.expected_los

    def beside(self, log: CallLog, pool: str, observed: Observed | None) -> PlanReview:
        """Return the pool's planned hours and jobs, beside those of the log."""
        hours = log.coverage.hours[log.coverage.observed].intersection(self.span.hour_starts())
        shifts = self.shifts_of(pool)
        on_road = on_road_by_hour(Spells.of_shifts(shifts, [0] * len(shifts)), hours)
        planned, seen = 168 * on_road.mean(), observed.unit_hours_seen if observed else None
        return PlanReview(
            unit_hours=round(planned, 1),
            was_run=None if seen is None else abs(seen - planned) <= _AS_RUN * planned,
            on_road=by_hour_of_week(on_road, hours),
            days=self._days(log, pool, hours),
        )

    def _days(self, log: CallLog, pool: str, hours: pd.DatetimeIndex) -> tuple[DayCalls, ...]:
        if self.forecast is None:
            return ()
        expected = self.forecast[self.forecast["pool"] == pool].groupby("start")["calls"].sum()
        jobs, starts = log.jobs[log.jobs["pool"] == pool], minutes_since_1970(hours)
        edges = np.searchsorted(minutes_since_1970(jobs["time"]), [starts, starts + 60])
        up_to = np.append(0, jobs["count"].cumsum())
        by_hour = pd.DataFrame(
            {"expected": expected.reindex(hours), "came": up_to[edges[1]] - up_to[edges[0]]}
        )
        return tuple(
            DayCalls(day=day, expected=round(expected, 1), came=round(came))
            for day, expected, came in by_hour.groupby(hours.date).sum().itertuples()
        )


def read_plan(folder: Path, log: CallLog, settings: Settings) -> ReviewedPlan:
    """Read the plan in ``folder``.

    Raises
    ------
    InputError
        If there is none, the log does not reach its days, or it was made for other pools or
        priorities or in another time zone.
    """
    figures = stored_figures(folder) if folder.is_dir() else None
    if figures is None or not figures.pools:
        raise InputError(f"{folder} holds no plan. Give a folder that planner plan wrote.")
    _check_settings(folder, figures, log, settings)
    week = Week(figures.week.first_day, log.zone, figures.week.days)
    shown = log.coverage.hours[log.coverage.observed].intersection(week.hour_starts())
    if shown.empty:
        raise InputError(
            f"{folder} is a plan for {week.first_day} to {week.day(week.days - 1)}, and the log, "
            f"from {log.first.date()} to {log.last.date()}, shows none of those hours. Review it "
            "once they have passed, with an export that holds them."
        )
    first, last = shown[0].date(), shown[-1].date()
    span, warnings = Week(first, log.zone, (last - first).days + 1), []
    if span.days < week.days:
        warnings.append(
            f"The log shows {span.days} of the plan's {week.days} days. Only those are reviewed, "
            "while the promise was for them all."
        )
    pattern = read_pattern(folder, settings)
    around = Week(first - dt.timedelta(days=2), log.zone, span.days + 3)
    shifts = pattern.on(around, settings, traits=())
    forecast = _forecast(folder, figures, log.zone)
    if forecast is None:
        warnings.append(f"{folder} does not hold the forecast that its plan was made from.")
    models = {pool: its.fitted for pool, its in read_learnt(folder).items() if its.fitted}
    return ReviewedPlan(figures, span, shifts, forecast, models, (*warnings, *pattern.notes))


def _check_settings(folder: Path, figures: PlanFigures, log: CallLog, settings: Settings) -> None:
    pairs = [
        ("time zone", [figures.week.timezone or "none"], [log.zone or "none"]),
        ("pools", sorted(figures.pools), sorted(log.pools)),
    ]
    for name, pool in figures.pools.items():
        planned = list(pool.priorities) or [ALL_CALLS]
        pairs.append(("priorities", planned, list(settings.for_pool(name).classes)))
    for what, planned, given in pairs:
        if planned != given:
            raise InputError(
                f"{folder} was planned with the {what} {listed(planned)}, but these settings give "
                f"{listed(given)}. Review it with the settings that it was made with (--config)."
            )


def _forecast(folder: Path, figures: PlanFigures, zone: str | None) -> pd.DataFrame | None:
    """Return the folder's forecast, unless a later one has replaced the plan's."""
    path = folder / "forecast.csv"
    if not path.is_file() or figures.calls_expected is None:
        return None
    table = read_table(path, {"pool": [], "start": [], "calls": []}, ["start", "calls"])
    pools = [pool or WHOLE_FLEET for pool in table.text("pool")]
    rows = pd.DataFrame(
        {"pool": pools, "start": table.times("start", zone), "calls": table.numbers("calls")}
    )
    is_same = len(rows) and rows["start"].min().date() == figures.week.first_day
    total = rows["calls"].sum()
    return rows if is_same and math.isclose(total, figures.calls_expected, rel_tol=1e-3) else None
