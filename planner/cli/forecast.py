"""``planner forecast``: the forecast alone, to look at or to edit."""

import argparse
import sys

from planner.calls import read_logs
from planner.export.folder import publish
from planner.export.text import csv_bytes
from planner.settings import Settings
from planner.wording import bulleted
from planner.workflows.weekly import forecast_week


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    outlook = forecast_week(read_logs(arguments.logs, settings), settings, arguments.week)
    table, path = outlook.table(), arguments.out / "forecast.csv"
    publish(arguments.out, {path.name: csv_bytes(table)})
    lines = [
        f"{table.calls.sum():,.0f} calls expected in the week from {outlook.week.first_day}.",
        *bulleted("Warnings:", outlook.warnings),
        f"\nWrote {path}. Edit its calls if you know better, then: planner plan --forecast {path}",
    ]
    print("\n".join(lines), file=sys.stderr)
    return 0
