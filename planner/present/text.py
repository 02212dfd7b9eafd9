"""Tables and summaries as the bytes of CSV and JSON files."""

import codecs
import csv
import io
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from planner.domain.timeline import iso
from planner.present.json_text import strict_json
from planner.tables.words import protected


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(map(_cell, row) for row in table.itertuples(index=False))
    return out.getvalue().encode()


def marked(files: Mapping[str, bytes], byte_order_mark: bool) -> dict[str, bytes]:
    """Begin each CSV file with a byte-order mark, if wanted: Excel then reads it as UTF-8."""
    mark = codecs.BOM_UTF8 if byte_order_mark else b""
    return {
        name: mark + content if name.endswith(".csv") else content
        for name, content in files.items()
    }


def json_bytes(values: Any) -> bytes:
    return (json.dumps(strict_json(values), indent=2, ensure_ascii=False) + "\n").encode()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return protected(value)
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return iso(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
