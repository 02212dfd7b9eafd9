"""How a command ends: a summary for people, and JSON for scripts."""

import argparse
import json
import logging
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.present.json_text import strict_json

if TYPE_CHECKING:
    from planner import Backtest, Comparison, Plan, Review, Rotation


def tell(summary: str, facts: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    print(summary, file=sys.stderr)
    if arguments.json:
        print(json.dumps(strict_json(facts), indent=2))


def saved(write: Callable[[Path], None], folder: Path, page: str) -> str:
    """Write a result, and return where it is and what was kept, to be read after its summary."""
    notices: list[str] = []

    def hold_back(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:  # progress
            return True
        notices.append(record.getMessage())
        return False

    log = logging.getLogger("planner")
    log.addFilter(hold_back)
    try:
        write(folder)
    except BaseException:
        for notice in notices:
            print(notice, file=sys.stderr)
        raise
    finally:
        log.removeFilter(hold_back)
    return "\n".join([f"The files are in {folder}. Start with {folder / page}.", *notices])


def finish(
    result: "Backtest | Comparison | Review | Rotation", page: str, arguments: argparse.Namespace
) -> None:
    """Write a result, and say what it holds and where it is."""
    where = saved(result.write, arguments.out, page)
    tell(f"{result.summary()}\n\n{where}", result.facts, arguments)


def finish_plan(plan: "Plan", arguments: argparse.Namespace) -> int:
    """Do the same for a plan, and return the exit status."""
    page = "report.html" if plan.has("requirements") else "roster.xlsx"
    where = saved(plan.write, arguments.out, page)
    if not plan.has("requirements") and (arguments.out / "requirements.csv").is_file():
        where += (
            "\nThe folder's requirements.csv and shifts.csv were left as they were, and may not "
            "match the new roster.csv."
        )
    tell(f"{plan.summary()}\n\n{where}", plan.facts, arguments)
    return 0 if plan.is_feasible() else 3
