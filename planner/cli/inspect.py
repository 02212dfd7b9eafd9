"""``planner inspect``: how the logs were understood."""

import argparse
import json

from planner.calls import read_logs
from planner.settings import Settings


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    """Print the account of the logs, for people or as JSON."""
    log = read_logs(arguments.logs, settings)
    print(json.dumps(log.describe(), indent=2) if arguments.json else log.summary())
    return 0
