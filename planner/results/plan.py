"""A finished plan: its figures, shifts, hourly tables and crews."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from planner.crew.roster import CrewRoster
from planner.domain.notice import Notice, Severity, as_notice, ranked
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.results.figures import PlanFigures, Running, Status, WithNotices
from planner.results.log import LogFigures
from planner.results.tables import pattern_table, roster_table
from planner.wording.notices import all_worded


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
    learnt
        The content of ``response.json``.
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
    learnt: bytes | None = None

    def with_figures(self, **changes: object) -> "PlanResult":
        """Return the plan with some of its figures set."""
        return replace(self, figures=self.figures.model_copy(update=changes))

    def with_warnings(self, warnings: Sequence[str], alerts: Sequence[str] = ()) -> "PlanResult":
        """Return the plan with more warnings, which go before those that are less grave."""
        graver = (as_notice(text, Severity.ALERT) for text in alerts)  # SCAFFOLD
        return self.with_figures(notices=ranked((*graver, *warnings, *self.figures.notices)))

    @property
    def week(self) -> Week:
        dates = self.figures.week
        return Week(dates.first_day, dates.timezone, dates.days)

    @property
    def status(self) -> Status:
        """That of the shifts, unless a seat is open. Given shifts have that of their crews."""
        if self.crews and (self.crews.open_seats or not self.figures.shifts_status):
            return self.crews.status
        return self.figures.status

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the shifts and of the crews, the gravest first."""
        return ranked((*self.figures.notices, *(self.crews.warnings if self.crews else ())))

    @property
    def warnings(self) -> tuple[str, ...]:  # SCAFFOLD
        return all_worded(self.notices)

    @property
    def cautions(self) -> list[str]:  # SCAFFOLD
        """The warnings that are neither shortfalls nor alerts."""
        graver = (*self.figures.shortfalls, *self.figures.alerts)
        return [text for text in self.warnings if text not in graver]

    @property
    def expected_los(self) -> float | None:
        """The service of the shifts that can run."""
        return self.running.expected_los if self.running else self.figures.expected_los

    @property
    def pattern(self) -> tuple[UnitShift, ...]:
        """One week of a season's standing shifts: the first in which the clocks do not change."""
        if not self.figures.weeks:
            return ()
        weeks = [Week(each.first_day, self.week.zone) for each in self.figures.weeks]
        week = min(weeks, key=lambda week: replace(week, days=9).hours != 9 * 24)  # and overnight
        standing = Counter(self.shifts) - Counter(self.extras)
        return tuple(s for s in standing.elements() if week.start <= s.start < week.end)

    @property
    def log(self) -> LogFigures | None:
        return LogFigures.model_validate(self.figures.log) if self.figures.log else None

    @property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        facts = self.figures.as_json() | {"status": self.status} | _told(self.notices)
        if crews := self.crews:
            told = {"summary": crews.summary()} | _told(ranked(crews.warnings))
            facts |= {"crew": crews.describe() | told, "headcount": None}
            if not self.figures.shifts_status:
                facts["gap"] = crews.gap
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


def _told(notices: Sequence[Notice]) -> dict[str, Any]:
    return WithNotices(notices=tuple(notices)).as_json()
