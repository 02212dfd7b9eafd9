"""Decides which columns of a file to use: those in the settings, and the rest by detection.

The times are matched to a job's timeline first. That shows which columns name the call and the
vehicle, and those in turn are evidence about the times, which are then matched again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.calls.detect import label_columns, vehicles
from planner.calls.detect import vocabulary as names
from planner.calls.detect.alternatives import MOST_ALTERNATIVES, alternative, with_alternatives
from planner.calls.detect.columns import Columns
from planner.calls.detect.coordinates import find_coordinates
from planner.calls.detect.counts import Count, find_count, period_of
from planner.calls.detect.durations import duration_in, find_durations
from planner.calls.detect.job_times import settle_times
from planner.calls.detect.kinds import tell_kinds, with_parts_joined
from planner.calls.detect.log_sample import EmptyLog, LogSample
from planner.calls.detect.samples import Candidates, Column
from planner.calls.detect.time_columns import TimeColumn, times_in
from planner.calls.detect.timeline import STAGES, TimelineSearch, with_names_checked
from planner.domain.notice import caution, note
from planner.settings.log import LogSettings
from planner.tables.sheet import Sheet


def choose_columns(sheet: Sheet, log: LogSettings) -> Columns:
    """Choose a file's columns, or stop and say what to write in the settings."""
    first_rows = sheet.sample()
    if not len(first_rows):
        raise EmptyLog(sheet.name)
    columns = with_parts_joined(tell_kinds(sheet.header.names, first_rows, log.day_first))
    sample = LogSample(sheet, log, columns)
    fixed = {s: sample.time(f"{s}_time") for s in STAGES if not sample.detects(f"{s}_time")}
    length = sample.column("duration")
    times = with_names_checked(times_in(sample.other_than([length])))
    search = TimelineSearch(times, fixed | ({"clear": None} if length else {}))
    durations = [duration_in(length, log.duration_unit)] if length else []
    if sample.detects("duration") and not fixed.get("clear"):
        moments = [time.columns[-1] for time in search.moments()]
        durations = find_durations(sample.other_than(moments), log.duration_unit)
    chosen = settle_times(sample, search, durations)
    if count := find_count(sample, chosen.call, times, durations):
        return _for_counts(sample, chosen.call, count)
    chosen = _with_identities(sample, chosen)
    search.weigh_vehicles(chosen)
    again = settle_times(sample, search, durations)
    chosen = replace(
        chosen, times=again.times, duration=again.duration, spare_call=again.spare_call
    )
    chosen = _with_places(sample, _with_vehicles(sample, chosen))
    chosen = with_alternatives(sample, chosen, search, durations)
    return replace(chosen, priority=label_columns.find_priority(sample.other_than(chosen.used())))


def _for_counts(sample: LogSample, call: TimeColumn, count: Count) -> Columns:
    others = sample.other_than([*call.columns, *count.columns])
    few = [column for column in others if len(column.values) <= max(1, len(column.filled) / 2)]
    few.sort(key=lambda column: column.words)
    chosen = Columns({"call": call}, count=count.columns, breakdown=tuple(few))
    if count.is_guess:
        guess = caution("log_count_guessed", column=count.columns[0].name)
        chosen = replace(chosen, guesses={"count": guess})
    is_end = names.PERIOD_END.found_in(call.words) and call.columns[-1].numbers != "hours from 1"
    if is_end and (call.seconds % 300 == 0).any():  # 00:59 is within its own hour
        notice = note("log_time_ends_period", time=call.value)
        chosen = replace(chosen, seconds_late=period_of(call), notices=(notice,))
    return chosen


def _with_label(
    sample: LogSample,
    chosen: Columns,
    key: str,
    rank: Callable[[Sequence[Column], Columns], Candidates],
) -> Columns:
    """Add the column that the settings name for a key, or else the best, with its alternatives."""

    def choosing(column: Column | None) -> Columns:
        return replace(chosen, labels=chosen.labels | ({key: column} if column else {}))

    if not sample.detects(key):
        return choosing(sample.column(key))
    named = map(sample.column, ("call_id", "unit", "station", "zone", "hospital"))
    points: dict[Column | None, float] = {None: 0}
    points.update(rank(sample.other_than([*chosen.used(), *named]), chosen).items())
    best, *others = sorted(points, key=lambda column: -points[column])
    alternatives = [
        alternative(key, choosing(best), choosing(other), points[best] - points[other] < 0.5)
        for other in others[:MOST_ALTERNATIVES]
    ]
    return replace(choosing(best), alternatives=chosen.alternatives | {key: alternatives})


def _with_identities(sample: LogSample, chosen: Columns) -> Columns:
    """Add what names the call and the vehicle."""
    chosen = _with_label(sample, chosen, "call_id", label_columns.rank_call_ids)
    chosen = _with_label(sample, chosen, "unit", label_columns.rank_units)
    call_id = chosen.labels.get("call_id")
    if not call_id or not label_columns.is_rounded_id(call_id):
        return chosen
    guess = caution("log_ids_rounded", column=call_id.name)
    labels = {key: column for key, column in chosen.labels.items() if key != "call_id"}
    return replace(chosen, labels=labels, guesses={"call_id": guess})


def _with_vehicles(sample: LogSample, chosen: Columns) -> Columns:
    """Add how many vehicles a row stands for, and any sign that not all are ambulances."""
    free, count, notices = sample.other_than(chosen.used()), sample.column("unit_count"), []
    if sample.detects("unit_count"):
        counts = vehicles.find_counts(free, chosen.labels.get("call_id"))
        count, notices = next(iter(counts), None), vehicles.rival_counts(counts)
    sent = vehicles.find_vehicles(free, chosen.labels.get("unit"), count, chosen.duration)
    if sample.log.unit_count == "":
        sent = vehicles.Vehicles(sent.lists[:1])
    if sent.is_duration_total and chosen.duration:
        notices.append(note("log_duration_is_total", column=chosen.duration.column.name))
    mixture = vehicles.find_mixture(free, chosen.labels.get("unit"), sent.sampled_names())
    return replace(chosen, vehicles=sent, mixture=mixture, notices=(*chosen.notices, *notices))


def _with_places(sample: LogSample, chosen: Columns) -> Columns:
    """Add where the call was, where the vehicle came from, and where it took the patient."""
    chosen = _with_label(sample, chosen, "station", label_columns.rank_stations)
    chosen = _with_label(sample, chosen, "zone", label_columns.rank_zones)
    chosen = _with_label(sample, chosen, "hospital", label_columns.rank_hospitals)
    chosen = replace(
        chosen, place=sample.coordinates(""), station_place=sample.coordinates("station_")
    )
    owners = [column for key, column in chosen.labels.items() if key in ("unit", "station")]
    place, station_place = find_coordinates(sample.other_than(chosen.used()), owners)
    if sample.log.coordinates("") is None:
        chosen = replace(chosen, place=place)
    if sample.log.coordinates("station_") is None:
        chosen = replace(chosen, station_place=station_place)
    return chosen
