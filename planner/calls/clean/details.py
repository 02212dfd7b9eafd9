"""Makes the jobs' optional columns: the times on the way to the scene, and the places."""

import numpy as np
import pandas as pd

from planner.calls.clean.locating import Ground
from planner.calls.labels import Labels
from planner.calls.rows import STAGES, Rows
from planner.domain.notice import Notice, caution, note
from planner.tables.zones import HOUR, MINUTE

_CLOCK_SLACK = MINUTE  # one time may be rounded to the minute, and another not
_WORTH_A_WARNING = 0.02  # share of the values that are there
_TOO_MANY_UNPLACED = 0.15  # share of the jobs; one hospital or care home can have a tenth
_MANY_PLACES, _SAMPLE = 100, 50_000  # with fewer places, they are the middles of districts
# Low priorities can wait most of a day. Longer is a wrong date, or a clock time before the call's.
_LONGEST_WAIT = 22 * HOUR


def stage_minutes(rows: Rows, longest: float) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """Return the minutes from each call to its stages, and notices.

    A time is unknown if it is before the call or the dispatch, over ``longest`` seconds after the
    dispatch, or most of a day after a call that has had none.
    """
    columns, errors, shares, earliest = {}, {}, {}, np.zeros(len(rows), dtype=np.float32)
    latest = np.full(len(rows), max(longest, _LONGEST_WAIT), dtype=np.float32)
    for stage in (stage for stage in STAGES if f"{stage}_time" in rows):
        seconds = rows.pop(f"{stage}_time")
        is_wrong = (seconds < earliest - _CLOCK_SLACK) | (seconds > latest)
        if share := is_wrong.sum() / max(1, np.count_nonzero(~np.isnan(seconds))):
            errors[stage] = is_wrong.sum()
        if share > _WORTH_A_WARNING:
            shares[stage] = share
        seconds = np.where(is_wrong, np.nan, np.maximum(seconds, earliest))
        if stage == "dispatch":
            earliest = np.nan_to_num(seconds)
            latest = np.where(np.isnan(seconds), latest, seconds + longest)
        if not np.isnan(seconds).all():
            columns[f"{stage}_minutes"] = np.divide(seconds, MINUTE, dtype=float)
    if shares:
        return columns, [caution("log_stage_times_left_out", errors=errors, shares=shares)]
    return columns, [note("log_stage_times_left_out", errors=errors, shares={})] if errors else []


def kilometres(rows: Rows, ground: Ground) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """Return where the scenes and the stations are on the plane, and notices."""
    columns: dict[str, np.ndarray] = {}
    notices = list(ground.notices)
    for prefix in ("", "station_"):
        if f"{prefix}north" not in rows:
            continue
        north, east = rows.pop(f"{prefix}north"), rows.pop(f"{prefix}east")
        x_km, y_km = ground.to_km(north, east)
        given, placed = (np.count_nonzero(~np.isnan(values)) for values in (north, x_km))
        if given - placed > _WORTH_A_WARNING * given:
            notices.append(
                caution("log_places_far_away", share=1 - placed / given, of_stations=bool(prefix))
            )
        if not prefix:
            notices += _unplaced(len(rows), int(given), x_km + 1j * y_km)
        if prefix and placed < given:  # kept apart, so that the station can be named
            strays = np.where(np.isnan(x_km), ground.plane.to_km(north, east), np.nan)
            columns |= {"stray_station_x_km": strays[0], "stray_station_y_km": strays[1]}
        if placed:
            columns |= {f"{prefix}x_km": x_km, f"{prefix}y_km": y_km}
    return columns, notices


def _unplaced(jobs: int, given: int, places: np.ndarray) -> list[Notice]:
    """Warn if many jobs have no place of their own, as the others then stand for them."""
    notices = []
    if (share := 1 - given / jobs) > _TOO_MANY_UNPLACED:
        notices.append(caution("log_jobs_unplaced", share=share, are_blank=True))
    # A geocoder puts the addresses that it cannot find at one point.
    same = pd.Series(places[-_SAMPLE:]).value_counts(normalize=True)
    if len(same) > _MANY_PLACES and same.iloc[0] > _TOO_MANY_UNPLACED:
        notices.append(caution("log_jobs_unplaced", share=same.iloc[0], are_blank=False))
    return notices


def categories(rows: Rows, labels: dict[str, Labels]) -> dict[str, pd.Categorical]:
    """Return the jobs' vehicles, numbered from 0 as they first appear, and their named places."""
    keys = rows.pop("unit")
    numbers, units = pd.factorize(pd.arrays.IntegerArray(keys, mask=keys == 0))
    columns = {"unit": pd.Categorical.from_codes(numbers, np.arange(len(units)))}
    for name, own in labels.items():
        if name in rows and not own.is_full:
            columns[name] = own.named(rows.pop(name))
    return {name: column for name, column in columns.items() if len(column.categories)}
