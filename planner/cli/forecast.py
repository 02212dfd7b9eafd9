"""``planner forecast``: the forecast alone, to look at or to edit."""

import argparse
import sys

from planner.calls import read_logs
from planner.cli.shell import quoted
from planner.present.text import csv_bytes, marked
from planner.settings import Settings
from planner.store.folder import publish
from planner.store.models import MODELS_FILE as FILE_NAME
from planner.wording import bulleted
from planner.workflows.outlook import forecast_week, learnt_file


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    outlook = forecast_week(
        read_logs(arguments.logs, settings), settings, arguments.week, weeks=arguments.weeks
    )
    table, path = outlook.table(), arguments.out / "forecast.csv"
    files = marked({path.name: csv_bytes(table)}, settings.csv_byte_order_mark)
    if learnt := learnt_file(outlook, settings):
        files[FILE_NAME] = learnt
    publish(arguments.out, files)
    days = "week" if outlook.week.days == 7 else f"{outlook.week.days // 7} weeks"
    command = f"planner plan --forecast {quoted(path)}"
    command += f" --config {quoted(arguments.config)}" if arguments.config else ""
    lines = [
        f"{table.calls.sum():,.0f} calls expected in the {days} from {outlook.week.first_day}.",
        *bulleted("Warnings:", outlook.warnings),
        f"\nWrote {path}. Edit its calls if you know better, then: {command}",
    ]
    print("\n".join(lines), file=sys.stderr)
    return 0
