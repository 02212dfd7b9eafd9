"""The account of a log's rows: every one is used, or skipped for a stated reason."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from planner.domain.notice import Notice
from planner.wording import at_lines, counted

NO_TIME = "no usable time"
NO_COUNT = "no usable count"
STRAY = "stray date"
NOT_KEPT = "left out by keep"
REPEATED = "repeat of another row"
IN_NO_POOL = "in no pool"
LATER = "after the cut-off"
UNUSABLE = (NO_TIME, NO_COUNT, STRAY)

_EXAMPLES = 5


@dataclass(frozen=True)
class Tally:
    """A number of rows, with the file and line of the first few."""

    rows: int = 0
    examples: tuple[tuple[str, int], ...] = ()

    def plus(self, file: str, lines: np.ndarray) -> "Tally":
        first = tuple((file, int(line)) for line in np.sort(lines)[:_EXAMPLES])
        return self + Tally(len(lines), first)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.rows + other.rows, (self.examples + other.examples)[:_EXAMPLES])

    def described(self) -> str:
        """Write ``2 rows (a.csv line 4, 9)``."""
        return counted(self.rows, "row") + at_lines(self.examples, self.rows)


@dataclass(frozen=True)
class Alternative:
    """Another choice for one key of ``[log]``, and what it would change.

    Attributes
    ----------
    column
        The key's value: a column, a date and a clock column, or ``""`` for none.
    is_close
        Whether the evidence for it is nearly as good as for the choice that was made.
    columns
        Every key that would change with it, its own included, and their new values.
    changes
        Each figure of the file's first rows that would change: what it is, and what it would be.
    """

    column: str | list[str]
    is_close: bool
    columns: dict[str, str | list[str]]
    changes: dict[str, list[float | None]]


@dataclass(frozen=True)
class FileAccount:
    """How one file was read, by the keys of ``[log]``.

    Those in ``guessed`` are worth a check. A key's ``alternatives`` come the likeliest first.
    """

    name: str
    format: str
    rows: int
    columns: dict[str, Any]
    guessed: list[str]
    day_first: bool | None
    alternatives: dict[str, list[Alternative]] = field(default_factory=dict)


@dataclass(frozen=True)
class Account:
    """How a whole log was read.

    Attributes
    ----------
    skipped
        The rows that are not used, by reason.
    untimed
        The jobs whose length is left out of the service time, by reason.
    notices
        On the reading, and not on the hours that the log lacks. Each doubt among them is a way in
        which the jobs, as read, defy common sense. With any, no result may say that the model fits.
    coordinate_unit
        That of projected coordinates, if their columns' names give it.
    priority_column
        The column that seems to hold the priority, if it is the same in all files.
    """

    files: tuple[FileAccount, ...] = ()
    skipped: Mapping[str, Tally] = field(default_factory=dict)
    untimed: Mapping[str, Tally] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    coordinate_unit: str | None = None
    priority_column: str | None = None

    def skipping(self, reason: str, tally: Tally) -> "Account":
        if not tally.rows:
            return self
        more = {reason: self.skipped.get(reason, Tally()) + tally}
        return replace(self, skipped={**self.skipped, **more})

    def noting(self, notices: Iterable[Notice]) -> "Account":
        return replace(self, notices=tuple(dict.fromkeys((*self.notices, *notices))))

    @property
    def suggested_keep(self) -> dict[str, list[str]] | None:
        """A value for ``log.keep``, if other vehicles seem to be mixed in."""
        mixtures = (each for each in self.notices if each.code == "log_other_vehicles")
        return next((each.values["keep"] for each in mixtures), None)


def is_too_many(unusable: int, usable: int, largest_share: float) -> bool:
    """Whether so many rows are unusable that planning on the rest would mislead."""
    is_handful = unusable <= 3 and usable > unusable and largest_share > 0
    return unusable > largest_share * (unusable + usable) and not is_handful
