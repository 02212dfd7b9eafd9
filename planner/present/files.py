"""The content of each result's folder, by the files' paths within it. The store publishes them."""

from planner.present.crews import crew_facts, crew_files
from planner.present.report.backtest import backtest_page
from planner.present.report.comparison import comparison_page
from planner.present.report.plan import report_page
from planner.present.report.review import review_page
from planner.present.text import csv_bytes, json_bytes, marked
from planner.present.workbook import workbooks
from planner.results.backtest import BacktestResult
from planner.results.comparison import ComparisonFigures
from planner.results.plan import PlanResult
from planner.results.review import ReviewFigures


def plan_data_files(plan: PlanResult, byte_order_mark: bool) -> dict[str, bytes]:
    """Return the files of a plan that programs read."""
    files = {f"{name}.csv": csv_bytes(table) for name, table in plan.tables.items()}
    facts = plan.facts
    if plan.crews:
        facts |= {"crew": crew_facts(plan.crews)}
        files |= crew_files(plan.crews)
    files["summary.json"] = json_bytes(facts)
    return marked(files, byte_order_mark)


def plan_documents(plan: PlanResult) -> dict[str, bytes]:
    """Return the files of a plan that people read. Shifts that were only crewed have no report."""
    files = workbooks(plan)
    if plan.requirements is not None:
        files["report.html"] = report_page(plan)
    return files


def comparison_files(figures: ComparisonFigures, byte_order_mark: bool) -> dict[str, bytes]:
    files = {
        "compare.html": comparison_page(figures),
        "compare.csv": csv_bytes(figures.table()),
        "compare.json": json_bytes(figures.as_json()),
    }
    return marked(files, byte_order_mark)


def backtest_files(result: BacktestResult) -> dict[str, bytes]:
    files = {
        "backtest.html": backtest_page(result),
        "backtest.csv": csv_bytes(result.weeks),
        "backtest_hours.csv": csv_bytes(result.hours),
        "backtest_priorities.csv": csv_bytes(result.priorities),
        "backtest.json": json_bytes(result.figures.as_json()),
    }
    return marked(files, result.byte_order_mark)


def review_files(figures: ReviewFigures) -> dict[str, bytes]:
    return {"review.html": review_page(figures), "review.json": json_bytes(figures.as_json())}
