"""``planner rota``: designs a rotation for a week of shifts."""

import argparse

from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.rota import design_rotation


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    rotation = design_rotation(arguments.shifts, settings, lines=arguments.lines)
    rotation.write(arguments.out)
    where = f"The files are in {arguments.out}. Start with {arguments.out / 'rota.html'}."
    tell(f"{rotation.summary()}\n\n{where}", rotation.facts, arguments)
    return 0
