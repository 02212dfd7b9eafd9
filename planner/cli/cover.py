"""``planner cover``: the cheapest shifts for given requirements."""

import argparse

from planner.cli.output import finish
from planner.settings import Settings
from planner.workflows.weekly import cover_requirements


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    return finish(cover_requirements(arguments.requirements, settings), arguments)
