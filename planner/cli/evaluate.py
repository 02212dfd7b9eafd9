"""``planner evaluate``: how any roster does on logged calls."""

import argparse

from planner.calls import read_logs
from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.evaluation import evaluate_roster


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    log = read_logs(arguments.logs, settings)
    result = evaluate_roster(arguments.shifts, log, settings, weeks=arguments.weeks)
    tell(result.summary(), result.facts, arguments)
    return 0
