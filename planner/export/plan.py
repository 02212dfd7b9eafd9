"""A finished plan: the content of its folder."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from planner.export.folder import publish
from planner.export.summary import plan_summary
from planner.tables.csv_escape import as_written
from planner.timeline import Week

_TEXT = (
    "pool",
    "unit",
    "shift",
    "role",
    "person",
    "cause",
    "off_road",
    "change",
    "requests_refused",
)


@dataclass(frozen=True)
class Plan:
    """A week's plan. Tables and figures are read from the very files that `write` saves."""

    files: Mapping[str, bytes]

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        return dict(json.loads(self.files["summary.json"]))

    @property
    def week(self) -> Week:
        week = self.facts["week"]
        return Week(pd.Timestamp(week["first_day"]).date(), week["timezone"], week["days"])

    def has(self, name: str) -> bool:
        """Say whether the plan holds a table, such as ``"crew"``."""
        return f"{name}.csv" in self.files

    def table(self, name: str) -> pd.DataFrame:
        """Return ``"forecast"``, ``"requirements"``, ``"shifts"``, ``"roster"``, ``"crew"``, ..."""
        if not self.has(name):
            held = ", ".join(file[:-4] for file in self.files if file.endswith(".csv"))
            raise KeyError(f'this plan has no table "{name}"; it has {held}')
        source = io.BytesIO(self.files[f"{name}.csv"])
        table = pd.read_csv(
            source, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""]
        )
        for column in set(_TEXT) & set(table):
            table[column] = table[column].fillna("").map(as_written)
        zone = self.week.zone
        for column in {"start", "end"} & set(table):
            times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601")
            table[column] = times.dt.tz_convert(zone) if zone else times
        return table

    def is_feasible(self) -> bool:
        """Say whether every hour is covered and every seat filled."""
        return bool(self.facts["status"] != "short")

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return plan_summary(self.facts)

    def write(self, folder: str | Path) -> None:
        """Save the plan with its report and workbook, in place of the folder's last plan."""
        publish(folder, self._with_pages(), retire=self._outdates)

    def _outdates(self, name: str) -> bool:
        """Say whether an earlier file would mislead beside this plan."""
        if self.has("requirements"):
            return name != "forecast.csv" and not name.startswith("backtest")
        return name == "report.html" or name.startswith("calendars/")  # crews alone

    def _with_pages(self) -> dict[str, bytes]:
        """Return `files`, and the workbook and report that are made from them."""
        from planner.export.report import report_page
        from planner.export.workbook import workbook

        pages = {"roster.xlsx": workbook(self)}
        if self.has("requirements"):
            pages["report.html"] = report_page(self)
        return {**pages, **self.files}
