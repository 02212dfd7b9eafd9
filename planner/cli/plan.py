"""``planner plan``: the weekly job."""

import argparse

from planner.calls import read_logs
from planner.cli.output import finish
from planner.errors import InputError
from planner.settings import Settings
from planner.workflows.weekly import forecast_week, load_forecast, plan_week


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    if bool(arguments.logs) == bool(arguments.forecast):
        raise InputError(
            "Give either call logs or --forecast, as in: planner plan calls.csv. "
            "For a sample log, run: planner example demo"
        )
    if arguments.logs:
        outlook = forecast_week(read_logs(arguments.logs, settings), settings, arguments.week)
    else:
        outlook = load_forecast(arguments.forecast, settings)
        if arguments.week not in (None, outlook.week.first_day):
            raise InputError(
                f"{arguments.forecast} is the week from {outlook.week.first_day}, not from "
                f"{arguments.week}. Leave out --week."
            )
    plan = plan_week(
        outlook,
        settings,
        previous=arguments.previous,
        staff=arguments.staff,
        current=arguments.current,
    )
    return finish(plan, arguments)
