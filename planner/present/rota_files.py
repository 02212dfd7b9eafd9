"""Writes a rota: its table, its figures and a page to print."""

from pathlib import Path

from planner.present.report.rendering import render
from planner.present.text import csv_bytes, json_bytes, marked
from planner.results.rota import RotaResult, title_of
from planner.rota.file import DAY_COLUMNS, duty_text, rota_table
from planner.store.folder import publish

_NOON = 12 * 60


def write_rota(result: RotaResult, folder: str | Path) -> None:
    files = {
        "rota.csv": csv_bytes(rota_table(result.rota)),
        "rota.json": json_bytes(result.figures.as_json()),
        "rota.html": render(
            "rota.html",
            "",
            dates=result.headline,
            pools=[],
            figures=result.figures,
            rotations=result.rota.rotations,
            days=DAY_COLUMNS,
            duty_text=duty_text,
            title_of=title_of,
            noon=_NOON,
        ),
    }
    publish(folder, marked(files, result.byte_order_mark))
