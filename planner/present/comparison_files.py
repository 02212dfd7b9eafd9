"""Writes a comparison of scenarios: its table, its figures and its page."""

from pathlib import Path

from planner.present.report.comparison import comparison_page
from planner.present.text import csv_bytes, json_bytes, marked
from planner.results.comparison import ComparisonFigures
from planner.store.folder import publish


def write_comparison(figures: ComparisonFigures, folder: str | Path, byte_order_mark: bool) -> None:
    files = {
        "compare.html": comparison_page(figures),
        "compare.csv": csv_bytes(figures.table()),
        "compare.json": json_bytes(figures.as_json()),
    }
    publish(folder, marked(files, byte_order_mark))
