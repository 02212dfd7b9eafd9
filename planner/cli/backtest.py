"""``planner backtest``: past weeks planned blind, against the calls that came."""

import argparse

from planner.calls import read_logs
from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.backtest import run_backtest


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    result = run_backtest(read_logs(arguments.logs, settings), settings, weeks=arguments.weeks)
    result.write(arguments.out)
    where = f"The files are in {arguments.out}. Start with {arguments.out / 'backtest.html'}."
    tell(f"{result.summary()}\n\n{where}", result.facts, arguments)
    return 0
