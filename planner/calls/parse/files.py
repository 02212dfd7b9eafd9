"""Goes through the files of a log and gathers their usable rows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.calls.account import NOT_KEPT, REPEATED, Account
from planner.calls.clean import counts, dates, repeats
from planner.calls.detect.choose import choose_columns
from planner.calls.detect.columns import Columns
from planner.calls.detect.errors import EmptyLog, NotALog
from planner.calls.parse.file import FileReader
from planner.calls.parse.sorting import Sorting
from planner.calls.rows import Rows
from planner.errors import InputError
from planner.progress import Progress
from planner.settings.log import COLUMN_KEYS, LogSettings
from planner.tables import limits
from planner.tables.opening import open_sheets
from planner.tables.sheet import Sheet
from planner.tables.words import listed, squashed


class _RowCounter:
    """Shows progress, and stops a log that is over the limit."""

    def __init__(self) -> None:
        self._progress, self._rows, self.file = Progress("Reading the log"), 0, ""

    def advance(self, rows: int) -> None:
        self._rows += rows
        limits.check_rows(self.file, self._rows, limits.MAX_LOG_ROWS)
        self._progress.update(f"{self._rows:,} rows, now in {self.file}")


def gather(
    paths: Sequence[str | Path], log: LogSettings, zone: str | None, sorting: Sorting
) -> tuple[Rows, Account]:
    """Return the rows of all files that have a time and pass ``keep``, and account for the rest."""
    if not paths:
        raise InputError("No log was given. Name a file, a folder or a pattern.")
    known = {squashed(name) for key in COLUMN_KEYS for name in _named(log, key)}
    sheets = list(open_sheets(paths, known=known, encoding=log.encoding, title=log.sheet))
    counter, account = _RowCounter(), Account()
    reader = FileReader(log, zone, sorting, counter.advance, len(sheets) == 1)
    parts: list[Rows] = []
    passed_over: list[NotALog] = []
    for sheet in sheets:
        counter.file = sheet.name
        own, notes = _settings_for(sheet, sheets, log)
        try:
            columns = choose_columns(sheet, own)
            _check_same_kind(account, sheet, columns)
            file = reader.read(sheet, columns)
        except NotALog as error:
            if sheet.is_named and not isinstance(error, EmptyLog):
                raise
            passed_over.append(error)
            account = account.warning([f"{sheet.name} was passed over: it holds no calls."])
            continue
        account = replace(account, files=(*account.files, file.account))
        if columns.place and columns.place.unit:
            account = replace(account, coordinate_unit=columns.place.unit)
        for reason, tally in file.skipped.items():
            account = account.skipping(reason, tally)
        file.rows["file"] = np.full(len(file.rows), len(parts), dtype=np.uint16)
        if columns.count:
            counts.check_hourly(file.rows, sheet.name)
        else:
            dates.check_plausible(file.rows["time"], zone, sheet.name)
            names = [other.name for other in account.files]
            account = account.skipping(
                REPEATED, file.rows.drop(repeats.pasted_twice(file.rows), names)
            )
        account = _with_mixture(account.warning([*notes, *file.warnings]), columns, sorting)
        parts.append(file.rows)
    if not parts:
        raise passed_over[0] if passed_over else InputError("The workbook has no sheets.")
    rows = Rows.joined(parts)
    if not len(rows):
        if NOT_KEPT in account.skipped:
            raise sorting.keep.nothing_matches()
        raise InputError(f"{account.files[0].name} has no rows of calls. Export it again.")
    return rows, account.warning(sorting.keep.idle_entries())


def _named(log: LogSettings, key: str) -> list[str]:
    value = getattr(log, key) or ()
    return [value] if isinstance(value, str) else list(value)


def _settings_for(
    sheet: Sheet, sheets: Sequence[Sheet], log: LogSettings
) -> tuple[LogSettings, list[str]]:
    """Let a file detect a column if only other files have the one that the settings name."""

    def has(other: Sheet, key: str) -> bool:
        return set(map(squashed, _named(log, key))) <= set(map(squashed, other.header.names))

    lacking = [
        key for key in COLUMN_KEYS if not has(sheet, key) and any(has(s, key) for s in sheets)
    ]
    notes = [
        f"{sheet.name} has no column {listed(_named(log, key))}, so its {key} was detected instead."
        for key in lacking
    ]
    for prefix in ("", "station_"):  # half a pair of coordinates is of no use
        if (pair := set(log.coordinates(prefix) or ())) & set(lacking):
            lacking += pair
    return log.model_copy(update=dict.fromkeys(lacking)), notes


def _check_same_kind(account: Account, sheet: Sheet, columns: Columns) -> None:
    if account.files and bool(account.files[0].columns["count"]) != bool(columns.count):
        names = (account.files[0].name, sheet.name)
        log, table = names if columns.count else names[::-1]
        raise InputError(
            f"{log} lists calls one by one, but {table} holds hourly counts. Give files of one "
            "kind only; log.sheet chooses one sheet of a workbook."
        )


def _with_mixture(account: Account, columns: Columns, sorting: Sorting) -> Account:
    """Warn of other vehicles, once, unless the settings already choose rows by their vehicle."""
    mixture = columns.mixture
    if not mixture or account.suggested_keep or any(map(mixture.is_settled_by, sorting.filtered)):
        return account
    warning = (
        f"The log seems to mix in fire engines or other vehicles: {mixture.sign}. All of them "
        f"count as ambulance jobs, unless you add a line like this under [log]: {mixture.keep}"
    )
    return replace(account.warning([warning]), suggested_keep=mixture.keep)
