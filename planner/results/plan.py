"""A finished plan: its figures, shifts, hourly tables and crews."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.crew.roster import CrewRoster
from planner.results.figures import PlanFigures, Status
from planner.results.log import LogFigures
from planner.results.tables import roster_table
from planner.roster.shifts import UnitShift
from planner.timeline import Week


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
    """

    figures: PlanFigures
    shifts: tuple[UnitShift, ...]
    carried: tuple[UnitShift, ...] = ()
    shift_totals: pd.DataFrame | None = None
    requirements: pd.DataFrame | None = None
    forecast: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    current: pd.DataFrame | None = None
    crews: CrewRoster | None = None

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
    def warnings(self) -> tuple[str, ...]:
        return (*self.figures.warnings, *(self.crews.warnings if self.crews else ()))

    @property
    def cautions(self) -> list[str]:
        """The warnings that are not shortfalls."""
        return [text for text in self.warnings if text not in self.figures.shortfalls]

    @property
    def log(self) -> LogFigures | None:
        return LogFigures.model_validate(self.figures.log) if self.figures.log else None

    @property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        facts = self.figures.as_json() | {"status": self.status, "warnings": list(self.warnings)}
        if crews := self.crews:
            told = {"summary": crews.summary(), "warnings": list(crews.warnings)}
            facts |= {"crew": crews.describe() | told, "headcount": None}
            if not self.figures.shifts_status:
                facts["gap"] = crews.gap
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
        }
        return {name: table for name, table in tables.items() if table is not None}
