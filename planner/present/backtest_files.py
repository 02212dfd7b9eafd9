"""Writes a backtest's folder."""

from pathlib import Path

from planner.present.report.backtest import backtest_page
from planner.present.text import csv_bytes, json_bytes, marked
from planner.results.backtest import BacktestResult
from planner.store.folder import publish


def write_backtest(result: BacktestResult, folder: str | Path) -> None:
    """Save the page, the tables and the figures."""
    files = {
        "backtest.html": backtest_page(result),
        "backtest.csv": csv_bytes(result.weeks),
        "backtest_hours.csv": csv_bytes(result.hours),
        "backtest_priorities.csv": csv_bytes(result.priorities),
        "backtest.json": json_bytes(result.figures.as_json()),
    }
    publish(folder, marked(files, result.byte_order_mark))
