"""``planner backtest``: past weeks planned blind, against the calls that came."""

import argparse

from planner.calls import read_logs
from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.backtest import run_backtest


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    log = read_logs(arguments.logs, settings)
    result = run_backtest(
        log, settings, weeks=arguments.weeks, season=arguments.season, notice=arguments.notice
    )
    result.write(arguments.out)
    where = f"The files are in {arguments.out}. Start with {arguments.out / 'backtest.html'}."
    tell(f"{result.summary()}\n\n{where}", result.facts, arguments)
    return 0
