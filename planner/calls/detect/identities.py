"""Finds the columns that name each call and each vehicle, and notices other kinds of vehicle."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.calls.detect.vehicles import is_vehicle_count
from planner.tables.words import listed, quoted, squashed
from planner.tables.zones import DAY

_FLEET_IN_FEW_ROWS = 50  # so many rows may well each have another vehicle


@dataclass(frozen=True)
class Mixture:
    """A sign that a log holds more than ambulances, and the ``keep`` line that would mend it."""

    column: str
    sign: str
    keep: str

    def is_settled_by(self, filtered: str) -> bool:
        """Whether a filter on the column ``filtered`` shows that the user has chosen vehicles."""
        is_about_vehicles = names.UNIT.found_in(names.words_of(filtered))
        return is_about_vehicles or squashed(filtered) == squashed(self.column)


def find_call_id(columns: Sequence[Column], call: TimeColumn) -> Column | None:
    """Return the column that numbers the calls. An id of the record itself comes last."""

    def place(column: Column) -> int | None:
        words = column.words
        if any(terms.found_in(words) for terms in (names.NOT_A_NAME, names.KIND, names.UNIT)):
            return None
        if _is_amount(column) and not is_rounded_id(column):
            return None
        is_event, is_number = names.EVENT.found_in(words), names.NUMBER.found_in(words)
        if is_event and (is_number or "code" in words.split()):
            return 0
        if is_event and " " not in words and not names.COUNT.found_in(words):
            return 1
        counts_rows = is_row_number(column) and column.amounts[0] <= 1
        return 2 if is_number and " " not in words and not counts_rows else None

    found = [
        (rank, len(column.values), column.words, column)
        for column in columns
        if column.kind in ("number", "text")
        and (rank := place(column)) is not None
        and (_is_varied(column) or is_rounded_id(column))
        and _share_with_digits(column) > 0.9
        and (column.kind == "text" or is_rounded_id(column) or _follows_calls(column, call))
        and ("code" not in column.words.split() or len(column.values) > column.filled.sum() / 3)
    ]
    return min(found, key=lambda choice: choice[:3])[-1] if found else None


def is_row_number(column: Column) -> bool:
    """Whether a column just goes up by one from row to row."""
    is_unique = len(column.values) > 0.9 * len(column.filled) > 5
    return (
        is_unique and column.kind == "number" and bool(np.mean(np.diff(column.amounts) == 1) > 0.9)
    )


def is_rounded_id(column: Column) -> bool:
    """Whether a spreadsheet has cut the ids down to numbers such as 2.02215E+10."""
    return any(re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE) for text in column.values)


def find_unit(
    columns: Sequence[Column], call_id: Column | None, start: np.ndarray, seconds: np.ndarray
) -> Column | None:
    """Return the column that names the vehicle.

    Whatever it is called, it tells apart the jobs of one call, and none of its values is on two
    jobs at once. ``start`` and ``seconds`` are those of the sampled jobs.
    """
    jobs = pd.DataFrame({"start": start, "seconds": seconds})
    jobs["call"] = call_id.coded[1] if call_id else np.arange(len(jobs))
    found = []
    for column in columns:
        words = column.words
        if column.kind not in ("number", "text") or column is call_id:
            continue
        if names.KIND.found_in(words) or names.NOT_A_NAME.found_in(words):
            continue
        if _is_amount(column) or _is_different_in_every_row(column):
            continue
        is_named, is_coded = names.UNIT.found_in(words), _share_with_digits(column) > 0.5
        if "code" in words.split() and not is_named:
            continue
        if not is_named and not (call_id and 3 <= len(column.values) <= len(jobs) / 5):
            continue
        own = jobs.assign(unit=column.coded[1])[column.filled].drop_duplicates()
        shared, clashes = _clashes(own)
        if is_named:
            fits = is_coded or (
                column.kind == "text"
                and (clashes <= 0.2 * shared if shared else len(column.values) > 5)
            )
        else:
            at_once = _share_at_once(own)
            is_busy_once = at_once < 0.05 if at_once is not None else is_coded
            if column.kind == "number":  # any amount with many values is seldom met twice at once
                shuffled = own["unit"].sample(frac=1, random_state=0).to_numpy()
                by_chance = _share_at_once(own.assign(unit=shuffled)) or 0
                is_busy_once = at_once is not None and 3 * at_once + 5 / len(own) < by_chance
            fits = shared >= 10 and clashes <= 0.1 * shared and is_busy_once
        if fits:
            is_rare = column.filled.mean() < 0.4  # as is a second vehicle
            found.append((not is_named, is_rare, clashes, -len(column.values), words, column))
    return min(found, key=lambda choice: choice[:5])[-1] if found else None


def find_mixture(
    columns: Sequence[Column], unit: Column | None, units: Counter[str]
) -> Mixture | None:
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
                keep = {column.name: wanted + [""] * bool((~column.filled).mean() > 0.01)}
                if unit and (families := _untyped_families(column, others, unit)):
                    keep[unit.name] = [f"^(?!{'|'.join(f'{f}[^A-Z]' for f in families)})"]
                return _mixture(column, f"has {listed(others, 4)}", keep)
    return _mixed_names(unit, units) if unit else None


def _untyped_families(kind: Column, others: Sequence[str], unit: Column) -> list[str]:
    """Return how the names of other vehicles begin, where some of their rows lack the type."""
    family = unit.cells.to_pandas().str.upper().str.extract(r"^([A-Z]+)[^A-Z]", expand=False)
    is_other = kind.cells.to_pandas().isin(others)
    share = is_other[kind.filled].groupby(family).mean()
    return sorted(set(share.index[share > 0.95]) & set(family[~kind.filled].dropna()))


def _mixed_names(unit: Column, units: Counter[str]) -> Mixture | None:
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
    wanted = [f"{family}[ -]?[0-9][0-9 -]*$" for family in ours]
    sign = f"has names like an ambulance's in only {share:.0%} of the first rows"
    return _mixture(unit, sign, {unit.name: [f"^{pattern}" for pattern in wanted]})


def _mixture(column: Column, sign: str, wanted: dict[str, list[str]]) -> Mixture:
    tests = (f"{quoted(name)} = [{', '.join(map(quoted, some))}]" for name, some in wanted.items())
    keep = f"keep = {{ {', '.join(tests)} }}"
    return Mixture(column.name, f"{quoted(column.name)} {sign}", keep)


def _is_other(value: str) -> bool:
    words = names.words_of(value)
    return names.OTHER_VEHICLES.found_in(words) and "ambul" not in words


def _is_different_in_every_row(column: Column) -> bool:
    """Whether a column numbers rows or missions. Lists of vehicles differ, but not their names."""
    cells = list(column.values)
    if len(cells) < max(_FLEET_IN_FEW_ROWS, 0.7 * column.filled.sum()):
        return False
    return len({word for cell in cells for word in re.findall(r"\w+", cell)}) > 0.5 * len(cells)


def _is_varied(column: Column) -> bool:
    return len(column.values) >= column.filled.sum() / 8


def _is_amount(column: Column) -> bool:
    """Whether a column measures or counts something, and so names nothing."""
    words = column.words
    is_named_so = any(terms.found_in(words) for terms in (names.MEASURE, names.TALLY))
    is_named_so |= "time" in words.split() or names.DURATION.found_in(words)
    if column.kind != "number":
        return False
    has_fractions = np.mean(np.nan_to_num(column.amounts) % 1 > 0) > 0.5
    is_flag = set(column.values) <= {"0", "1"}
    return bool(is_named_so or has_fractions or is_flag or is_vehicle_count(column))


def _follows_calls(column: Column, call: TimeColumn) -> bool:
    """Whether numbers rise with time, or are shared only by rows of one day, as ids are."""
    rows = pd.DataFrame({"time": call.seconds, "id": column.amounts}).dropna().sort_values("time")
    pauses = rows.groupby("id")["time"].diff()
    return bool((pauses > DAY).mean() < 0.2 or (rows["id"].diff() >= 0).mean() > 0.7)


def _share_with_digits(column: Column) -> float:
    some = list(column.values)[:200]
    return sum(any(map(str.isdigit, text)) for text in some) / max(1, len(some))


def _clashes(jobs: pd.DataFrame) -> tuple[int, int]:
    """Count the jobs that are not their call's first, and those that repeat its unit as well."""
    if jobs["seconds"].notna().any():
        jobs = jobs.dropna()
    return int(jobs.duplicated("call").sum()), int(jobs.duplicated(["call", "unit"]).sum())


def _share_at_once(jobs: pd.DataFrame) -> float | None:
    """Return the share of jobs that start well before their unit's last one has ended."""
    timed = jobs.dropna().sort_values(["unit", "start"])
    last = timed.groupby("unit").shift()
    at_once = timed["start"] < last["start"] + last["seconds"] / 2
    return float(at_once.mean()) if len(timed) >= 20 else None
