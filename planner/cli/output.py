"""How a command ends: a summary for people, and JSON for scripts."""

import argparse
import json
import sys
from collections.abc import Mapping
from typing import Any

from planner.export.json_text import strict_json
from planner.workflows.plan import Plan


def tell(summary: str, facts: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    print(summary, file=sys.stderr)
    if arguments.json:
        print(json.dumps(strict_json(facts), indent=2))


def finish(plan: Plan, arguments: argparse.Namespace) -> int:
    """Write a plan, say what it holds and where it is, and return the exit status."""
    plan.write(arguments.out)
    page = "report.html" if plan.has("requirements") else "roster.xlsx"
    where = f"The files are in {arguments.out}. Start with {arguments.out / page}."
    if not plan.has("requirements") and (arguments.out / "requirements.csv").is_file():
        where += (
            "\nThe folder's requirements.csv and shifts.csv were left as they were, and may not "
            "match the new roster.csv."
        )
    tell(f"{plan.summary()}\n\n{where}", plan.facts, arguments)
    return 0 if plan.is_feasible() else 3
