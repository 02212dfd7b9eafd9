"""Plan folders: read back into typed values, and replaced by the next plan."""

import io
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.domain.notice import Severity, caution, stored_notice
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import FittedModel
from planner.journal import reading
from planner.results.figures import FORMAT_VERSION, PlanFigures
from planner.results.plan import PlanResult, PreviousWeek
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern, off_road_spans
from planner.settings import WHOLE_FLEET, Settings
from planner.store.folder import publish, unedited_files
from planner.store.models import MODELS_FILE, models_from, read_models
from planner.tables import read_table
from planner.tables.words import as_written
from planner.wording import counted

SHIFT_FILES = ("shifts.csv", "roster.csv")  # those of a plan that can be given as a roster

_OF_OTHER_COMMANDS = ("backtest", "compare", "review", "rota")  # may share a plan's folder
_RESAVED = 1e-3  # of the calls: what a spreadsheet may round away
_NAMES = {"pool", "priority", "station", "unit", "shift", "role", "person"}
_TEXT = _NAMES | {"cause", "off_road", "change", "requests_refused"}


@dataclass(frozen=True, eq=False)
class StoredPlan:
    """A plan folder as it stands, with any edits.

    ``forecast`` has the columns ``pool, start, calls``, and is None if the folder no longer has the
    one that the plan was made from.
    """

    figures: PlanFigures
    pattern: Pattern
    forecast: pd.DataFrame | None
    fitted: Mapping[str, FittedModel]


@dataclass(frozen=True)
class StoredRoster:
    """A roster's shifts. If it is a plan's, ``reserves`` are its choice, by pool and priority."""

    pattern: Pattern
    reserves: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


def read_plan(folder: Path, settings: Settings) -> StoredPlan | None:
    """Read the plan in a folder, on its own clock. Shifts that were only crewed are no plan."""
    with reading(folder):
        figures = stored_figures(folder)
        if figures is None or not figures.pools:
            return None
        pattern = read_pattern(
            folder, settings.model_copy(update={"timezone": figures.week.timezone})
        )
        return StoredPlan(figures, pattern, _own_forecast(folder, figures), read_models(folder))


def read_roster(path: str | Path, settings: Settings) -> StoredRoster:
    """Read a roster, and the reserves that its plan chose where the settings leave them open."""
    pattern = read_pattern(path, settings)
    views = settings, *map(settings.for_pool, pattern.pools)
    is_open = any(each.reserve is None for own in views for each in own.priority[1:])
    return StoredRoster(pattern, planned_reserves(pattern.path) if is_open else {})


def planned_reserves(path: Path) -> dict[str, dict[str, int]]:
    """Return the reserves, by pool and priority, of the plan whose shifts a file holds, if any."""
    figures = stored_figures(path.parent) if path.name in SHIFT_FILES else None
    return {
        pool: {name: each.reserve for name, each in its.priorities.items()}
        for pool, its in (figures.pools.items() if figures else ())
    }


def read_previous(
    folder: Path, week: Week, pools: Collection[str], settings: Settings
) -> PreviousWeek:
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
    shifts, notices = pattern.on(last, settings, traits=()), list(pattern.notices)
    if len(pools) == 1:
        shifts = tuple(replace(shift, pool=next(iter(pools))) for shift in shifts)
    if strays := sorted({shift.pool for shift in shifts if shift.end > week.start} - set(pools)):
        notices.append(caution("previous_pools_gone", names=strays))
    return PreviousWeek(shifts, figures.as_previous(last) if figures else None, tuple(notices))


def read_shifts_to_crew(
    shifts: Path, settings: Settings
) -> tuple[Pattern, PlanFigures | None, PlanResult | None]:
    """Read a roster, and as far as they are unedited the figures and the whole plan that hold it.

    A plan's roster is read on that plan's clock.
    """
    path = shifts / "roster.csv" if shifts.is_dir() else shifts
    with reading(path.parent):
        files = unedited_files(path.parent) if path.name in SHIFT_FILES else {}
        figures = stored_figures(path.parent) if "summary.json" in files else None
        pattern = read_pattern(path, in_plans_zone(settings, figures, path))
    return pattern, figures, stored_plan(figures, files) if figures and path.name in files else None


def write_plan(folder: str | Path, files: Mapping[str, bytes]) -> None:
    """Save a plan's files, and remove those of the last plan that would mislead beside them."""

    def is_outdated(name: str) -> bool:
        if "requirements.csv" not in files:  # crews alone
            return name == "report.html" or name.startswith(("calendars/", "crew_"))
        return name != "forecast.csv" and not name.startswith(_OF_OTHER_COMMANDS)

    publish(folder, files, retire=is_outdated)


def week_of(figures: PlanFigures | None, settings: Settings) -> Week | None:
    """Return the days that stored figures describe, on the settings' clock."""
    return replace(figures.week.as_week(), zone=settings.timezone) if figures else None


def stored_figures(folder: Path) -> PlanFigures | None:
    """Return the figures of a folder's shifts, without its crews'; None if it has no summary."""
    path = folder / "summary.json"
    with reading(folder):
        if not path.is_file():
            return None
        content = path.read_bytes()
    try:
        stored = dict(json.loads(content))
        if stored["format_version"] <= FORMAT_VERSION:
            stored["notices"] = _notices_of_shifts(stored)
            stored["status"] = stored.get("shifts_status", "feasible")
            return PlanFigures.model_validate(stored | stored.get("if_fully_crewed", {}))
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{path} is damaged or is not a plan's. Restore it or remove it."
        ) from None
    raise InputError(f"{folder} was written by a newer planner. Install that release.")


def stored_plan(figures: PlanFigures, files: Mapping[str, bytes]) -> PlanResult | None:
    """Return the plan, without crews, in a folder's unedited ``files``; None unless it is whole."""
    zone = figures.week.timezone

    def table(name: str) -> pd.DataFrame | None:
        return stored_table(files[f"{name}.csv"], zone) if f"{name}.csv" in files else None

    if not (figures.shifts_status and {"roster.csv", "requirements.csv"} <= files.keys()):
        return None
    forecast = table("forecast")
    return PlanResult(
        figures,
        shifts=_shifts(table("roster"), zone),
        carried=_shifts(table("carried"), zone),
        shift_totals=table("shifts"),
        requirements=table("requirements"),
        forecast=forecast if _was_planned_for(forecast, figures) else None,
        history=table("history"),
        current=table("current"),
        priorities=table("priorities"),
        fitted=models_from(files[MODELS_FILE]) if MODELS_FILE in files else {},
        extras=_shifts(table("extras"), zone),
    )


def in_plans_zone(settings: Settings, figures: PlanFigures | None, path: Path) -> Settings:
    """Return the settings with the time zone of the plan that the shifts belong to, if any."""
    zone = figures.week.timezone if figures else None
    if not zone or zone == settings.timezone:
        return settings
    if settings.timezone:
        raise InputError(
            f'{path} was planned with timezone = "{zone}", but the settings have '
            f'"{settings.timezone}". Give the plan\'s own settings as --config.'
        )
    return settings.model_copy(update={"timezone": zone})


def stored_table(content: bytes, zone: str | None) -> pd.DataFrame:
    """Read a CSV file that is just as the planner wrote it."""
    table = pd.read_csv(
        io.BytesIO(content), dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""]
    )
    for column in _TEXT & set(table):
        table[column] = table[column].fillna("").map(as_written)
    for column in () if "day" in table else {"start", "end"} & set(table):  # or clock times
        times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601")
        table[column] = times.dt.tz_convert(zone) if zone else times
    return table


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


def _notices_of_shifts(summary: Mapping[str, Any]) -> list[Any]:
    """Return a summary's notices, less its crews'. The first releases stored only sentences."""
    of_crews = summary.get("crew", {}).get("warnings", [])
    if "notices" in summary:
        return [each for each in summary["notices"] if each["text"] not in of_crews]
    severities = dict.fromkeys(summary["warnings"], Severity.CAUTION)
    severities |= dict.fromkeys(summary.get("alerts", []), Severity.ALERT)
    severities |= dict.fromkeys(summary["shortfalls"], Severity.SHORTFALL)
    return [
        stored_notice(text, severity)
        for text, severity in severities.items()
        if text not in of_crews
    ]


def _shifts(roster: pd.DataFrame | None, zone: str | None) -> tuple[UnitShift, ...]:
    rows: list[Any] = [] if roster is None else roster.to_dict("records")
    return tuple(
        UnitShift(**row | {"off_road": off_road_spans(row["off_road"], row["start"], zone)})
        for row in rows
    )


def _own_forecast(folder: Path, figures: PlanFigures) -> pd.DataFrame | None:
    """Return the plan's forecast, which a spreadsheet may have saved in its own way since."""
    path = folder / "forecast.csv"
    if not path.is_file() or figures.calls_expected is None:
        return None
    table = read_table(path, {"pool": [], "start": [], "calls": []}, ["start", "calls"])
    forecast = pd.DataFrame(
        {
            "pool": [pool or WHOLE_FLEET for pool in table.text("pool")],
            "start": table.times("start", figures.week.timezone),
            "calls": table.numbers("calls"),
        }
    )
    return forecast if _was_planned_for(forecast, figures, _RESAVED) else None


def _was_planned_for(
    forecast: pd.DataFrame | None, figures: PlanFigures, share_off: float = 0
) -> bool:
    """Say whether the forecast is the plan's own, as a later one may have replaced it."""
    if forecast is None or forecast.empty or figures.calls_expected is None:
        return False
    rounding = 0.01 * len(figures.pools)
    is_same_week = forecast["start"].min().date() == figures.week.first_day
    return is_same_week and math.isclose(
        forecast["calls"].sum(), figures.calls_expected, rel_tol=share_off, abs_tol=rounding
    )
