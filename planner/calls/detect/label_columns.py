"""Ranks the columns that could name the call, the vehicle, the places and the priority.

The places are the vehicle's station, the call's zone and the patient's hospital. Points are as in
`timeline`.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.kinds import is_count, is_identifier
from planner.calls.detect.samples import Candidates, Column, best_first
from planner.calls.detect.vehicles import is_vehicle_count
from planner.tables.zones import DAY, MINUTE

_FLEET_IN_FEW_ROWS = 50  # so many rows may well each have another vehicle
_CALL_SIGN = r"(\S+ )?\S*\d\S*"
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_SHORT_JOB = 20 * MINUTE  # stands in for a length that the log does not give

_MOST_PLACES = 300  # more values than this are streets or full postcodes, and patients' details
_STAYS = 0.7  # a vehicle has at least this share of its jobs from its own station

# A code of the Medical Priority Dispatch System, such as 06D02: complaint, urgency and detail.
DISPATCH_CODE = re.compile(r"\d{1,2}[- ]?([a-eo])[- ]?\d{1,2}[- ]?[a-z]?", re.IGNORECASE)
_MOST_CODES = 20


def rank_call_ids(columns: Sequence[Column], job: Columns) -> Candidates:
    """Rank the columns whose values are shared by the rows of one call, and by no others."""

    def points(column: Column) -> float:
        words, rows = column.words, column.filled.sum()
        if (names.NOT_A_NAME | names.KIND | names.UNIT).found_in(words) or is_count(column):
            return -np.inf
        is_event, is_number = names.EVENT.found_in(words), names.NUMBER.found_in(words)
        counts_rows = is_row_number(column) and column.amounts[0] <= 1
        by_name = 3.0 if is_event and (is_number or "code" in words.split()) else is_number / 2 - 1
        if " " not in words and not names.COUNT.found_in(words):
            by_name = max(by_name, 2 if is_event else 1 if is_number and not counts_rows else -1)
        if is_rounded_id(column):
            return by_name
        is_varied = len(column.values) >= rows / (3 if "code" in words.split() else 8)
        if not (is_identifier(column) and is_varied and _share_like(column, r".*\d.*") > 0.9):
            return -np.inf
        jobs = pd.DataFrame(
            {"id": column.coded[1], "number": column.amounts, "time": job.call.seconds}
        )
        jobs = jobs[column.filled].dropna(subset="time").sort_values("time")
        pauses = jobs.groupby("id")["time"].diff().dropna()
        # Ids may start again, but then they rise with time.
        if (pauses > DAY).sum() > 0.2 * rows and (jobs["number"].diff() >= 0).mean() < 0.7:
            return -np.inf
        soon = 30 * MINUTE if by_name > -1 else MINUTE  # each vehicle may have its own time
        is_proven = len(pauses) >= 5 and (pauses <= soon).mean() > 0.9
        is_proven &= _share_like(column, r"[^ ,.]+") > 0.9  # an address goes with the call too
        return by_name + 2.5 * is_proven - 2 * (1 - column.filled.mean())

    return best_first({column: points(column) for column in columns if column.kind != "empty"})


def rank_units(columns: Sequence[Column], job: Columns) -> Candidates:
    """Rank the columns whose values are on one job at a time.

    The points from the values are the log of how many times fewer jobs overlap by half than would
    if the same values were dealt out at random, less one.
    """
    start, seconds = job.instants(job.start), job.job_seconds
    half_way = start + (_SHORT_JOB if np.isnan(seconds).all() else seconds) / 2
    deals = [np.random.default_rng(seed).permutation(len(start)) for seed in range(3)]

    def points(column: Column) -> float:
        words, is_named = column.words, names.UNIT.found_in(column.words)
        if (names.KIND | names.NOT_A_NAME).found_in(words) or is_vehicle_count(column):
            return -np.inf
        if _is_different_in_every_row(column) or (len(column.values) < 2 and not is_named):
            return -np.inf
        seen = overlaps(column.codes, start, half_way)
        by_chance = np.mean([overlaps(column.codes[deal], start, half_way) for deal in deals])
        by_values = min(np.log((by_chance + 2) / (seen + 2)), 4) - 1
        if by_chance < 5 and is_named:
            by_values = 0  # too few jobs overlap to tell
        elif seen > by_chance - 3 * np.sqrt(by_chance):
            by_values = min(by_values, -0.5)  # within three standard errors of chance
        is_coded = _share_like(column, r".*\d.*") > 0.5
        by_name = 0 if not is_named else 3 if is_coded else 0.5 * (len(column.values) > 5)
        if column.kind == "number" and names.stage_points(words):
            by_name = min(by_name, -0.25)  # "Unit assign to arrive" may well be a length of time
        # Any amount with many values is seldom met twice at once.
        is_many = column.kind == "number" and len(column.values) > max(30, len(start) / 8)
        is_about_others = (names.PERSONAL | names.STATION | names.HOSPITAL).found_in(words)
        is_rare = column.filled.mean() < 0.4  # as is a second vehicle
        against = 3 * is_many + 1.5 * is_rare + is_about_others
        return by_name + by_values - against + (_share_like(column, _CALL_SIGN) > 0.5) / 4

    return best_first({column: points(column) for column in columns if is_identifier(column)})


def overlaps(unit: np.ndarray, start: np.ndarray, end: np.ndarray) -> int:
    """Count the jobs that start over a minute before their unit's last one ends, repeats aside."""
    order = np.lexsort((end, start, unit))
    unit, start, end = (
        values[order][~np.isnan(end - start)[order]] for values in (unit, start, end)
    )
    is_repeat = (np.diff(start) == 0) & (np.diff(end) == 0)
    return int(np.sum((np.diff(unit) == 0) & (start[1:] + MINUTE < end[:-1]) & ~is_repeat))


def is_row_number(column: Column) -> bool:
    """Whether a column just goes up by one from row to row."""
    is_unique = len(column.values) > 0.9 * len(column.filled) > 5
    return (
        is_unique and column.kind == "number" and bool(np.mean(np.diff(column.amounts) == 1) > 0.9)
    )


def is_rounded_id(column: Column) -> bool:
    """Whether a spreadsheet has cut the ids down to numbers such as 2.02215E+10."""
    return any(map(_ROUNDED_ID.fullmatch, column.values))


def rank_stations(columns: Sequence[Column], job: Columns) -> Candidates:
    """Rank the columns that could name where the vehicle came from."""
    points, unit = {}, job.labels.get("unit")
    for column in filter(_is_place, columns):
        words = column.words
        if names.ZONE[0].found_in(words) or _goes_with_the_call(column, job):
            continue
        is_fixed = unit is not None and unit.settles(column.codes) > 0.95
        by_name = 3 if names.STATION.found_in(words) else -1 if is_fixed else -np.inf
        if names.ORIGIN.found_in(words) and len(column.values) > 2:
            by_name = max(by_name, 1 if is_fixed else -np.inf)
        points[column] = by_name + is_fixed - _is_code(column) / 2
    return best_first(points)


def rank_zones(columns: Sequence[Column], job: Columns) -> Candidates:
    """Rank the columns that could name the part of the service's area where the call was."""
    points = {}
    for column in filter(_is_place, columns):
        rank = names.rank(column.words, names.ZONE)
        if names.STATION.found_in(column.words) and _goes_with_the_call(column, job):
            rank = 0
        if rank is not None:
            points[column] = 3 - rank - _is_code(column) / 2
    return best_first(points)


def rank_hospitals(columns: Sequence[Column], job: Columns) -> Candidates:
    """Rank the columns that could name the hospital: it is filled when a transport's time is."""
    points, transport = {}, job.times.get("hospital") or job.times.get("leave_scene")
    for column in columns:
        words = column.words
        is_other = names.LABEL.found_in(words) and not _is_code(column)
        is_other |= names.ABOUT_A_PLACE.found_in(words) or names.rank(words, names.ZONE) is not None
        is_flag = {value.lower() for value in column.values} <= names.YES_OR_NO
        if _has_few_names(column) and not is_other and not is_flag:
            went = ~np.isnan(transport.seconds) if transport else column.filled
            is_in_step = transport and went.mean() < 0.9 < np.mean(went == column.filled)
            is_in_step = is_in_step and not (names.TRANSPORT | names.PERSONAL).found_in(words)
            by_name = 3 if names.HOSPITAL.found_in(words) else -2
            points[column] = by_name + 2.4 * bool(is_in_step) - _is_code(column) / 2
    return best_first(points)


def find_priority(columns: Sequence[Column]) -> Column | None:
    """Return the best-named column of a few codes; of several, the one that was settled last.

    ``planner init`` drafts classes from it.
    """
    found = []
    for column in columns:
        words, codes = column.words, column.values
        if column.kind not in ("text", "number") or len(codes) < 2:
            continue
        rank = names.rank(words, names.PRIORITY)
        coded = sum(rows for code, rows in codes.items() if DISPATCH_CODE.fullmatch(code))
        if coded > 0.8 * codes.total():
            if names.UNIT.found_in(words):
                continue  # call signs such as 1A12 look like dispatch codes
            rank = len(names.PRIORITY) if rank is None else rank
        elif len(codes) > min(_MOST_CODES, codes.total() / 5):
            continue
        if rank is not None and not names.NOT_URGENCY.found_in(words):
            found.append((rank, "final" not in words, len(codes), column))
    return min(found, key=lambda choice: choice[:3])[-1] if found else None


def _is_different_in_every_row(column: Column) -> bool:
    """Whether a column numbers rows or missions. Lists of vehicles differ, but not their names."""
    cells = list(column.values)
    if len(cells) < max(_FLEET_IN_FEW_ROWS, 0.7 * column.filled.sum()):
        return False
    return len({word for cell in cells for word in re.findall(r"\w+", cell)}) > 0.5 * len(cells)


def _share_like(column: Column, pattern: str) -> float:
    some = list(column.values)[:200]
    return sum(bool(re.fullmatch(pattern, text)) for text in some) / max(1, len(some))


def _goes_with_the_call(column: Column, job: Columns) -> bool:
    """Whether a "station" is that in whose area the call was, as in many logs.

    That one is the same for all the vehicles of a call, and changes from job to job of a vehicle.
    """
    unit, call_id = job.labels.get("unit"), job.labels.get("call_id")
    if unit is None or call_id is None:
        return False
    return call_id.settles(column.codes) > 0.95 and unit.settles(column.codes) < _STAYS


def _has_few_names(column: Column) -> bool:
    """Whether a column has a few values that repeat, and a name that does not rule it out."""
    ruled_out = names.KIND | names.MEASURE | names.TIME | names.TALLY
    return (
        column.kind in ("text", "number")
        and 1 <= len(column.values) <= min(_MOST_PLACES, column.filled.sum() / 4)
        and not (ruled_out | names.NORTHING | names.EASTING).found_in(column.words)
    )


def _is_place(column: Column) -> bool:
    is_filled = column.filled.mean() > 0.3 and len(column.values) > 1
    is_ours = not (names.PERSONAL | names.ELSEWHERE).found_in(column.words)
    return is_filled and is_ours and _has_few_names(column)


def _is_code(column: Column) -> bool:
    return column.kind == "number" or names.NUMBER.found_in(column.words)
