"""The weekly job: forecast -> requirements -> shifts -> crews."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from planner.crew import Policy, read_staff
from planner.crew.crewing import Crewing, StaffGoal, plan_for_staff, whole_weeks
from planner.domain.run import Progress
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.present.files import plan_data_files, plan_documents
from planner.present.summary import plan_summary
from planner.results.assemble import CurrentRoster, cover_result, plan_result
from planner.results.outlook import Outlook
from planner.results.plan import PlanResult, PreviousWeek
from planner.roster.file import read_pattern
from planner.roster.fleet import FleetRoster, cover_fleet, roster_fleet
from planner.roster.need import Requirements, read_requirements
from planner.roster.pattern import Pattern
from planner.roster.planning_problem import PlanningProblem
from planner.rota import read_rota
from planner.settings import Settings
from planner.store.crews import Folders, recall
from planner.store.models import models_file
from planner.store.plans import StoredRoster, read_previous, read_roster, stored_table, write_plan
from planner.workflows.problem import build_problem, models_for

PathLike = str | Path


@dataclass(frozen=True)
class Plan:
    """The shifts of a week or a season, what they achieve, and their crews if there are any.

    It comes from `plan_week`, `cover_requirements` or `crew_shifts`. Its `facts` and each `table`
    hold just what `write` saves.

    Examples
    --------
    >>> import os, pandas as pd, planner
    >>> needs = pd.DataFrame({"start": pd.date_range("2027-01-04", periods=24, freq="h")})
    >>> needs.assign(ambulances=1).to_csv("needs.csv", index=False)
    >>> days = planner.settings_from({"shift": [{"hours": 24, "starts": ["07:00"]}]})
    >>> plan = planner.cover_requirements("needs.csv", days)
    >>> plan.table("roster").start.tolist(), plan.has("crew")
    ([Timestamp('2027-01-04 07:00:00')], False)
    >>> plan.write("plan")
    >>> os.path.exists("plan/report.html")
    True
    """

    result: PlanResult = field(repr=False)
    byte_order_mark: bool = False

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The content of the folder's files, apart from the report and the workbook."""
        return plan_data_files(self.result, self.byte_order_mark) | models_file(self.result.fitted)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        return dict(json.loads(self.files["summary.json"]))

    @property
    def week(self) -> Week:
        """The days that are planned."""
        return self.result.week

    def has(self, name: str) -> bool:
        """Say whether the plan holds a table, such as ``"crew"``."""
        return f"{name}.csv" in self.files

    def table(self, name: str) -> pd.DataFrame:
        """Return the rows of one of the plan's CSV files.

        Parameters
        ----------
        name
            The file's name without ``.csv``: ``"forecast"``, ``"requirements"``, ``"shifts"``,
            ``"roster"``, ``"crew"`` and so on.

        Returns
        -------
        pandas.DataFrame
            A new table, whose ``start`` and ``end`` are times in the plan's zone.

        Raises
        ------
        KeyError
            If the plan has no such table.
        """
        if not self.has(name):
            held = ", ".join(file[:-4] for file in self.files if file.endswith(".csv"))
            raise KeyError(f'this plan has no table "{name}"; it has {held}')
        return stored_table(self.files[f"{name}.csv"], self.week.zone)

    def is_feasible(self) -> bool:
        """Say whether every target is met, every hour covered and every seat filled."""
        return self.result.status != "short"

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return plan_summary(self.result)

    def write(self, folder: str | Path) -> None:
        """Save the plan with its report and workbook.

        Parameters
        ----------
        folder
            It is made if need be. Its last plan is replaced, and other files are left alone.

        Raises
        ------
        InputError
            If the folder cannot be written. It is then left as it was.
        """
        Progress("Reports written", 1).update(0)
        write_plan(folder, plan_documents(self.result) | self.files)


def plan_week(
    outlook: Outlook,
    settings: Settings,
    *,
    previous: PathLike | None = None,
    staff: PathLike | None = None,
    current: PathLike | None = None,
    base: PathLike | None = None,
    rota: PathLike | None = None,
) -> Plan:
    """Find the cheapest roster that gives the service asked for.

    Parameters
    ----------
    outlook
        The forecast. One of several weeks gives a season: a weekly pattern, and dated extra shifts.
    settings
        The service's settings.
    previous
        The plan folder that holds the week before. Its last shifts run into this plan, and its
        shifts and crews are kept unless a change pays. Without it the week repeats.
    staff
        A staff table, to put people in the seats.
    current
        The roster that the service runs today, to show beside the new one.
    base
        Standing shifts, such as a season's ``pattern.csv``. All are kept, and only what the outlook
        needs is added. If it is a plan's folder with crews, they are changed as little as possible.
    rota
        A ``rota.csv``, whose lines the ``staff`` work.

    Returns
    -------
    Plan
        The best plan found, even if it falls short: see `Plan.is_feasible`.

    Raises
    ------
    InputError
        If a file is unusable, or does not fit the outlook or the settings.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2027-01-04", periods=168, freq="h")
    >>> pd.DataFrame({"start": hours, "calls": 4}).to_csv("rates.csv", index=False)
    >>> settings = planner.settings_from({"service": {"minutes": 50, "method": "stationary"}})
    >>> plan = planner.plan_week(planner.load_forecast("rates.csv", settings), settings)
    >>> plan.is_feasible(), plan.facts["peak_ambulances"]
    (True, 7)
    """
    if rota and not staff:
        raise InputError("--rota puts people on its lines, so it needs a staff table. Add --staff.")
    week, folder = outlook.week, Path(previous) if previous else None
    people = read_staff(staff, settings) if staff else None
    today = read_roster(current, settings) if current else None
    standing = read_pattern(base, settings) if base else None
    before = read_previous(folder, week, outlook.pools, settings) if folder else None
    crewing = None
    if people:
        folders = Folders(previous=folder, base=Path(base) if base else None)
        memory = recall(folders, whole_weeks(week), Policy.of(settings))
        crewing = Crewing(people, memory, read_rota(Path(rota)) if rota else None)
    result = make_plan(
        outlook, settings, previous=before, base=standing, current=today, crewing=crewing
    )
    return Plan(result, settings.csv_byte_order_mark)


def make_plan(
    outlook: Outlook,
    settings: Settings,
    *,
    previous: PreviousWeek | None = None,
    base: Pattern | None = None,
    current: StoredRoster | None = None,
    crewing: Crewing | None = None,
) -> PlanResult:
    """Do `plan_week`'s work, on values."""
    if crewing is None and (goal := settings.crew.goal) != "cost":
        raise InputError(f'goal = "{goal}" under [crew] needs a staff table. Give --staff.')
    problem = build_problem(outlook, settings, models_for(outlook, settings, explain=True))
    base = problem.place_base(base) if base else None
    today = None
    if current:  # before the search, so that a fault in it is reported at once
        today = CurrentRoster(
            current.pattern, problem.assess_pattern(current.pattern, current.reserves)
        )

    def plan_with(goal: StaffGoal) -> FleetRoster:
        return plan_shifts(problem, previous, base, goal, explain=True)

    if crewing:
        roster, crews, notices = plan_for_staff(
            plan_with, crewing, settings, problem.week, has_previous=bool(previous)
        )
    else:
        roster, crews, notices = plan_with(StaffGoal()), None, ()
    return plan_result(
        problem,
        roster,
        outlook,
        previous=previous,
        base=base,
        current=today,
        crews=crews,
        notices=notices,
    )


def plan_shifts(
    problem: PlanningProblem,
    previous: PreviousWeek | None = None,
    base: Pattern | None = None,
    goal: StaffGoal | None = None,
    *,
    explain: bool = False,
) -> FleetRoster:
    """Plan the shifts alone.

    Only with ``explain`` is a gap proven, a point of service priced, one fleet planned beside the
    pools, or another process started.
    """
    goal = goal or StaffGoal()
    Progress("Rosters planned", 1).update(0)
    return roster_fleet(
        problem.forecasts,
        problem.settings,
        previous.carried_into(problem.week) if previous else None,
        whole=problem.whole if explain else None,
        explain=explain,
        models=problem.models,
        last_week=previous.shifts if previous else (),
        base=base,
        staff_hours=goal.staff_hours,
        best_service=goal.best_service,
        fewest_hours=goal.fewest_hours,
    )


def cover_requirements(path: PathLike, settings: Settings) -> Plan:
    """Find the cheapest shifts that give a stated number of ambulances in each hour.

    Parameters
    ----------
    path
        A table of ``start, ambulances`` for each hour of 1 to 35 days, which is taken to repeat.
    settings
        The service's settings, for the shifts allowed, their prices and any limits.

    Returns
    -------
    Plan
        A plan that says nothing of service, as no calls were forecast.

    Raises
    ------
    InputError
        If a cell is unusable or an hour is missing.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2027-01-04", periods=24, freq="h")
    >>> pd.DataFrame({"start": hours, "ambulances": 2}).to_csv("needs.csv", index=False)
    >>> planner.cover_requirements("needs.csv", planner.settings_from({})).facts["unit_hours"]
    48.0
    """
    result = make_cover(read_requirements(path, settings), settings)
    return Plan(result, settings.csv_byte_order_mark)


def make_cover(needed: Requirements, settings: Settings) -> PlanResult:
    """Do `cover_requirements`' work, on values."""
    roster = cover_fleet(needed.week, needed.ambulances, settings)
    return cover_result(roster, settings, needed.notices)
