"""``planner review``: what really happened, beside what the model says."""

import argparse

from planner.calls import read_logs
from planner.cli.output import tell
from planner.settings import Settings
from planner.workflows.review import review_service


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    log = read_logs(arguments.logs, settings)
    review = review_service(log, settings, plan=arguments.plan, weeks=arguments.weeks)
    review.write(arguments.out)
    where = f"The files are in {arguments.out}. Start with {arguments.out / 'review.html'}."
    tell(f"{review.summary()}\n\n{where}", review.facts, arguments)
    return 0
