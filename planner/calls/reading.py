"""Gathers the usable rows of a log's files, and makes one table of jobs of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calls.account import NOT_KEPT, REPEATED, Account, FileAccount
from planner.calls.clean import dates, repeats
from planner.calls.detect.choice import choose_columns
from planner.calls.detect.columns import Columns
from planner.calls.detect.log_sample import (
    EmptyLog,
    NotALog,
    NoTimeOfCall,
    Unclear,
    UnknownDateOrder,
)
from planner.calls.detect.vehicles import is_settled
from planner.calls.jobs import Cleaning
from planner.calls.log import CallLog
from planner.calls.parse.file import FileReader, FileRows
from planner.calls.parse.sorting import Sorting
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution, note
from planner.domain.run import Progress, check_stop
from planner.errors import InputError
from planner.settings import Settings
from planner.settings.log import COLUMN_KEYS, LogSettings, keys_with
from planner.tables import limits
from planner.tables.opening import open_sheets
from planner.tables.sheet import Sheet
from planner.tables.words import squashed
from planner.tables.workbook import WorkbookSheet

_SUMMARY_ROWS = 50  # a sheet with fewer, whose times are unclear, is not the log beside it


def read_logs(
    paths: Sequence[str | Path], settings: Settings, *, before: pd.Timestamp | None = None
) -> CallLog:
    """Read call logs, or tables of hourly counts, as they were exported.

    Parameters
    ----------
    paths
        Files, folders or patterns such as ``exports/*.csv``.
    settings
        Their ``timezone`` and ``[log]`` are used, and the filters of pools and priorities.
    before
        Use only the calls before this instant.

    Returns
    -------
    CallLog
        One job for each ambulance sent, and the account of every row that was not used.

    Raises
    ------
    InputError
        If a file cannot be read, its columns are unclear, or too much of it is unusable.

    Examples
    --------
    >>> import tempfile
    >>> from planner import settings_from
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "calls.csv")
    ...     _ = path.write_text("Dispatched,Available\\n2027-01-04 07:10,2027-01-04 08:05\\n")
    ...     log = read_logs([path], settings_from({}))
    >>> log.jobs["service_minutes"].tolist()
    [55.0]
    """
    paths, sorting = [paths] if isinstance(paths, str | Path) else paths, Sorting(settings)
    rows, account = _gather(paths, settings, sorting)
    log = Cleaning(rows, account, settings, sorting).call_log()
    return log if before is None else log.before(before)


def _gather(
    paths: Sequence[str | Path], settings: Settings, sorting: Sorting
) -> tuple[Rows, Account]:
    """Return the rows of all files that have a time and pass ``keep``, and account for the rest."""
    if not paths:
        raise InputError("No log was given. Name a file, a folder or a pattern.")
    log, zone = settings.log, settings.timezone
    known = {squashed(name) for key in COLUMN_KEYS for name in log.names(key)}
    sheets = list(open_sheets(paths, known=known, encoding=log.encoding, title=log.sheet))
    reading = _Files(sheets, log, zone, sorting)
    read = reading.read_all()
    account = Account(tuple(file.account for file in read)).noting(reading.notices)
    priorities = {squashed(file.priority_column or "") for file in read}
    account = replace(
        account,
        priority_column=read[0].priority_column if len(priorities) == 1 else None,
        coordinate_unit=next(filter(None, (file.coordinate_unit for file in read)), None),
    )
    names = [file.name for file in account.files]
    for number, file in enumerate(read):
        rows, columns = file.rows, file.account.columns
        for reason, tally in file.skipped.items():
            account = account.skipping(reason, tally)
        rows["file"] = np.full(len(rows), number, dtype=np.uint16)
        if columns["count"]:
            dates.check_hourly(rows["time"], names[number])
        else:
            dates.check_plausible(rows["time"], zone, names[number])
            if not columns["call_id"]:
                account = account.skipping(REPEATED, rows.drop(repeats.pasted_twice(rows), names))
        account = account.noting(file.notices)
        mixture = None if account.suggested_keep else file.mixture  # one file's is enough
        if mixture and not is_settled(mixture, sorting.filtered):
            account = account.noting([mixture])
    rows = Rows.joined([file.rows for file in read])
    if not len(rows):
        if NOT_KEPT in account.skipped:
            raise sorting.keep.nothing_matches()
        raise InputError(f"{account.files[0].name} has no rows of calls. Export it again.")
    return rows, account.noting(sorting.keep.slips())


class _RowCounter:
    """Shows progress, and stops a log that is over the limit."""

    def __init__(self) -> None:
        self._progress, self._rows, self.file = Progress("Reading the log's rows"), 0, ""

    def advance(self, rows: int) -> None:
        self._rows += rows
        limits.check_rows(self.file, self._rows, limits.MAX_LOG_ROWS)
        self._progress.update(self._rows)


class _Files:
    """Reads each file that holds calls, and passes over the notes and summaries among them."""

    def __init__(
        self, sheets: Sequence[Sheet], log: LogSettings, zone: str | None, sorting: Sorting
    ) -> None:
        self._sheets, self._log, self._counter = sheets, log, _RowCounter()
        self._reader = FileReader(log, zone, sorting, self._counter.advance, len(sheets) == 1)
        self._read: dict[Sheet, FileRows] = {}
        self._refused: dict[Sheet, InputError] = {}
        self.notices: list[Notice] = []

    def read_all(self) -> list[FileRows]:
        """Return the files in the order given. Those that hang on the others are read last."""
        waiting: dict[Sheet, Columns] = {}
        for sheet in self._sheets:
            check_stop()
            if columns := self._columns_of(sheet):
                if columns.count and _is_among_sheets(sheet):
                    waiting[sheet] = columns
                    continue
                try:
                    self._add(sheet, columns, None)
                except UnknownDateOrder:
                    waiting[sheet] = columns
        has_log = any(not columns.count for columns in waiting.values()) or any(
            not file.account.columns["count"] for file in self._read.values()
        )
        for sheet, columns in waiting.items():
            if columns.count and has_log and _is_among_sheets(sheet):
                self.notices.append(note("log_sheet_passed_over", file=sheet.name, holds="counts"))
            else:
                self._add(sheet, columns, self._day_first_beside(sheet))
        self._pass_over_refused()
        read = [self._read[sheet] for sheet in self._sheets if sheet in self._read]
        _check_same_kind([file.account for file in read])
        return read

    def _columns_of(self, sheet: Sheet) -> Columns | None:
        own, notices = _settings_for(sheet, self._sheets, self._log)
        try:
            columns = choose_columns(sheet, own)
        except (NotALog, NoTimeOfCall, Unclear) as error:
            is_small = _is_among_sheets(sheet) and len(sheet.sample()) < _SUMMARY_ROWS
            must_be_log = sheet.is_named or (isinstance(error, Unclear) and not is_small)
            if must_be_log and not isinstance(error, EmptyLog):
                raise
            self._refused[sheet] = error
            return None
        return replace(columns, notices=(*notices, *columns.notices))

    def _add(self, sheet: Sheet, columns: Columns, day_first: bool | None) -> None:
        self._counter.file = sheet.name
        try:
            self._read[sheet] = self._reader.read(sheet, columns, day_first)
        except EmptyLog as error:
            self._refused[sheet] = error

    def _day_first_beside(self, sheet: Sheet) -> bool | None:
        """Return the order of dates that the other files agree on, or those with like headers."""
        alike = [other for other in self._read if other.header.names == sheet.header.names]
        for others in (alike, self._read):
            if orders := {self._read[other].account.day_first for other in others} - {None}:
                return orders.pop() if len(orders) == 1 else None
        return None

    def _pass_over_refused(self) -> None:
        """Note the tables without calls. One with a log's headers is a spoiled export instead."""
        errors = sorted(self._refused.values(), key=lambda error: isinstance(error, NotALog))
        if not self._read:
            raise errors[0] if errors else InputError("The workbook has no sheets.")
        usual = {squashed(name) for sheet in self._read for name in sheet.header.names}
        for sheet, error in self._refused.items():
            shared = [squashed(name) in usual for name in sheet.header.names]
            if not isinstance(error, NotALog) and sum(shared) > 0.6 * len(shared):
                raise error
            holds = "no_times" if isinstance(error, NotALog) else "part_of_times"
            self.notices.append(caution("log_sheet_passed_over", file=sheet.name, holds=holds))


def _is_among_sheets(sheet: Sheet) -> bool:
    return isinstance(sheet, WorkbookSheet) and not sheet.is_named


def _settings_for(
    sheet: Sheet, sheets: Sequence[Sheet], log: LogSettings
) -> tuple[LogSettings, list[Notice]]:
    """Let a file detect a column if only other files have the one that the settings name."""

    def has(other: Sheet, key: str) -> bool:
        return set(map(squashed, log.names(key))) <= set(map(squashed, other.header.names))

    lacking = [
        key for key in COLUMN_KEYS if not has(sheet, key) and any(has(s, key) for s in sheets)
    ]
    notices = [
        caution("log_column_detected_instead", file=sheet.name, columns=log.names(key), key=key)
        for key in lacking
    ]
    return log.model_copy(
        update={each: None for key in lacking for each in keys_with(key)}
    ), notices


def _check_same_kind(files: Sequence[FileAccount]) -> None:
    by_kind = {bool(file.columns["count"]): file.name for file in reversed(files)}
    if len(by_kind) > 1:
        raise InputError(
            f"{by_kind[False]} lists calls one by one, but {by_kind[True]} holds hourly counts. "
            "Give files of one kind only; log.sheet chooses one sheet of a workbook."
        )
