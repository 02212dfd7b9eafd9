"""``planner check``: the hard rules that an edited crew roster breaks."""

import argparse
import sys

from planner.present.crews import check_summary
from planner.settings import Settings
from planner.workflows.checking import check_roster


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    check = check_roster(
        arguments.crew, arguments.staff, settings, arguments.previous, arguments.next
    )
    print(check_summary(check), file=sys.stderr)
    return 3 if check.breaches else 0
