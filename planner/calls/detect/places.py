"""Finds the station that a vehicle came from, and the zone that a call was in."""

from collections.abc import Sequence

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column

_MOST_PLACES = 300  # more values than this are streets or full postcodes, and patients' details
_STAYS = 0.7  # a vehicle has at least this share of its jobs from its own station


def find_station(
    columns: Sequence[Column], unit: Column | None, call_id: Column | None
) -> Column | None:
    """Return the column that names where the vehicle came from."""
    found = []
    for column in filter(_is_place, columns):
        words = column.words
        if names.ZONE[0].found_in(words) or _goes_with_the_call(column, unit, call_id):
            continue
        is_fixed = unit is not None and unit.settles(_codes(column)) > 0.95
        if names.STATION.found_in(words):
            found.append((0, not is_fixed, _is_code(column), column))
        elif names.ORIGIN.found_in(words) and is_fixed and len(column.values) > 2:
            found.append((1, False, _is_code(column), column))
    return min(found, key=lambda choice: choice[:3])[-1] if found else None


def find_zone(
    columns: Sequence[Column], unit: Column | None, call_id: Column | None
) -> Column | None:
    """Return the column that names the part of the service's area where the call was."""
    found = []
    for column in filter(_is_place, columns):
        rank = names.rank(column.words, names.ZONE)
        if names.STATION.found_in(column.words) and _goes_with_the_call(column, unit, call_id):
            rank = 0
        if rank is not None:
            found.append((rank, _is_code(column), column))
    return min(found, key=lambda choice: choice[:2])[-1] if found else None


def _goes_with_the_call(column: Column, unit: Column | None, call_id: Column | None) -> bool:
    """Whether a "station" is that in whose area the call was, as in many logs.

    That one is the same for all the vehicles of a call, and changes from job to job of a vehicle.
    """
    if unit is None or call_id is None:
        return False
    return call_id.settles(_codes(column)) > 0.95 and unit.settles(_codes(column)) < _STAYS


def _is_place(column: Column) -> bool:
    """Whether a column has a few values that repeat, and a name that does not rule it out."""
    ruled_out = (
        names.KIND,
        names.PERSONAL,
        names.ELSEWHERE,
        names.MEASURE,
        names.TIME,
        names.TALLY,
    )
    return (
        column.kind in ("text", "number")
        and 2 <= len(column.values) <= min(_MOST_PLACES, column.filled.sum() / 4)
        and column.filled.mean() > 0.3
        and not any(terms.found_in(column.words) for terms in ruled_out)
        and not (names.NORTHING.found_in(column.words) or names.EASTING.found_in(column.words))
    )


def _is_code(column: Column) -> bool:
    return column.kind == "number" or names.NUMBER.found_in(column.words)


def _codes(column: Column) -> np.ndarray:
    return np.where(column.filled, column.coded[1], np.nan)
