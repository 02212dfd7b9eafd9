"""Moves whole columns of seconds from 1970 between a zone's clock and UTC. NaN stays NaN."""

import numpy as np
import pandas as pd

MINUTE, HOUR, DAY = 60, 3600, 86_400  # seconds
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def to_clock(utc: np.ndarray, zone: str | None) -> np.ndarray:
    """Return what the zone's clock shows at each instant. Without one, times are clock times."""
    if not zone:
        return utc
    instant = instants(np.nan_to_num(utc), zone)
    return utc + (seconds_of(instant.tz_localize(None)) - seconds_of(instant))


def to_utc(clock: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last instant at which the zone's clock shows each time.

    They differ only in the hour that the clocks repeat. A time that they skip is read as if they
    had not changed yet, so that 02:30 becomes 03:30.
    """
    shown = instants(np.nan_to_num(clock), None)
    plain = shown.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    offset = seconds_of(shown) - seconds_of(plain)
    first, last = clock - offset, clock - offset
    if (at_change := plain.isna()).any():
        # No zone changes its clocks twice within a day, so these are the offsets on either side.
        near = clock[at_change]
        before, after = (to_clock(near + lag, zone) - (near + lag) for lag in (-DAY, DAY))
        first[at_change] = near - before
        last[at_change] = near - np.minimum(before, after)
    return first, last


def instants(seconds: np.ndarray, zone: str | None) -> pd.DatetimeIndex:
    """Return seconds from 1970 as instants: UTC shown in ``zone``, or plain clock times."""
    microseconds = seconds.astype(np.int64, copy=False) * 1_000_000
    index = pd.DatetimeIndex(microseconds.view("datetime64[us]"), copy=False)
    return index.tz_localize("UTC").tz_convert(zone) if zone else index


def seconds_of(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    """Undo `instants`."""
    index = pd.DatetimeIndex(times, copy=False)
    return index.asi8 // PER_SECOND[index.unit]
