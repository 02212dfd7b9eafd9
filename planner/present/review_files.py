"""Writes a review's folder."""

from pathlib import Path

from planner.present.report.review import review_page
from planner.present.text import json_bytes
from planner.results.review import ReviewFigures
from planner.store.folder import publish


def write_review(figures: ReviewFigures, folder: str | Path) -> None:
    """Save the page and the figures."""
    files = {"review.html": review_page(figures), "review.json": json_bytes(figures.as_json())}
    publish(folder, files)
