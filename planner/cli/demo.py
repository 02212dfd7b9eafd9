"""``planner demo``: writes the synthetic sample and plans it, as ``make plan`` does."""

import argparse

from planner.calls import read_logs
from planner.cli.output import finish
from planner.sample import write_example
from planner.settings import load_settings
from planner.workflows.outlook import forecast_week
from planner.workflows.weekly import plan_week


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder
    calls = folder / write_example(folder)[0]
    settings = load_settings(folder / "planner.toml")
    outlook = forecast_week(read_logs([calls], settings), settings)
    plan = plan_week(outlook, settings, staff=folder / "staff.csv", current=folder / "current.csv")
    return finish(plan, arguments)
