"""Makes one table of jobs of the usable rows of a log."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import account as reasons
from planner.calls.account import Account, Tally, is_too_many
from planner.calls.clean import counts, dates, details, repeats
from planner.calls.clean.locating import ground_of, speed_in_metres
from planner.calls.clean.plausibility import find_doubts
from planner.calls.log import CallLog
from planner.calls.parse.filters import UNMATCHED
from planner.calls.parse.sorting import Sorting
from planner.calls.plane import Plane
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution
from planner.errors import InputError
from planner.settings import WHOLE_FLEET
from planner.settings.log import LogSettings
from planner.tables import zones


class Cleaning:
    """The steps from usable rows to jobs. Each one accounts for the rows that it drops."""

    def __init__(
        self, rows: Rows, account: Account, log: LogSettings, zone: str | None, sorting: Sorting
    ) -> None:
        self._rows, self._account, self._log = rows, account, log
        self._sorting, self._zone = sorting, zone
        self._plane: Plane | None = None
        self._files = [file.name for file in account.files]
        self._name = self._files[0] + (" and the other files" if len(self._files) > 1 else "")

    def call_log(self) -> CallLog:
        is_counts = bool(self._account.files[0].columns["count"])
        jobs, timed_later = (self._hours(), None) if is_counts else self._jobs()
        for reason, tally in self._account.skipped.items():
            if reason in (*reasons.UNUSABLE, reasons.IN_NO_POOL):
                self._note(
                    caution(
                        "log_rows_skipped", rows=tally.rows, examples=tally.examples, reason=reason
                    )
                )
        self._note(*self._sorting.splitter.notices(), *([] if is_counts else find_doubts(jobs)))
        by_values = bool(self._log.pool_by)
        classes = self._sorting.classifier.classes([WHOLE_FLEET, *jobs["pool"].cat.categories])
        return CallLog(jobs, is_counts, self._account, by_values, timed_later, self._plane, classes)

    def _jobs(self) -> tuple[pd.DataFrame, pd.Series]:
        rows = self._rows
        rows.select(repeats.time_order(rows, self._is_timed()))
        self._drop_strays()
        if len(self._files) > 1:
            by_unit = all(file.columns["unit"] for file in self._account.files)
            self._drop(reasons.REPEATED, repeats.in_two_files(rows, by_unit))
        if (alike := rows.tally(repeats.lookalikes(rows), self._files)).rows > 3 + len(rows) / 100:
            self._note(caution("log_rows_alike", rows=alike.rows, examples=alike.examples))
        found = repeats.same_jobs(rows, self._is_timed())
        rows.pop("job")
        rows["seconds"][found.takers] = rows["seconds"][found.givers]
        rows["timed_after"] = np.zeros(len(rows), dtype=np.int32)
        rows["timed_after"][found.takers] = rows["time"][found.givers] - rows["time"][found.takers]
        self._drop(reasons.REPEATED, found.is_repeat)
        groups = self._split()
        calls = repeats.call_numbers(rows.pop("call"), rows["time"])
        minutes, ones = self._service_minutes(), np.ones(len(rows), dtype=np.int32)
        late = np.flatnonzero(rows["timed_after"])
        known = zones.instants(rows["time"][late] + rows.pop("timed_after")[late], self._zone)
        more = groups | self._details()
        return self._table(rows.pop("time"), ones, minutes, calls, more), pd.Series(known, late)

    def _details(self) -> dict[str, Any]:
        rows, log = self._rows, self._log
        stages, notices = details.stage_minutes(rows, log.longest_job_hours * zones.HOUR)
        columns = stages | details.categories(rows, self._sorting.labels)
        unit = log.coordinate_unit or self._account.coordinate_unit
        day_first = self._account.files[0].day_first
        for prefix in ("", "station_"):
            if f"{prefix}north" in rows:
                places = rows[f"{prefix}north"], rows[f"{prefix}east"]
                speed = np.nan if unit or prefix else speed_in_metres(columns, *places)
                if ground := ground_of(*places, unit, self._zone, day_first, speed):
                    placed, more = details.kilometres(rows, ground)
                    self._plane, columns = ground.plane, columns | placed
                    notices += more
                elif not prefix:
                    notices.append(caution("log_no_coordinates"))
        self._note(*notices)
        return columns

    def _hours(self) -> pd.DataFrame:
        rows = self._rows
        rows.select(np.argsort(rows["time"], kind="stable"))
        self._drop_strays()
        self._drop(reasons.REPEATED, counts.repeated_counts(rows, self._files, self._zone))
        groups = self._split()
        hours = counts.hourly_counts(rows, groups, self._zone)
        kinds = len(hours[list(groups)].drop_duplicates())
        if not hours["count"].any():
            raise InputError(f"{self._name}: every count is 0, so there are no calls to plan for.")
        if len(np.unique(rows["time"])) * kinds < 0.9 * len(rows):
            self._note(caution("log_counts_added"))
        unknown, numbers = np.full(len(hours), np.nan), np.arange(len(hours), dtype=np.int32)
        time, count = (hours[name].to_numpy() for name in ("time", "count"))
        return self._table(time, count, unknown, numbers, {name: hours[name] for name in groups})

    def _table(
        self,
        time: np.ndarray,
        count: np.ndarray,
        minutes: np.ndarray,
        call: np.ndarray,
        more: dict[str, Any],
    ) -> pd.DataFrame:
        columns = {
            "time": zones.instants(time, self._zone),
            "count": count,
            "service_minutes": minutes,
            "call": call,
        }
        return pd.DataFrame(columns | more, copy=False)

    def _drop(self, reason: str, chosen: np.ndarray) -> None:
        self._account = self._account.skipping(reason, self._rows.drop(chosen, self._files))

    def _note(self, *notices: Notice) -> None:
        self._account = self._account.noting(notices)

    def _drop_strays(self) -> None:
        self._drop(reasons.STRAY, dates.stray_rows(self._rows["time"]))
        stray = self._account.skipped.get(reasons.STRAY, Tally())
        dates.check_span(self._rows["time"], self._name)
        if is_too_many(stray.rows, len(self._rows), self._log.max_unusable):
            raise InputError(
                f"{self._name}: {stray.described()} have dates scattered far from the others, "
                "which is too many to skip. Check the dates on those lines, and that "
                "log.call_time is the right column."
            )

    def _split(self) -> dict[str, pd.Categorical]:
        """Return each row's pool and priority."""
        self._drop(reasons.IN_NO_POOL, self._rows["pool"] == UNMATCHED)
        pools = self._sorting.splitter.pools(self._rows["pool"])
        self._rows["pool"] = pools.codes
        classes, notices = self._sorting.classifier.columns(self._rows, list(pools.categories))
        self._note(*notices)
        return {"pool": pools, **classes}

    def _is_timed(self) -> np.ndarray:
        seconds = self._rows["seconds"]
        return (seconds > 0) & (seconds <= self._log.longest_job_hours * zones.HOUR)

    def _service_minutes(self) -> np.ndarray:
        """Return the usable lengths, and account for the others."""
        is_timed, longest = self._is_timed(), self._log.longest_job_hours
        seconds = self._rows.pop("seconds")
        kinds = {
            "zero or negative length": seconds <= 0,
            f"longer than {longest:g} hours": seconds > longest * zones.HOUR,
        }
        tallies = {kind: self._rows.tally(chosen, self._files) for kind, chosen in kinds.items()}
        absurd, timed = sum(tallies.values(), Tally()), int(np.count_nonzero(is_timed))
        if absurd.rows + timed:
            tallies["no length recorded"] = self._rows.tally(np.isnan(seconds), self._files)
        untimed = {kind: tally for kind, tally in tallies.items() if tally.rows}
        self._account = replace(self._account, untimed=untimed)
        others_used = absurd.rows <= max(timed, 3)  # if most are absurd, the rest are chance
        is_timed &= others_used
        if absurd.rows > 0.05 * timed:
            self._note(
                caution(
                    "log_absurd_lengths",
                    jobs=absurd.rows,
                    examples=absurd.examples,
                    hours=longest,
                    share=absurd.rows / (absurd.rows + timed),
                    others_used=others_used,
                )
            )
        minutes = np.divide(seconds, 60, dtype=float)
        minutes[~is_timed] = np.nan
        return minutes
