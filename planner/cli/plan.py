"""``planner plan``: the weekly job."""

import argparse

from planner.calls import read_logs
from planner.cli.output import finish
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.settings import Settings
from planner.store.plans import stored_figures
from planner.wording import counted
from planner.workflows.outlook import checked_weeks, forecast_week, load_forecast
from planner.workflows.weekly import plan_week


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    if bool(arguments.logs) == bool(arguments.forecast):
        raise InputError(
            "Give either call logs or --forecast, as in: planner plan calls.csv. "
            "For a sample log, run: planner example demo"
        )
    weeks = checked_weeks(arguments.weeks)
    if arguments.logs:
        log = read_logs(arguments.logs, settings)
        outlook = forecast_week(log, settings, arguments.week, weeks=weeks)
    else:
        outlook = load_forecast(arguments.forecast, settings)
        week = outlook.week
        if arguments.week not in (None, week.first_day):
            raise InputError(
                f"{arguments.forecast} is the week from {week.first_day}, not from "
                f"{arguments.week}. Leave out --week."
            )
        if arguments.weeks and week.days != 7 * weeks:
            raise InputError(
                f"{arguments.forecast} holds {counted(week.days // 7, 'week')}, not {weeks}. Leave "
                f"out --weeks, or forecast that many: planner forecast LOG --weeks {weeks}"
            )
    _spare_a_season(arguments, outlook.week)
    plan = plan_week(
        outlook,
        settings,
        previous=arguments.previous,
        staff=arguments.staff,
        current=arguments.current,
        base=arguments.base,
        rota=arguments.rota,
    )
    return finish(plan, arguments)


def _spare_a_season(arguments: argparse.Namespace, week: Week) -> None:
    """Refuse to write a part of a season over the season that it is built on."""
    out = arguments.out.resolve()
    given = [path.resolve() for path in (arguments.base, arguments.previous) if path]
    stored = stored_figures(out) if any(out in (path, path.parent) for path in given) else None
    if stored and stored.weeks and week.day(week.days - 7) < stored.weeks[-1].first_day:
        raise InputError(
            f"{arguments.out} holds a season whose later weeks this plan would wipe out. Give "
            f"another folder, as in: --out week-{week.first_day}"
        )
