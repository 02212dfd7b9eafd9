"""Decides which columns of a file to use: those in the settings, and the rest by detection."""

from dataclasses import replace

import numpy as np

from planner.calls.detect import identities, job_times, places, vehicles
from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.coordinates import find_coordinates
from planner.calls.detect.counts import Count, find_count, period_of
from planner.calls.detect.durations import duration_in, find_durations
from planner.calls.detect.errors import EmptyLog
from planner.calls.detect.given import Given
from planner.calls.detect.parts import with_parts_joined
from planner.calls.detect.priority_column import find_priority
from planner.calls.detect.samples import sample_columns
from planner.calls.detect.time_columns import TimeColumn, times_in
from planner.settings.log import LogSettings
from planner.tables.sheet import Sheet
from planner.tables.words import quoted
from planner.tables.zones import DAY


def choose_columns(sheet: Sheet, log: LogSettings) -> Columns:
    """Choose a file's columns, or stop and say what to write in the settings."""
    sample = sheet.sample()
    if not len(sample):
        raise EmptyLog(sheet.name)
    columns = with_parts_joined(sample_columns(sheet.header.names, sample, log.day_first))
    given = Given(sheet, log, columns)
    durations = find_durations(given.columns, log.duration_unit)
    if named := given.column("duration"):
        durations = [duration_in(named, log.duration_unit)]
    times = times_in(given.other_than([duration.column for duration in durations]))
    call = job_times.find_call(given, times)
    count = find_count(given, call, times, durations)
    if count:
        return _for_counts(given, call, count)
    chosen = _with_identities(given, job_times.find_job_times(given, call, times, durations))
    chosen = _with_places(given, _with_vehicles(given, chosen))
    return replace(chosen, priority=find_priority(given.other_than(chosen.used())))


def _for_counts(given: Given, call: TimeColumn, count: Count) -> Columns:
    others = given.other_than([*call.columns, *count.columns])
    few = [column for column in others if len(column.values) <= max(1, len(column.filled) / 2)]
    chosen = Columns(call, count=count.columns, breakdown=tuple(sorted(few, key=lambda c: c.words)))
    if count.is_guess:
        guess = (
            "The rows are periods of time, not calls, and from its values "
            f"{quoted(count.columns[0].name)} is taken to count the calls in each. Check that, and "
            "confirm it with count under [log]."
        )
        chosen = replace(chosen, guesses={"count": guess})
    is_end = names.PERIOD_END.found_in(call.words) and call.columns[-1].numbers != "hours from 1"
    if is_end and (call.seconds % 300 == 0).any():  # 00:59 is within its own hour
        note = f"{call.setting} is taken to be the end of each period, as its name says."
        chosen = replace(chosen, seconds_late=period_of(call), notes=(note,))
    return chosen


def _with_identities(given: Given, chosen: Columns) -> Columns:
    """Add what names the call and the vehicle."""
    free, guesses = given.other_than(chosen.used()), dict(chosen.guesses)
    call_id = given.column("call_id")
    if given.is_open("call_id"):
        call_id = identities.find_call_id(free, chosen.call)
    if call_id and identities.is_rounded_id(call_id):
        guesses["call_id"] = (
            f"The ids in {quoted(call_id.name)} were rounded by a spreadsheet, so they are not "
            "used and repeated rows may be missed. Use the export as it was before that."
        )
        call_id = None
    unit = given.column("unit")
    if given.is_open("unit"):
        unit = identities.find_unit(free, call_id, *_sampled_jobs(chosen))
    return replace(chosen, call_id=call_id, unit=unit, guesses=guesses)


def _with_vehicles(given: Given, chosen: Columns) -> Columns:
    """Add how many vehicles a row stands for, and any sign that not all are ambulances."""
    free, count, notes = given.other_than(chosen.used()), given.column("unit_count"), []
    if given.is_open("unit_count"):
        counts = vehicles.find_counts(free, chosen.call_id)
        count, notes = next(iter(counts), None), vehicles.rival_note(counts)
    sent = vehicles.find_vehicles(free, chosen.unit, count, chosen.duration)
    if given.log.unit_count == "":
        sent = vehicles.Vehicles(sent.lists[:1])
    if sent.is_duration_total and chosen.duration:
        notes.append(
            f"{quoted(chosen.duration.column.name)} grows in step with the vehicles sent, so it is "
            "taken to be their total, and is shared among them."
        )
    mixture = identities.find_mixture(free, chosen.unit, sent.sampled_names())
    return replace(chosen, vehicles=sent, mixture=mixture, notes=(*chosen.notes, *notes))


def _with_places(given: Given, chosen: Columns) -> Columns:
    """Add where the call was, and where the vehicle came from."""
    station, zone = given.column("station"), given.column("zone")
    ids = chosen.unit, chosen.call_id
    if given.is_open("station"):
        station = places.find_station(given.other_than([*chosen.used(), zone]), *ids)
    if given.is_open("zone"):
        zone = places.find_zone(given.other_than([*chosen.used(), station]), *ids)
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
