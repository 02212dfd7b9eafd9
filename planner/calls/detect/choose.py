"""Decides which columns of a file to use: those in the settings, and the rest by detection."""

from dataclasses import replace

import numpy as np

from planner.calls.detect import identities, job_times, places
from planner.calls.detect.columns import Columns
from planner.calls.detect.coordinates import find_coordinates
from planner.calls.detect.counts import find_count
from planner.calls.detect.durations import duration_in, find_durations
from planner.calls.detect.errors import EmptyLog
from planner.calls.detect.given import Given
from planner.calls.detect.samples import sample_columns
from planner.calls.detect.time_columns import times_in
from planner.settings.log import LogSettings
from planner.tables.sheet import Sheet
from planner.tables.words import quoted
from planner.tables.zones import DAY


def choose_columns(sheet: Sheet, log: LogSettings) -> Columns:
    """Choose a file's columns, or stop and say what to write in the settings."""
    sample = sheet.sample()
    if not len(sample):
        raise EmptyLog(sheet.name)
    given = Given(sheet, log, sample_columns(sheet.header.names, sample, log.day_first))
    durations = find_durations(given.columns, log.duration_unit)
    if named := given.column("duration"):
        durations = [duration_in(named, log.duration_unit)]
    times = times_in(given.other_than([duration.column for duration in durations]))
    call = job_times.find_call(given, times)
    count = find_count(given, call, times, durations)
    if count is None:
        chosen = job_times.find_job_times(given, call, times, durations)
        return _with_places(given, _with_identities(given, chosen))
    others = given.other_than([*call.columns, count])
    few = [column for column in others if len(column.values) <= max(1, len(sample) / 2)]
    return Columns(call, count=count, breakdown=tuple(sorted(few, key=lambda c: c.words)))


def _with_identities(given: Given, chosen: Columns) -> Columns:
    """Add what names the call and the vehicle."""
    free, guesses = given.other_than(chosen.used()), dict(chosen.guesses)
    call_id = identities.find_call_id(free) if given.is_open("call_id") else given.column("call_id")
    if call_id and identities.is_rounded_id(call_id):
        guesses["call_id"] = (
            f"The ids in {quoted(call_id.name)} were rounded by a spreadsheet, so they are not "
            "used and repeated rows may be missed. Use the export as it was before that."
        )
        call_id = None
    unit = given.column("unit")
    if given.is_open("unit"):
        unit = identities.find_unit(free, call_id, *_sampled_jobs(chosen))
    return replace(
        chosen,
        call_id=call_id,
        unit=unit,
        mixture=identities.find_mixture(free, unit),
        several_units=identities.find_several_units(free, unit, call_id),
        guesses=guesses,
    )


def _with_places(given: Given, chosen: Columns) -> Columns:
    """Add where the call was, and where the vehicle came from."""
    station, zone = given.column("station"), given.column("zone")
    if given.is_open("station"):
        station = places.find_station(given.other_than([*chosen.used(), zone]), chosen.unit)
    if given.is_open("zone"):
        zone = places.find_zone(given.other_than([*chosen.used(), station]), chosen.unit)
    chosen = replace(
        chosen,
        station=station,
        zone=zone,
        place=given.coordinates(""),
        station_place=given.coordinates("station_"),
    )
    owners = [column for column in (chosen.unit, station) if column]
    place, station_place = find_coordinates(given.other_than(chosen.used()), owners)
    if given.log.coordinates("") is None:
        chosen = replace(chosen, place=place)
    if given.log.coordinates("station_") is None:
        chosen = replace(chosen, station_place=station_place)
    return chosen


def _sampled_jobs(chosen: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Return when each sampled job starts, and its seconds."""
    start = chosen.dispatch if chosen.dispatch and chosen.dispatch.has_date else chosen.call
    if chosen.duration:
        return start.seconds, chosen.duration.read(chosen.duration.column.cells)
    if chosen.clear:
        return start.seconds, (chosen.clear.seconds - start.seconds) % DAY
    return start.seconds, np.full(len(start.seconds), np.nan)
