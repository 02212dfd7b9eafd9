"""The public `Plan`: a result that can show and save itself."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from planner.domain.timeline import Week
from planner.present.plan_files import data_files, write_plan
from planner.present.summary import plan_summary
from planner.results.plan import PlanResult
from planner.store.plans import stored_table


@dataclass(frozen=True)
class Plan:
    """The shifts of a week or a season, what they achieve, and their crews if there are any.

    It comes from `plan_week`, `cover_requirements` or `crew_shifts`. Its `facts` and each `table`
    hold just what `write` saves.

    Examples
    --------
    >>> import os, pandas as pd, planner
    >>> needs = pd.DataFrame({"start": pd.date_range("2027-01-04", periods=24, freq="h")})
    >>> needs.assign(ambulances=1).to_csv("needs.csv", index=False)
    >>> days = planner.settings_from({"shift": [{"hours": 24, "starts": ["07:00"]}]})
    >>> plan = planner.cover_requirements("needs.csv", days)
    >>> plan.table("roster").start.tolist(), plan.has("crew")
    ([Timestamp('2027-01-04 07:00:00')], False)
    >>> plan.write("plan")
    >>> os.path.exists("plan/report.html")
    True
    """

    result: PlanResult = field(repr=False)
    byte_order_mark: bool = False

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The content of the folder's files, apart from the report and the workbook."""
        return data_files(self.result, self.byte_order_mark)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        return dict(json.loads(self.files["summary.json"]))

    @property
    def week(self) -> Week:
        """The days that are planned."""
        return self.result.week

    def has(self, name: str) -> bool:
        """Say whether the plan holds a table, such as ``"crew"``."""
        return f"{name}.csv" in self.files

    def table(self, name: str) -> pd.DataFrame:
        """Return the rows of one of the plan's CSV files.

        Parameters
        ----------
        name
            The file's name without ``.csv``: ``"forecast"``, ``"requirements"``, ``"shifts"``,
            ``"roster"``, ``"crew"`` and so on.

        Returns
        -------
        pandas.DataFrame
            A new table, whose ``start`` and ``end`` are times in the plan's zone.

        Raises
        ------
        KeyError
            If the plan has no such table.
        """
        if not self.has(name):
            held = ", ".join(file[:-4] for file in self.files if file.endswith(".csv"))
            raise KeyError(f'this plan has no table "{name}"; it has {held}')
        return stored_table(self.files[f"{name}.csv"], self.week.zone)

    def is_feasible(self) -> bool:
        """Say whether every target is met, every hour covered and every seat filled."""
        return self.result.status != "short"

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return plan_summary(self.result)

    def write(self, folder: str | Path) -> None:
        """Save the plan with its report and workbook.

        Parameters
        ----------
        folder
            It is made if need be. Its last plan is replaced, and other files are left alone.

        Raises
        ------
        InputError
            If the folder cannot be written. It is then left as it was.
        """
        write_plan(self.result, self.files, folder)
