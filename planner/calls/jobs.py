"""Makes one table of jobs of the usable rows of a log."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import account as reasons
from planner.calls.account import Account, Tally, is_too_many
from planner.calls.clean import dates, repeats
from planner.calls.clean.locating import ground_of, place_columns, speed_in_metres
from planner.calls.clean.plausibility import find_doubts
from planner.calls.labels import Labels
from planner.calls.log import CallLog
from planner.calls.parse.filters import UNMATCHED
from planner.calls.parse.sorting import Sorting
from planner.calls.plane import Plane
from planner.calls.rows import TIMED_STAGES, Rows
from planner.domain.notice import Notice, caution, note
from planner.errors import InputError
from planner.settings import WHOLE_FLEET, Settings
from planner.tables import zones
from planner.tables.zones import HOUR, MINUTE

_CLOCK_SLACK = MINUTE  # one time may be rounded to the minute, and another not
_WORTH_A_WARNING = 0.02  # share of the values that are there
# Low priorities can wait most of a day. Longer is a wrong date, or a clock time before the call's.
_LONGEST_WAIT = 22 * HOUR


class Cleaning:
    """The steps from usable rows to jobs. Each one accounts for the rows that it drops."""

    def __init__(self, rows: Rows, account: Account, settings: Settings, sorting: Sorting) -> None:
        self._rows, self._account, self._sorting = rows, account, sorting
        self._log, self._zone = settings.log, settings.timezone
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
        stages, notices = _stage_minutes(rows, log.longest_job_hours * HOUR)
        columns = stages | _categories(rows, self._sorting.labels)
        unit = log.coordinate_unit or self._account.coordinate_unit
        day_first = self._account.files[0].day_first
        for prefix in ("", "station_"):
            if f"{prefix}north" in rows:
                places = rows[f"{prefix}north"], rows[f"{prefix}east"]
                speed = np.nan if unit or prefix else speed_in_metres(columns, *places)
                if ground := ground_of(*places, unit, self._zone, day_first, speed):
                    placed, more = place_columns(rows, ground)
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
        self._drop(reasons.REPEATED, repeats.repeated_counts(rows, self._files, self._zone))
        groups = self._split()
        start = rows["time"] - zones.to_clock(rows["time"], self._zone) % HOUR
        table = pd.DataFrame({"time": start, **groups, "count": rows["count"]})
        hours = table.groupby(["time", *groups], as_index=False, dropna=False).sum()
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

    def _split(self) -> dict[str, "pd.Categorical[str]"]:
        """Return each row's pool and priority."""
        self._drop(reasons.IN_NO_POOL, self._rows["pool"] == UNMATCHED)
        pools = self._sorting.splitter.pools(self._rows["pool"])
        self._rows["pool"] = pools.codes
        classes, notices = self._sorting.classifier.columns(self._rows, list(pools.categories))
        self._note(*notices)
        return {"pool": pools, **classes}

    def _is_timed(self) -> np.ndarray:
        seconds = self._rows["seconds"]
        return (seconds > 0) & (seconds <= self._log.longest_job_hours * HOUR)

    def _service_minutes(self) -> np.ndarray:
        """Return the usable lengths, and account for the others."""
        is_timed, longest = self._is_timed(), self._log.longest_job_hours
        seconds = self._rows.pop("seconds")
        kinds = {
            "zero or negative length": seconds <= 0,
            f"longer than {longest:g} hours": seconds > longest * HOUR,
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


def _stage_minutes(rows: Rows, longest: float) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """Return the minutes from each call to its stages, and notices.

    A time is unknown if it is before the call or the dispatch, over ``longest`` seconds after the
    dispatch, or most of a day after a call that has had none.
    """
    columns, errors, shares, earliest = {}, {}, {}, np.zeros(len(rows), dtype=np.float32)
    latest = np.full(len(rows), max(longest, _LONGEST_WAIT), dtype=np.float32)
    for stage in (stage for stage in TIMED_STAGES if f"{stage}_time" in rows):
        seconds = rows.pop(f"{stage}_time")
        is_wrong = (seconds < earliest - _CLOCK_SLACK) | (seconds > latest)
        if share := is_wrong.sum() / max(1, np.count_nonzero(~np.isnan(seconds))):
            errors[stage] = is_wrong.sum()
        if share > _WORTH_A_WARNING:
            shares[stage] = share
        seconds = np.where(is_wrong, np.nan, np.maximum(seconds, earliest))
        if stage == "dispatch":
            earliest = np.nan_to_num(seconds)
            latest = np.where(np.isnan(seconds), latest, seconds + longest)
        if not np.isnan(seconds).all():
            columns[f"{stage}_minutes"] = np.divide(seconds, MINUTE, dtype=float)
    if shares:
        return columns, [caution("log_stage_times_left_out", errors=errors, shares=shares)]
    return columns, [note("log_stage_times_left_out", errors=errors, shares={})] if errors else []


def _categories(rows: Rows, labels: dict[str, Labels]) -> dict[str, Any]:
    """Return the jobs' vehicles, numbered from 0 as they first appear, and their named places."""
    keys = rows.pop("unit")
    numbers, units = pd.factorize(pd.Series(pd.arrays.IntegerArray(keys, mask=keys == 0)))
    vehicles = pd.Categorical.from_codes(numbers, pd.Index(np.arange(len(units))))
    places = {
        n: own.named(rows.pop(n)) for n, own in labels.items() if n in rows and not own.is_full
    }
    columns: dict[str, Any] = {"unit": vehicles, **places}
    return {name: column for name, column in columns.items() if len(column.categories)}
