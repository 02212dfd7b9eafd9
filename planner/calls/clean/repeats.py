"""Finds the rows that repeat a job or an hour's count, and numbers the calls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.calls.labels import combined_keys
from planner.calls.rows import Rows
from planner.errors import InputError
from planner.tables import zones
from planner.tables.zones import DAY, HOUR

_SAME_CALL_SECONDS = 20 * HOUR  # the same id after a longer pause has been issued again
_OVERLAP_SHARE = 0.9
_SHORTEST_PASTE = 5  # rows


@dataclass(frozen=True)
class Repeats:
    """Which rows repeat an earlier one; and jobs whose only usable length is on a later row."""

    is_repeat: np.ndarray
    takers: np.ndarray
    givers: np.ndarray


def pasted_twice(rows: Rows) -> np.ndarray:
    """Find where one file's times jump back and go through the same rows again.

    That is two overlapping exports pasted together. Rows must be in the file's order, and
    have no ids, which would tell more.
    """
    is_repeat = np.zeros(len(rows), dtype=bool)
    steps = np.diff(rows["time"])
    jumps = np.flatnonzero(steps < -HOUR) + 1
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):  # newest first
        jumps = np.flatnonzero(steps > HOUR) + 1
    if len(jumps) > max(1, len(rows) / 20):
        return is_repeat
    marks = combined_keys(rows["unit"], rows["time"], rows["seconds"])
    for start, jump in zip([0, *jumps], jumps, strict=False):
        for first in start + np.flatnonzero(marks[start:jump] == marks[jump])[:20]:
            length = jump - first
            again = marks[jump : jump + length]
            if length >= _SHORTEST_PASTE and np.array_equal(marks[first:jump], again):
                is_repeat[jump : jump + length] = True
                break
    return is_repeat


def time_order(rows: Rows, is_timed: np.ndarray) -> np.ndarray:
    """Return the rows' places in time order, whatever the order of the rows or the files.

    Rows of one second go by their length, those without one last, and then by their call.
    """
    order = np.argsort(rows["time"], kind="stable")
    is_tie = np.diff(rows["time"][order]) == 0
    places = np.flatnonzero(np.append(is_tie, False) | np.append(False, is_tie))
    tied = order[places]
    seconds = np.where(is_timed[tied], rows["seconds"][tied], np.inf)
    order[places] = tied[np.lexsort((rows["call"][tied], seconds, rows["time"][tied]))]
    return order


def in_two_files(rows: Rows, by_unit: bool) -> np.ndarray:
    """Find the rows that an overlapping export holds as well. Rows must be in time order.

    Two calls can share a minute, so the third row at some time in one file only repeats the third
    in another; and only if, for a stretch, nearly all of that file's rows are in other files too.
    """
    is_repeat = np.zeros(len(rows), dtype=bool)
    time, file = rows["time"], rows["file"]
    has_seconds = np.bincount(file[time % 60 != 0], minlength=int(file.max()) + 1) > 0
    if not has_seconds[file].all():  # a spreadsheet drops the seconds of a file that it saves
        time = time - time % 60
    shared = time[1:][(time[1:] == time[:-1]) & (file[1:] != file[:-1])]
    if not len(shared):
        return is_repeat
    near = np.flatnonzero(shared[np.searchsorted(shared[:-1], time)] == time)
    mark = combined_keys(time[near], rows["unit"][near] * by_unit)
    mark = combined_keys(mark, _ranks(combined_keys(mark, file[near])))
    is_later = _ranks(mark) > 0
    is_twin = pd.Series(mark).duplicated(keep=False).to_numpy()
    overlapping = []
    for number in np.unique(file[near]):
        twins = near[is_twin & (file[near] == number)]
        if len(twins) and _is_overlap(twins, number, time, file):
            overlapping.append(number)
    is_sure = np.isin(mark, mark[np.isin(file[near], overlapping)])
    is_repeat[near[is_later & is_sure]] = True
    return is_repeat


def same_jobs(rows: Rows, is_timed: np.ndarray) -> Repeats:
    """Find the rows that share a job's key with an earlier one. Rows must be in time order."""
    later, first = _followers(rows["job"], rows["time"])
    is_repeat = np.zeros(len(rows), dtype=bool)
    is_repeat[later] = True
    gives = is_timed[later] & ~is_timed[first]
    takers, places = np.unique(first[gives], return_index=True)
    return Repeats(is_repeat, takers, later[gives][places])


def lookalikes(rows: Rows) -> np.ndarray:
    """Find rows that nothing identifies, but that match the one before to the second."""
    alike = np.zeros(len(rows), dtype=bool)
    if not rows["job"].all():
        time, seconds = rows["time"], rows["seconds"]
        same = 1 + np.flatnonzero((time[1:] == time[:-1]) & (seconds[1:] == seconds[:-1]))
        alike[same] = (rows["job"][same] == 0) & (rows["call"][same] == 0) & (time[same] % 60 != 0)
    return alike


def call_numbers(call: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Number the calls from 0 in the order of their first jobs; a job without an id is a call."""
    later, first = _followers(call, time)
    is_first = np.ones(len(call), dtype=bool)
    is_first[later] = False
    numbers = is_first.astype(np.int32)
    np.cumsum(numbers, out=numbers)
    numbers -= 1
    numbers[later] = numbers[first]
    return numbers


def repeated_counts(rows: Rows, files: Sequence[str], zone: str | None) -> np.ndarray:
    """Find the rows that state an hour's count again, and refuse counts that contradict."""
    table = pd.DataFrame({name: rows[name] for name in ("time", "job", "pool", "file", "count")})
    is_repeat = table.duplicated()
    clash = table[~is_repeat].duplicated(["time", "job", "pool", "file"])
    # With no zone set, the night hour that the clocks repeat is there twice, and both count.
    clock = zones.to_clock(rows["time"], zone)
    clash &= ((clock + HOUR) % DAY >= 5 * HOUR)[~is_repeat.to_numpy()] | (
        clash.sum() > len(table) / 100
    )
    if clash.any():
        wrong = np.isin(np.arange(len(table)), clash.index[clash])
        raise InputError(
            f"{rows.tally(wrong, files).described()}: the hour already has a different count. "
            "Keep one row for each hour, or add a column that says what each row counts."
        )
    totals = table[~is_repeat].groupby(["time", "pool", "file"], as_index=False)[["count"]].sum()
    totals = totals.sort_values("count", ascending=False, kind="stable")
    again = totals.duplicated(["time", "pool"])
    differing = (again & ~totals.duplicated(["time", "pool", "count"])).sum()
    if differing > len(files) + 0.1 * again.sum():
        raise InputError(
            f"{files[totals['file'][again].max()]} and another file give different counts for "
            f"{differing:,} of the same hours. If they are different areas, plan each on its own, "
            "or put them in one table with a column for the area."
        )
    if again.any():  # where exports overlap, the one that saw the whole hour has the larger count
        place = ["time", "pool", "file"]
        is_repeat |= table.set_index(place).index.isin(totals[again].set_index(place).index)
    return is_repeat.to_numpy()


def _is_overlap(twins: np.ndarray, number: int, time: np.ndarray, file: np.ndarray) -> bool:
    """Whether a file's rows that have twins in other files come in unbroken runs."""
    own = np.flatnonzero(file[twins[0] : twins[-1] + 1] == number) + twins[0]
    unbroken = np.count_nonzero(np.diff(np.searchsorted(own, twins)) == 1)
    is_stretch = time[twins[0]] != time[twins[-1]]
    return bool(is_stretch and unbroken >= _OVERLAP_SHARE * (len(twins) - 1))


def _ranks(marks: np.ndarray) -> np.ndarray:
    """Count, for each row, the earlier rows with the same mark."""
    return pd.Series(marks).groupby(marks, sort=False).cumcount().to_numpy()


def _followers(key: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that soon follow one with the same key, and the first row of each's run."""
    order = np.argsort(key)
    in_order = key[order]
    is_next = (in_order[1:] == in_order[:-1]) & (in_order[1:] != 0)
    shared = order[np.append(is_next, False) | np.append(False, is_next)]
    shared = shared[np.lexsort((shared, key[shared]))]  # key by key, each in time order
    is_pair = key[shared[1:]] == key[shared[:-1]]
    earlier, later = shared[:-1][is_pair], shared[1:][is_pair]
    pauses = time[later] - time[earlier]
    next_day = np.count_nonzero((pauses > 6 * HOUR) & (pauses < 2 * DAY))
    ids_restart_daily = next_day > 10 + 0.2 * len(pauses)
    is_soon = pauses <= (HOUR if ids_restart_daily else _SAME_CALL_SECONDS)
    earlier, later = earlier[is_soon], later[is_soon]
    starts_run = earlier != np.append(-1, later)[:-1]
    return later, earlier[np.maximum.accumulate(np.arange(len(later)) * starts_run)]
