"""Finds what a log says about its vehicles: how many a row stands for, and if all are ambulances.

A row can stand for several by a list, a count, or a column for each. Where fire engines or other
vehicles are mixed in, a filter is drafted.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.durations import Duration
from planner.calls.detect.samples import Column
from planner.domain.notice import Notice, caution
from planner.tables.words import PLACEHOLDERS, squashed

_MARKS = r"[,;+&|\n]| (?:and|y|e|et|und|en) "
# Ways to split a list, the most cautious first: "Medic 1" and "RTW 1/83/2" are one vehicle each.
_SEPARATORS = (_MARKS, f"{_MARKS}|/", rf"{_MARKS}|/|(?<=\d)\s+(?=\w)", rf"{_MARKS}|/|\s")
_CALL_SIGN = re.compile(r"\d*[^\W\d]+[ -]?\d+\w?")
_FURTHER = re.compile(r"\b([2-9]|second|third|additional|backup|other|assisting)\b")


@dataclass(frozen=True)
class Vehicles:
    """What tells how many vehicles a row stands for. It is at least one.

    Attributes
    ----------
    lists
        The columns that name them: that of the unit, then any such as "Unit 2".
    separator
        The regular expression between two names in one cell, if cells can hold several.
    count
        The column that counts them. Those beyond the names are unnamed.
    is_duration_total
        Whether the row's duration is the sum over its vehicles.
    """

    lists: tuple[Column, ...] = ()
    separator: str | None = None
    count: Column | None = None
    is_duration_total: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.lists, self.count) if self.count else self.lists

    def names_in(self, cell: str) -> list[str]:
        """Return the different vehicles that a cell names."""
        return _split(cell, self.separator)

    def sampled_names(self) -> Counter[str]:
        """Return how many of the sampled rows name each vehicle."""
        found: Counter[str] = Counter()
        for cell, rows in (item for column in self.lists for item in column.values.items()):
            found.update(dict.fromkeys(self.names_in(cell), rows))
        return found


def is_vehicle_count(column: Column) -> bool:
    """Whether a column such as "Ambulances" counts the vehicles sent, rather than names one."""
    words = column.words
    if column.kind != "number" or not names.VEHICLE.found_in(words):
        return False
    if any(terms.found_in(words) for terms in (names.PERSONAL, names.MEASURE, names.NOT_SENT)):
        return False
    amounts = column.amounts[column.amounts > 0]
    if not len(amounts) or (amounts % 1).any() or np.median(amounts) > 5:
        return False
    is_plural = any(
        names.VEHICLE.found_in(w) and w.endswith(("s", "en", "ge")) for w in words.split()
    )
    is_mostly_one = np.mean(amounts == 1) > 0.5
    return (
        is_plural or names.TALLY.found_in(words) or (is_mostly_one and names.SENT.found_in(words))
    )


def find_counts(columns: Sequence[Column], call_id: Column | None) -> list[Column]:
    """Return the columns that count a row's vehicles, the likeliest first.

    A log with a row for each vehicle may give the call's total on every row. That is no such count.
    """
    further_rows = call_id.values.total() - len(call_id.values) if call_id else 0
    found = [
        column
        for column in filter(is_vehicle_count, columns)
        if np.count_nonzero(column.amounts > 1) >= 3 * further_rows
    ]
    return sorted(
        found,
        key=lambda c: (
            not names.AMBULANCE.found_in(c.words),
            -np.nansum(c.amounts),
            "count" not in c.words,
        ),
    )


def find_vehicles(
    columns: Sequence[Column], unit: Column | None, count: Column | None, duration: Duration | None
) -> Vehicles:
    """Return how rows stand for vehicles, given the columns of the unit and of their count."""
    lists = (unit, *(c for c in columns if _is_further_unit(c, unit))) if unit else ()
    cells = sum((column.values for column in lists), Counter[str]())
    vehicles = Vehicles(lists, _separator(cells), count)
    is_total = duration is not None and _is_total(duration, vehicles)
    return Vehicles(lists, vehicles.separator, count, is_total)


def rival_counts(counts: Sequence[Column]) -> list[Notice]:
    """Say so if another column counts notably more or fewer vehicles than the first."""
    totals = [np.fmax(column.amounts, 1).sum() for column in counts]
    rivals = [
        c.name for c, total in zip(counts, totals, strict=True) if abs(total / totals[0] - 1) > 0.05
    ]
    if not rivals:
        return []
    return [caution("log_rival_vehicle_count", column=counts[0].name, rivals=rivals)]


def find_mixture(
    columns: Sequence[Column], unit: Column | None, units: Counter[str]
) -> Notice | None:
    """Look for fire engines and the like in a column of vehicle types, then in the units' names."""
    for column in columns:
        is_type = names.UNIT.found_in(column.words) and column is not unit
        # The values are shown, so they must be few, repeated and not about people.
        is_category = len(column.values) <= min(40, max(5, len(column.filled) / 5))
        is_personal = names.PERSONAL.found_in(column.words)
        if is_type and column.kind == "text" and is_category and not is_personal:
            others = [value for value in sorted(column.values) if _is_other(value)]
            wanted = [value for value in sorted(column.values) if value not in others]
            if others and wanted:
                keep = {column.name: [*wanted, ""] if (~column.filled).mean() > 0.01 else wanted}
                if unit and (families := _untyped_families(column, others, unit)):
                    keep[unit.name] = [f"^(?!{'|'.join(f'{f}[^A-Z]' for f in families)})"]
                return caution(
                    "log_other_vehicles", column=column.name, types=others, share=None, keep=keep
                )
    return _mixed_names(unit, units) if unit else None


def is_settled(mixture: Notice, filtered: Sequence[str]) -> bool:
    """Whether filters on these columns show that the user has already chosen the vehicles."""
    own = squashed(mixture.values["column"])
    return any(names.UNIT.found_in(names.words_of(c)) or squashed(c) == own for c in filtered)


def _split(cell: str, separator: str | None) -> list[str]:
    parts = re.split(separator, cell) if separator else [cell]
    found = (part.strip(" \t\r[]{}'\"") if separator else part for part in parts)
    return list(dict.fromkeys(name for name in found if name.lower() not in PLACEHOLDERS))


def _separator(cells: Counter[str]) -> str | None:
    """Return the separator that yields the most lists, if their parts are vehicles.

    They are if they also stand alone in other rows, or if each is shaped like a call sign.
    """
    best, most = None if any(re.search(_MARKS, cell) for cell in cells) else _MARKS, 0
    for separator in _SEPARATORS:
        rows = [_split(cell, separator) for cell in cells]
        alone = {row[0] for row in rows if len(row) == 1}
        lists = [row for row in rows if len(row) > 1]
        good = sum(
            all(name in alone or _CALL_SIGN.fullmatch(name) for name in row) for row in lists
        )
        size = sum(map(len, lists))
        if good > 0.6 * len(lists) and size > most:
            best, most = separator, size
    return best


def _is_further_unit(column: Column, unit: Column) -> bool:
    """Whether a column such as "Unit 2" names a further vehicle of the same fleet."""
    words = column.words
    if column is unit or column.kind not in ("text", "number") or is_vehicle_count(column):
        return False
    ruled_out = (names.KIND, names.NOT_A_NAME, names.MEASURE, names.PERSONAL, names.TIME)
    if not (names.UNIT.found_in(words) and _FURTHER.search(words)):
        return False
    if any(terms.found_in(words) for terms in ruled_out):
        return False
    return any(cell in unit.values or _CALL_SIGN.fullmatch(cell) for cell in column.values)


def _is_total(duration: Duration, vehicles: Vehicles) -> bool:
    """Whether a duration grows in step with the row's vehicles, as a sum over them does."""
    sent = np.zeros(len(duration.column.cells))
    for column in vehicles.lists:
        texts, codes = column.coded
        sent += np.array([len(vehicles.names_in(text)) for text in texts])[codes]
    sent = np.fmax(sent, vehicles.count.amounts if vehicles.count else 1)
    seconds = duration.read(duration.column.cells)
    one, more = ((seconds > 0) & chosen for chosen in (sent == 1, sent > 1))
    if min(one.sum(), more.sum()) < 5:
        return False
    # Larger incidents last longer too, but not in proportion. A name that says so needs less proof.
    words = duration.column.words
    least = 0.65 if names.VEHICLE.found_in(words) or "total" in words else 0.85
    return bool(np.median(seconds[more] / sent[more]) > least * np.median(seconds[one]))


def _untyped_families(kind: Column, others: Sequence[str], unit: Column) -> list[str]:
    """Return how the names of other vehicles begin, where some of their rows lack the type."""
    family = unit.cells.to_pandas().str.upper().str.extract(r"^([A-Z]+)[^A-Z]", expand=False)
    is_other = kind.cells.to_pandas().isin(others)
    share = is_other[kind.filled].groupby(family).mean()
    return sorted(set(share.index[share > 0.95]) & set(family[~kind.filled].dropna()))


def _mixed_names(unit: Column, units: Counter[str]) -> Notice | None:
    """Look for a family of names such as M1, M2 among families such as E1 or TRUCK 4."""
    families: Counter[str] = Counter()
    for name, rows in units.items():
        if match := re.fullmatch(r"([^\W\d]+)[ -]?\d[\d -]*", name):
            families[match[1].upper()] += rows
    ours = [family for family in sorted(families) if family.lower() in names.AMBULANCE_PREFIXES]
    fire = [f for f in sorted(families) if f in ("E", "T", "L", "BC") or _is_other(f)]
    share = sum(families[family] for family in ours) / max(1, units.total())
    if not ours or share < 0.03 or not (fire or (share < 0.5 and len(families) > len(ours) + 3)):
        return None
    keep = {unit.name: [f"^{family}[ -]?[0-9][0-9 -]*$" for family in ours]}
    return caution("log_other_vehicles", column=unit.name, types=[], share=share, keep=keep)


def _is_other(value: str) -> bool:
    words = names.words_of(value)
    return names.OTHER_VEHICLES.found_in(words) and "ambul" not in words
