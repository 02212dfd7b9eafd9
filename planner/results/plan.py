"""A finished plan: its figures, shifts, hourly tables and crews."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from planner.crew.roster import CrewRoster
from planner.domain.notice import Notice, ranked
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.fitting.fitted import FittedModel
from planner.results.figures import PlanFigures, PreviousFigures, Running, Status, WithNotices
from planner.results.log import LogFigures
from planner.results.tables import pattern_table, roster_table


@dataclass(frozen=True)
class PreviousWeek:
    """What a plan takes over from the week before: its shifts, and any figures."""

    shifts: tuple[UnitShift, ...]
    figures: PreviousFigures | None = None
    notices: tuple[Notice, ...] = ()

    def carried_into(self, week: Week) -> tuple[UnitShift, ...]:
        """Return the shifts that run on into the next week."""
        return tuple(shift for shift in self.shifts if shift.end > week.start)


@dataclass(frozen=True, eq=False)
class PlanResult:
    """Everything that a plan folder is written from.

    Attributes
    ----------
    figures
        What is known of the shifts; the crews have their own.
    shifts, carried
        Each ambulance's shifts, and those of the week before that run into this one.
    shift_totals, requirements, forecast, history, current
        The rows of ``shifts.csv`` and of the files of these names. Shifts that were given and not
        planned have none of them.
    priorities
        The rows of ``priorities.csv``, if calls have priorities.
    extras
        Those of the ``shifts`` that come on top of a season's pattern or of a base.
    running
        What is left of the plan, if a seat is open.
    fitted
        Each pool's model, which ``response.json`` holds.
    """

    figures: PlanFigures
    shifts: tuple[UnitShift, ...]
    carried: tuple[UnitShift, ...] = ()
    shift_totals: pd.DataFrame | None = None
    requirements: pd.DataFrame | None = None
    forecast: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    current: pd.DataFrame | None = None
    priorities: pd.DataFrame | None = None
    extras: tuple[UnitShift, ...] = ()
    crews: CrewRoster | None = None
    running: Running | None = None
    fitted: Mapping[str, FittedModel] = field(default_factory=dict)

    @property
    def week(self) -> Week:
        return self.figures.week.as_week()

    @property
    def status(self) -> Status:
        """That of the shifts, unless a seat is open. Given shifts have that of their crews."""
        if self.crews and (self.crews.open_seats or not self.figures.shifts_status):
            return self.crews.status
        return self.figures.status

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the shifts and of the crews, the gravest first."""
        return ranked((*self.figures.notices, *(self.crews.notices if self.crews else ())))

    @property
    def expected_los(self) -> float | None:
        """The service of the shifts that can run."""
        return self.running.expected_los if self.running else self.figures.expected_los

    @property
    def pattern(self) -> tuple[UnitShift, ...]:
        """One week of a season's standing shifts."""
        return standing_week(self.shifts, self.extras, self.week) if self.figures.weeks else ()

    @property
    def log(self) -> LogFigures | None:
        return LogFigures.model_validate(self.figures.log) if self.figures.log else None

    @property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``, but for the crews' own figures."""
        facts = self.figures.as_json() | WithNotices(notices=self.notices).as_json()
        facts["status"] = self.status
        if self.crews:
            facts["headcount"] = None
            if not self.figures.shifts_status:
                facts["gap"] = self.crews.gap
        if running := self.running:
            planned = {key: facts.get(key) for key in ("expected_los", "dynamic_los")}
            facts |= dict.fromkeys(planned, running.expected_los)
            facts |= {"if_fully_crewed": planned, "running": running.as_json()}
        return facts

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The rows of each CSV file that is not the crews', by its name."""
        tables = {
            "requirements": self.requirements,
            "shifts": self.shift_totals,
            "roster": roster_table(self.shifts),
            "carried": roster_table(self.carried) if self.carried else None,
            "forecast": self.forecast,
            "history": self.history,
            "current": self.current,
            "priorities": self.priorities,
            "pattern": pattern_table(self.pattern) if self.figures.weeks else None,
            "extras": None if self.figures.extra_unit_hours is None else roster_table(self.extras),
        }
        return {name: table for name, table in tables.items() if table is not None}


def standing_week(
    shifts: Sequence[UnitShift], extras: Sequence[UnitShift], season: Week
) -> tuple[UnitShift, ...]:
    """Return a season's shifts less its extras, in the first week whose clocks do not change."""
    weeks = [Week(season.day(day), season.zone) for day in range(0, season.days, 7)]
    week = min(weeks, key=lambda week: replace(week, days=9).hours != 9 * 24)  # and overnight
    standing = Counter(shifts) - Counter(extras)
    return tuple(s for s in standing.elements() if week.start <= s.start < week.end)
