"""``planner crew``: named people on given shifts."""

import argparse

from planner.cli.output import finish
from planner.settings import Settings
from planner.workflows.crewing import crew_shifts


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    plan = crew_shifts(
        arguments.shifts,
        arguments.staff,
        settings,
        first_day=arguments.week,
        weeks=arguments.weeks,
        previous=arguments.previous,
        published=arguments.published,
        following=arguments.next,
        changes_from=arguments.changes_from,
        rota=arguments.rota,
        replaces=arguments.out,
    )
    return finish(plan, arguments)
