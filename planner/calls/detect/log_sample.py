"""A file's sampled columns beside the settings that name some, and the ways that choosing fails.

A column that the settings name overrides what would be detected.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.calls.detect.coordinates import Coordinates
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.errors import InputError, suggestion
from planner.settings.log import LogSettings
from planner.tables.sheet import Sheet
from planner.tables.words import squashed
from planner.wording import listed, quoted

_MOST_CHOICES = 12  # lines in a question


class Unclear(InputError):
    """A question about a log that one of some ``lines`` under ``[log]`` would answer."""

    def __init__(self, question: str, lines: Sequence[str]) -> None:
        super().__init__(question, lines)
        self.question, self.lines = question, lines

    def __str__(self) -> str:
        advice = "Put [log] and the right one of these lines in planner.toml:"
        return "\n".join([f"{self.question} {advice}", "", "[log]", *self.lines])


class NotALog(InputError):
    """A table with no times, such as a note that lies among the exports."""


class EmptyLog(NotALog):
    """A table with no rows."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is empty: it has no rows of calls. Export it again.")


class NoTimeOfCall(InputError):
    """A table with dates or clock times but not both: a summary, or an export that lost one."""


class UnknownDateOrder(Unclear):
    """A file whose own dates do not tell whether the day or the month comes first."""

    def __init__(self, question: str, lines: Sequence[str] = ()) -> None:
        choices = ["day_first = true   # 01/02 is 1 February", "day_first = false  # 2 January"]
        super().__init__(question, lines or choices)


@dataclass(frozen=True)
class LogSample:
    """One file's sampled columns, and the ``[log]`` settings that it is read by."""

    sheet: Sheet
    log: LogSettings
    columns: list[Column]

    def detects(self, key: str) -> bool:
        """Whether a key is left to be detected, being neither a name nor ``""``."""
        return getattr(self.log, key) is None

    def other_than(self, taken: Sequence[Column | None]) -> list[Column]:
        places = {source.at for column in taken if column for source in column.sources}
        return [column for column in self.columns if column.at not in places]

    def column(self, key: str) -> Column | None:
        """Return the column that a key names, if it names one."""
        name = getattr(self.log, key)
        return self._find(name, key) if name else None

    def several(self, key: str) -> list[Column]:
        """Return the columns that a key names, which may be a list."""
        return [self._find(name, key) for name in self.log.names(key)]

    def time(self, key: str) -> TimeColumn | None:
        """Return the time that a key names, if it names one."""
        whole = {part.at: column for column in self.columns for part in column.parts}
        named = dict.fromkeys(whole.get(column.at, column) for column in self.several(key))
        columns = [column.as_time() for column in named]
        if len(columns) > 2:
            raise InputError(
                f"{self.sheet.name}: log.{key} must name one column, a date and a clock column, or "
                "columns headed year, month and day and then the clock's. Correct it."
            )
        for column in columns:
            if column.kind in ("text", "number", "interval", "derived"):
                raise InputError(
                    f"{self.sheet.name}: {quoted(column.name)}, which log.{key} names, does not "
                    "hold dates or times in a known form, such as 2024-01-31 07:30. Name another "
                    "column, or export it in that form."
                )
        if len(columns) == 1 and columns[0].kind == "date" and key != "call_time":
            raise InputError(
                f"{self.sheet.name}: {quoted(columns[0].name)}, which log.{key} names, has no "
                "time of day. Name the column with the clock time."
            )
        in_order = sorted(columns, key=lambda column: column.kind == "clock")
        return TimeColumn(tuple(in_order)) if columns else None

    def coordinates(self, prefix: str) -> Coordinates | None:
        """Return those named for the scene, or with ``"station_"`` for the station, if any are."""
        named = self.log.coordinates(prefix)
        if not named:
            return None
        place = Coordinates(tuple(self._find(name, key) for key, name in named.items()))
        if np.isnan(place.sampled).all() and any(len(c.values) > 2 for c in place.columns):
            raise InputError(
                f"{self.sheet.name}: log.{' and log.'.join(named)} must hold coordinates, such as "
                f'50.85 or "POINT (4.35 50.85)", and there are none in {listed(named.values())}. '
                "Name other columns, or export them in that form."
            )
        return place

    def ask(self, what: str, key: str, choices: Sequence[TimeColumn | Column]) -> Unclear:
        """Return the question which of some columns a key should name."""
        values = [c.setting if isinstance(c, TimeColumn) else quoted(c.name) for c in choices]
        question = f"{self.sheet.name}: it is unclear which column {what}."
        return Unclear(question, [f"{key} = {value}" for value in values[:_MOST_CHOICES]])

    def _find(self, name: str, key: str) -> Column:
        return self.columns[place_of(self.sheet, name, f"log.{key}")]


def place_of(sheet: Sheet, name: str, key: str) -> int:
    """Return the position of a column that the setting ``key`` names."""
    headers = sheet.header.names
    if name in headers:
        return headers.index(name)
    for at, header in enumerate(headers):
        if squashed(header) == squashed(name):
            return at
    raise InputError(
        f"{sheet.name} has no column {quoted(name)}, which {key} names."
        f"{suggestion(name, headers)} Its columns are {listed(headers)}."
    )
