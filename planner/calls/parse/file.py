"""Reads one file of a log, batch by batch, into rows of numbers: a row for each vehicle sent."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from planner.calls import account
from planner.calls.account import FileAccount, Tally, is_too_many
from planner.calls.clean import dates
from planner.calls.detect.columns import Columns
from planner.calls.detect.log_sample import EmptyLog, UnknownDateOrder
from planner.calls.detect.vehicles import Vehicles
from planner.calls.labels import combined_keys, text_keys
from planner.calls.parse.sorting import Sorting
from planner.calls.parse.times import (
    CALL_AT_MIDNIGHT,
    JOB_AT_MIDNIGHT,
    RowTimes,
    TimeReader,
    in_second_hour,
)
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution, note
from planner.errors import InputError
from planner.settings.log import LogSettings
from planner.tables.header import BLANK
from planner.tables.numbers import read_numbers
from planner.tables.sheet import Batch, Sheet, distinct
from planner.wording import listed

_MAX_COUNT = 100_000  # calls in one hour
_HOPELESS_ROWS = 200_000  # with this many unusable rows, and most so far, stop reading

_MOST_VEHICLES = 100  # to one call; a greater count is a code for "unknown"


@dataclass(frozen=True)
class FileRows:
    """The usable rows of one file, and the account of the others."""

    rows: Rows
    account: FileAccount
    skipped: dict[str, Tally]
    notices: list[Notice]
    mixture: Notice | None
    coordinate_unit: str | None
    priority_column: str | None


@dataclass(frozen=True)
class FileReader:
    """What reading any file of one log takes. ``advance`` is told of each batch's rows."""

    log: LogSettings
    zone: str | None
    sorting: Sorting
    advance: Callable[[int], None]
    is_only_file: bool

    def read(self, sheet: Sheet, columns: Columns, elsewhere: bool | None = None) -> FileRows:
        """Read a file, a second time if its later dates overturn the order of day and month.

        ``elsewhere`` is whether the day comes first in the log's other files.
        """
        given = elsewhere if self.log.day_first is None else self.log.day_first
        reading = _Reading(self, sheet, columns, columns.call.columns[0].day_first)
        proven = reading.times.proven_order(sheet.name)
        if proven is None and given is None and reading.times.orders["either"]:
            self.advance(-reading.total)
            raise UnknownDateOrder(
                f"{sheet.name}: no date in {columns.call.setting} tells whether the day or the "
                "month comes first."
            )
        if proven is not None and given not in (None, proven) and self.is_only_file:
            raise InputError(
                f"{sheet.name}: log.day_first is {str(given).lower()}, but its dates can only be "
                f"read with the {'day' if proven else 'month'} first. Correct or remove day_first."
            )
        day_first = given if proven is None else proven
        if day_first not in (None, reading.times.day_first):
            self.advance(-reading.total)
            reading = _Reading(self, sheet, columns, bool(day_first))
        return reading.finish(day_first if reading.times.orders.total() else None)


@dataclass(frozen=True)
class _VehicleRows:
    """A batch with one row for each vehicle, whose name is in the unit's column.

    Attributes
    ----------
    vehicles, rank
        How many the file's own row stands for, and which of them this is, from 0.
    """

    batch: Batch
    vehicles: np.ndarray
    rank: np.ndarray


def _one_row_each(batch: Batch, vehicles: Vehicles) -> _VehicleRows:
    """Repeat each row for its vehicles, so that filters and repeats then go vehicle by vehicle."""
    named = np.zeros(len(batch), dtype=int)
    lists, is_rewritten = [], len(vehicles.lists) > 1
    for column in vehicles.lists:
        texts, codes = distinct(batch.text(column.at))
        names = [vehicles.names_in(text) for text in texts]
        is_rewritten |= any(own not in ([], [text]) for own, text in zip(names, texts, strict=True))
        named += np.array(list(map(len, names)), dtype=int)[codes]
        lists.append((names, codes))
    sent = np.maximum(named, 1)
    if vehicles.count:
        counts = read_numbers(batch.text(vehicles.count.at))
        sent = np.maximum(sent, np.where(counts <= _MOST_VEHICLES, counts, 1).astype(int))
    if not is_rewritten and (sent == 1).all():
        return _VehicleRows(batch, sent, sent - 1)
    rows = np.repeat(np.arange(len(batch)), sent)
    columns = {at: cells.take(rows) for at, cells in batch.columns.items()}
    if lists:
        units: list[str] = []
        for row, number in enumerate(sent.tolist()):
            own = [name for names, codes in lists for name in names[codes[row]]]
            units += own + [""] * (number - len(own))
        columns[vehicles.lists[0].at] = pa.array(units, pa.string())
    repeated = replace(
        batch,
        columns=columns,
        lines=batch.lines[rows],
        whole_row=lambda row: batch.whole_row(int(rows[row])),
    )
    return _VehicleRows(repeated, sent[rows], np.arange(len(rows)) - (np.cumsum(sent) - sent)[rows])


class _Reading:
    """One pass over a file."""

    def __init__(self, reader: FileReader, sheet: Sheet, columns: Columns, day_first: bool) -> None:
        self._reader, self._sheet, self._columns = reader, sheet, columns
        self._log = reader.log
        self.times = TimeReader(columns, reader.zone, day_first)
        self.total = 0
        self._parts: list[Rows] = []
        self._skipped: dict[str, Tally] = defaultdict(Tally)
        self._mended, self._has_several = Tally(), False
        places = {column.at for column in columns.used()}
        places.update(reader.sorting.places(sheet))
        for batch in sheet.batches(sorted(places)):
            self._add(batch)
            reader.advance(len(batch))
            wrong_order = self.times.proven_order(sheet.name) not in (None, day_first)
            unusable = self._skipped[account.NO_TIME].rows
            if wrong_order and self.times.orders.total() > _HOPELESS_ROWS:
                break
            if unusable > max(_HOPELESS_ROWS, max(0.5, self._log.max_unusable) * self.total):
                break

    def _add(self, rows_in_file: Batch) -> None:
        sheet, columns = self._sheet, self._columns
        sent = _one_row_each(rows_in_file, columns.vehicles)
        batch = sent.batch
        times = self.times.read(batch)
        has_time = ~np.isnan(times.call)
        is_data = np.ones(len(batch), dtype=bool)
        kinds = defaultdict(list)
        for row in np.flatnonzero(~has_time).tolist():
            where = f"{sheet.name}, line {batch.lines[row]}"
            if kind := sheet.header.not_data(batch.whole_row(row), where):
                kinds[kind].append(row)
        for kind, rows in kinds.items():
            is_data[rows] = False
            if kind != BLANK:
                self._skip(kind, np.unique(batch.lines[rows]))
        self.total += len(rows_in_file) - len(kinds[BLANK])
        self._mended = self._mended.plus(sheet.name, np.array(batch.mended))
        kept = is_data & self._reader.sorting.keep.passes(sheet, batch)
        self._skip(account.NOT_KEPT, batch.lines[is_data & ~kept])
        self._skip(account.NO_TIME, batch.lines[kept & ~has_time])
        used = kept & has_time
        if columns.count:
            part = self._counts(batch)
            self._skip(account.NO_COUNT, batch.lines[used & (part["count"] < 0)])
            used &= part["count"] >= 0
        else:
            part = self._jobs(sent, times)
            self._has_several |= bool(sent.rank[used].any())
        part["time"] = np.fmax(times.call - columns.seconds_late, 0).astype(np.int64)
        part["repeat"] = (np.fmax(times.repeat, 0) / 60).astype(np.uint8)
        part["line"] = batch.lines.astype(np.int32)
        part.select(used)
        for name, codes in self._reader.sorting.codes(sheet, columns, batch, used).items():
            part[name] = codes
        self._parts.append(part)

    def _jobs(self, sent: _VehicleRows, times: RowTimes) -> Rows:
        """Give rows the keys that say which are the same job."""
        columns, batch = self._columns, sent.batch
        nobody = np.zeros(len(batch), dtype=np.uint64)
        call, unit = (
            text_keys(batch.text(columns.labels[key].at)) if key in columns.labels else nobody
            for key in ("call_id", "unit")
        )
        job = combined_keys(call, unit)
        if (rows := np.flatnonzero((call == 0) | (unit == 0))).size:
            # Without both, the times must agree too. A blank unit is one unnamed vehicle.
            start = np.where(np.isnan(times.dispatch), times.call, times.dispatch)
            if "unit" in columns.labels:
                start = np.where(call != 0, times.dispatch, start)
            end = np.where(
                np.isnan(times.seconds), times.stages.get("scene_time", np.nan), times.seconds
            )
            rank = np.where(unit == 0, sent.rank, 0)
            job[rows] = combined_keys(job[rows], start[rows], end[rows], rank[rows])
            is_vague = (unit == 0) | ((start % 3600 == 0) & np.isnan(times.seconds))
            job[(call == 0) & is_vague] = 0
        if (rows := np.flatnonzero((call == 0) & (sent.vehicles > 1))).size:
            call = call.copy()  # without an id, the vehicles of one row still share a call
            call[rows] = combined_keys(batch.lines[rows], times.call[rows])
        seconds = times.seconds / (sent.vehicles if columns.vehicles.is_duration_total else 1)
        seconds = np.clip(seconds, -1e9, 1e9).astype(np.float32)
        details = dict(times.stages)
        for name in details.keys() - {"dispatch_time", "en_route_time"}:
            details[name] = np.where(sent.rank == 0, details[name], np.nan)  # the first vehicle's
        for prefix, place in (("", columns.place), ("station_", columns.station_place)):
            if place:
                cells = (batch.text(column.at) for column in place.columns)
                details[f"{prefix}north"], details[f"{prefix}east"] = place.read(*cells)
        return Rows(
            **{name: values.astype(np.float32) for name, values in details.items()},
            call=call,
            job=job,
            unit=unit.astype(np.uint32),
            seconds=seconds,
            midnights=times.midnights,
        )

    def _counts(self, batch: Batch) -> Rows:
        """Read the counts, with -1 for any that is not a whole number of calls."""
        counts = np.zeros((len(self._columns.count), len(batch)))
        for at, column in enumerate(self._columns.count):
            counts[at] = read_numbers(batch.text(column.at), column.mark)
        total = np.where(np.isnan(counts).all(axis=0), np.nan, np.nansum(counts, axis=0))
        total[~((total >= 0) & (total <= _MAX_COUNT) & (total % 1 == 0))] = -1
        labels = (text_keys(batch.text(other.at)) for other in self._columns.breakdown)
        job = combined_keys(np.ones(len(batch), dtype=np.uint64), *labels)
        return Rows(count=total.astype(np.int64), job=job)

    def _skip(self, reason: str, lines: np.ndarray) -> None:
        self._skipped[reason] = self._skipped[reason].plus(self._sheet.name, lines)

    def finish(self, day_first: bool | None) -> FileRows:
        """Settle what takes the whole file to judge."""
        name = self._sheet.name
        if not self.total:
            raise EmptyLog(name)
        rows = Rows.joined(self._parts)
        if not self._columns.count:
            self._drop_placeholder_midnights(rows)
        self._place_repeated_hours(rows)
        self._check_usable(len(rows))
        columns = self._columns
        summary = FileAccount(
            name,
            self._sheet.format(),
            self.total,
            columns.as_settings(),
            list(columns.guesses),
            day_first,
            columns.alternatives,
        )
        unit = columns.place.unit if columns.place else None
        priority = columns.priority.name if columns.priority else None
        skipped, notices = dict(self._skipped), list(self._notices(rows))
        return FileRows(rows, summary, skipped, notices, columns.mixture, unit, priority)

    def _drop_placeholder_midnights(self, rows: Rows) -> None:
        """Far more times at exactly 00:00:00 than chance allows stand for "not recorded"."""
        midnights = rows.pop("midnights")
        by_chance = 5 + len(rows) / 300
        if np.count_nonzero(midnights) <= by_chance:
            return
        of_call, of_job = midnights & CALL_AT_MIDNIGHT > 0, midnights & JOB_AT_MIDNIGHT > 0
        # Where times are rounded, midnight is as common as any other quarter of an hour.
        by_chance += np.count_nonzero((rows["time"] % 900 == 0) & ~of_call) / 8
        if np.count_nonzero(of_job) > by_chance:
            rows["seconds"][of_job] = np.nan
            if "dispatch_time" in rows:
                rows["dispatch_time"][of_job] = np.nan
        if np.count_nonzero(of_call) > by_chance:
            self._skip(account.NO_TIME, rows["line"][of_call])
            rows.select(~of_call)

    def _place_repeated_hours(self, rows: Rows) -> None:
        repeat = rows.pop("repeat")
        unsure = np.flatnonzero(repeat > 0)
        if self._columns.count:
            twins = pd.DataFrame({"time": rows["time"][unsure], "job": rows["job"][unsure]})
            later = unsure[twins.duplicated().to_numpy()]
        else:
            later = unsure[in_second_hour(rows["time"][unsure])]
        rows["time"][later] += 60 * repeat[later].astype(np.int64)

    def _check_usable(self, usable: int) -> None:
        count = self._columns.count
        for reason, column, form in (
            (account.NO_TIME, self._columns.call.setting, "a date and a time of day"),
            (account.NO_COUNT, listed(column.name for column in count), "a whole number of calls"),
        ):
            bad = self._skipped[reason]
            if is_too_many(bad.rows, usable, self._log.max_unusable):
                raise InputError(
                    f"{self._sheet.name}: {bad.rows / (bad.rows + usable):.0%} of the rows are "
                    f"unusable, because {column} does not hold {form}: {bad.described()}. A plan "
                    "from the rest would be too small. Mend the export or name the right column "
                    "under [log]; if those rows are not calls, raise log.max_unusable."
                )

    def _notices(self, rows: Rows) -> Iterator[Notice]:
        name, columns, log, times = self._sheet.name, self._columns, self._log, self.times
        yield from (*columns.guesses.values(), *columns.notices)
        if not columns.count and dates.follows_duty_days(rows["time"]):
            yield caution("log_dates_are_duty_days", file=name)
        confirmed = log.unit_count if columns.vehicles.count else log.unit
        if self._has_several and confirmed is None:
            names = [column.name for column in columns.vehicles.columns]
            yield caution("log_several_vehicles_in_a_row", columns=names)
        if self._mended.rows:
            yield caution("log_rows_fitted", rows=self._mended.rows, examples=self._mended.examples)
        if log.pool_by and (encoding := self._sheet.guessed_encoding()):
            yield note("log_encoding_guessed", encoding=encoding)
        if times.offsets_are_utc == {True} and not self._reader.zone:
            yield caution("log_in_utc")
        if times.orders.total() and log.day_first not in (None, times.day_first):
            yield caution("log_date_order_overruled", file=name, day_first=times.day_first)
