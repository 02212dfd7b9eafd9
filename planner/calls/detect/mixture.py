"""Notices fire engines and other vehicles among the ambulances, and drafts a filter."""

import re
from collections import Counter
from collections.abc import Sequence

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column
from planner.domain.notice import Notice, caution
from planner.tables.words import squashed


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
