"""The files of a plan's folder."""

from pathlib import Path

from planner.export.crew_tables import crew_files
from planner.export.folder import publish
from planner.export.report.plan import report_page
from planner.export.text import csv_bytes, json_bytes
from planner.export.workbook import workbook
from planner.results.plan import PlanResult


def data_files(plan: PlanResult) -> dict[str, bytes]:
    """Return the files that programs read, by their path within the folder."""
    files = {f"{name}.csv": csv_bytes(table) for name, table in plan.tables.items()}
    files["summary.json"] = json_bytes(plan.facts)
    return files | (crew_files(plan.crews) if plan.crews else {})


def write_plan(plan: PlanResult, folder: str | Path) -> None:
    """Save the plan with its report and workbook, in place of the folder's last plan."""

    def is_outdated(name: str) -> bool:
        """Say whether an earlier file would mislead beside this plan."""
        if plan.requirements is None:  # crews alone
            return name == "report.html" or name.startswith("calendars/")
        return name != "forecast.csv" and not name.startswith("backtest")

    files = {"roster.xlsx": workbook(plan)}
    if plan.requirements is not None:
        files["report.html"] = report_page(plan)
    publish(folder, files | data_files(plan), retire=is_outdated)
