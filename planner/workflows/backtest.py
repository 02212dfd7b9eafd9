"""The backtest: plans past weeks from earlier calls only, and replays the calls that came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, product
from pathlib import Path
from typing import Any

import pandas as pd

from planner.calls import CallLog
from planner.calls.summary import coverage_warnings
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import assumptions_of, doubts_of
from planner.forecast.file_hours import MOST_WEEKS
from planner.parallel import run_all
from planner.present.backtest_files import write_backtest
from planner.results.backtest import BacktestResult, SeasonTerms, backtest_result, backtest_summary
from planner.roster.fleet import roster_fleet
from planner.roster.pool import PoolRoster
from planner.settings import Settings
from planner.simulation.replay_jobs import jobs_to_replay, length_notes
from planner.wording import counted
from planner.workflows.evaluation import of_whole_log, unjudged_zones, yardstick
from planner.workflows.outlook import forecast_week
from planner.workflows.past_weeks import Case, cases, forecast_scores, past_weeks, score_roster
from planner.workflows.problem import PlanningProblem, build_problem

USUAL_NOTICE = 6  # weeks: services publish a rota four to eight weeks ahead


@dataclass(frozen=True)
class Backtest:
    """What past weeks' plans promised, and what they delivered. It comes from `run_backtest`."""

    result: BacktestResult = field(repr=False)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``backtest.json``."""
        return self.result.figures.as_json()

    @property
    def weeks(self) -> pd.DataFrame:
        """A row for each pool and week: ``backtest.csv``."""
        return self.result.weeks

    @property
    def hours(self) -> pd.DataFrame:
        """A row for each pool and hour: ``backtest_hours.csv``."""
        return self.result.hours

    @property
    def priorities(self) -> pd.DataFrame:
        """A row for each pool, week, way of planning and class: ``backtest_priorities.csv``."""
        return self.result.priorities

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return backtest_summary(self.result.figures)

    def write(self, folder: str | Path) -> None:
        """Save the page, the tables and the figures in ``folder``, which is made if need be."""
        write_backtest(self.result, folder)


def run_backtest(
    log: CallLog,
    settings: Settings,
    *,
    weeks: int | None = None,
    season: int | None = None,
    notice: int | None = None,
) -> Backtest:
    r"""Plan each of the log's last weeks from earlier calls only, and replay the calls that came.

    Parameters
    ----------
    log
        The calls, from `read_logs` with the same settings.
    settings
        As for `plan_week`.
    weeks
        How many weeks to test, from Monday to Sunday: 12 by default, or one season.
    season
        Also test plans that are each fixed for so many weeks, up to 26.
    notice
        The weeks between the last call that a season's plan sees and its first day: 6 by default.

    Returns
    -------
    Backtest
        Promised and delivered service, beside steady-state sizing and the 20-week mean.

    Raises
    ------
    InputError
        If the log has no whole week with two weeks of calls before it.

    Examples
    --------
    Three weeks with two calls in every hour:

    >>> import pathlib, tempfile, planner
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "counts.csv"
    >>> hours = [f"2027-01-{day:02} {hour:02}:00,2" for day in range(4, 25) for hour in range(24)]
    >>> _ = path.write_text("\n".join(["time,calls", *hours]))
    >>> settings = planner.settings_from({"service": {"minutes": 45}})
    >>> facts = planner.run_backtest(planner.read_logs([path], settings), settings).facts
    >>> facts["first_week"], facts["jobs"], facts["delivered_los"] > 0.9
    ('2027-01-18', 336, True)
    """
    notice = _checked_notice(season, notice)
    chosen, warnings = past_weeks(log, season if weeks is None else weeks, notice)
    jobs, notes = jobs_to_replay(log, settings)
    work = ((case, settings) for case in cases(log, jobs, chosen))
    parts = run_all(_score_week, work, len(chosen), "Weeks backtested")
    by_week, by_hour, by_class = (
        _joined(tables) for tables in zip(*(p[:3] for p in parts), strict=True)
    )
    scored = set(zip(by_week.pool, by_week.week, strict=True))
    replayed = {p: [w for w in chosen if (p, str(w.first_day)) in scored] for p in log.pools}
    notes += length_notes(jobs, replayed, settings)
    for pool in log.pools:
        if unplanned := len(chosen) - len(replayed[pool]):
            early = counted(unplanned, "week")
            notes.append(f'Pool "{pool}" had no earlier job in {early}, which went unscored.')
    if short := by_week.week[by_week.short].nunique():
        notes.append(f"In {counted(short, 'week')} the limits left the plan short of its target.")
    if season:
        spans = dict(_seasons(chosen, season))
        seasons = (
            (
                log.before(span.at(-7 * notice, 0)),
                span,
                list(cases(log, jobs, own)),
                settings,
            )
            for span, own in spans.items()
        )
        fixed = run_all(_score_season, seasons, len(spans), "Seasons backtested")
        rows, classes = (_joined(tables) for tables in zip(*fixed, strict=True))
        by_week, by_class = (
            by_week.merge(rows, "left", ["pool", "week"]),
            _joined([by_class, classes]),
        )
        if short := sum(own.season_short.any() for own, _ in fixed):
            seasons_tested = counted(len(spans), "season")
            notes.append(f"In {short} of {seasons_tested} the plan fell short in some week.")
    doubts, assumptions = parts[-1][3:]  # the last week's, which was planned from the most calls
    notes += [*assumptions, *unjudged_zones(settings, log.pools)]
    of_log = [*of_whole_log(log, chosen[0]), *coverage_warnings(log.coverage)]
    told = list(dict.fromkeys([*doubts, *of_log, *warnings, *notes]))
    terms = SeasonTerms(weeks=season, notice_weeks=notice) if season else None
    return Backtest(backtest_result(by_week, by_hour, by_class, told, settings, terms))


def _checked_notice(season: int | None, notice: int | None) -> int:
    if season is None:
        if notice is not None:
            raise InputError("--notice is for a season; give --season too, as in --season 13.")
        return 0
    if not 1 <= season <= MOST_WEEKS:
        raise InputError(f"--season is {season}; give 1 to {MOST_WEEKS} weeks.")
    if notice is not None and not 0 <= notice <= MOST_WEEKS:
        raise InputError(f"--notice is {notice}; give 0 to {MOST_WEEKS} weeks.")
    return USUAL_NOTICE if notice is None else notice


def _seasons(weeks: Sequence[Week], length: int) -> Iterator[tuple[Week, list[Week]]]:
    """Yield each season from the first of ``weeks`` on, with those of them that it holds."""
    first = weeks[0]
    for number, own in groupby(
        weeks, lambda w: (w.first_day - first.first_day).days // (7 * length)
    ):
        yield Week(first.day(7 * length * number), first.zone, 7 * length), list(own)


def as_stationary(settings: Settings) -> Settings:
    """Return the settings with the paper's method in every pool."""
    paper = {"method": "stationary", "measure": "dispatch", "confidence": None, "day_floor": None}

    def switched(owner: Any) -> Any:
        return owner.model_copy(update={"service": owner.service.model_copy(update=paper)})

    return switched(settings).model_copy(update={"pool": tuple(map(switched, settings.pool))})


def _planned(
    past: CallLog, span: Week, settings: Settings
) -> tuple[PlanningProblem, tuple[PoolRoster, ...]]:
    """Plan the days of ``span`` as `plan_week` would, without what only explains a plan."""
    brief = build_problem(
        forecast_week(past, settings, span.first_day, weeks=span.days // 7), settings
    )
    return brief, roster_fleet(
        brief.pools, brief.settings, explain=False, models=brief.models
    ).pools


def _score_week(
    case: Case, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[str], list[str]]:
    """Plan a week under the settings and by steady state.

    Return its rows of the three tables, and the doubts and assumptions of what it learnt.
    """
    brief, planned = _planned(case.past, case.week, settings)
    forecasts, settings, steady = brief.pools, brief.settings, planned
    if any(settings.for_pool(pool).service.method != "stationary" for pool in forecasts):
        steady = roster_fleet(forecasts, as_stationary(settings), explain=False).pools
    rows, hours, classes = [], [], []
    for ours, theirs in zip(planned, steady, strict=True):
        pool, forecast = ours.pool, forecasts[ours.pool]
        terms = yardstick(settings.for_pool(pool), brief.learnt.get(pool))
        weekly, stationary = (
            score_roster(roster, case.week, case, terms) for roster in (ours, theirs)
        )
        rows.append(
            {"pool": pool, "week": str(case.week.first_day)}
            | forecast_scores(forecast, case)
            | {"jobs": weekly.jobs}
            | weekly.totals
            | {f"stationary_{key}": value for key, value in stationary.totals.items()}
        )
        columns = {
            "pool": pool,
            "start": case.week.hour_starts(),
            "calls": forecast.calls[: case.week.hours],
            "jobs": weekly.hours.jobs,
            "in_time": weekly.hours.in_time,
            "stationary_in_time": stationary.hours.in_time,
            "promised_los": ours.hours.los,
            "on_duty": ours.hours.on_duty,
        }
        hours.append(pd.DataFrame(columns))
        classes += [
            weekly.classes.assign(plan="weekly"),
            stationary.classes.assign(plan="stationary"),
        ]
    told = doubts_of(brief.learnt), assumptions_of(brief.learnt)
    return pd.DataFrame(rows), _joined(hours), _joined(classes), *told


def _score_season(
    past: CallLog, span: Week, weeks: Sequence[Case], settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Plan a season once, and replay its weeks; return its rows by week and by class."""
    brief, rosters = _planned(past, span, settings)
    rows, classes = [], []
    for case, roster in product(weeks, rosters):
        terms = yardstick(brief.settings.for_pool(roster.pool), brief.learnt.get(roster.pool))
        scored = score_roster(roster, span, case, terms)
        totals = {f"season_{key}": value for key, value in scored.totals.items()}
        rows.append({"pool": roster.pool, "week": str(case.week.first_day)} | totals)
        classes.append(scored.classes.assign(plan="season"))
    return pd.DataFrame(rows), _joined(classes)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)
