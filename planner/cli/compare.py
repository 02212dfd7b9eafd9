"""``planner compare``: plans what-if scenarios side by side."""

import argparse

from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.compare import compare_scenarios


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    """Only the base decides the status: that a scenario falls short is an answer, not a fault."""
    found = compare_scenarios(arguments.logs, settings, arguments.week, current=arguments.current)
    found.write(arguments.out)
    where = f"The files are in {arguments.out}. Start with {arguments.out / 'compare.html'}."
    tell(f"{found.summary()}\n\n{where}", found.facts, arguments)
    return 3 if found.figures.scenarios[0].status == "short" else 0
