"""The files of a plan's folder."""

from collections.abc import Mapping
from pathlib import Path

from planner.present.crew_tables import crew_files
from planner.present.report.plan import report_page
from planner.present.text import csv_bytes, json_bytes, marked
from planner.present.workbook import workbooks
from planner.results.plan import PlanResult
from planner.store.folder import publish

_OF_OTHER_COMMANDS = ("backtest", "compare", "review", "rota")


def data_files(plan: PlanResult, byte_order_mark: bool) -> dict[str, bytes]:
    """Return the files that programs read, by their path within the folder."""
    files = {f"{name}.csv": csv_bytes(table) for name, table in plan.tables.items()}
    files["summary.json"] = json_bytes(plan.facts)
    files |= {"response.json": plan.learnt} if plan.learnt else {}
    return marked(files | (crew_files(plan.crews) if plan.crews else {}), byte_order_mark)


def write_plan(plan: PlanResult, data: Mapping[str, bytes], folder: str | Path) -> None:
    """Save the plan's `data_files` with its report and workbooks, in place of the last plan."""

    def is_outdated(name: str) -> bool:
        """Say whether an earlier file would mislead beside this plan."""
        if plan.requirements is None:  # crews alone
            return name == "report.html" or name.startswith(("calendars/", "crew_"))
        return name != "forecast.csv" and not name.startswith(_OF_OTHER_COMMANDS)

    files = workbooks(plan)
    if plan.requirements is not None:
        files["report.html"] = report_page(plan)
    publish(folder, files | dict(data), retire=is_outdated)
