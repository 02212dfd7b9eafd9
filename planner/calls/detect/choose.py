"""Decides which columns of a file to use: those in the settings, and the rest by detection.

The times are matched to a job's timeline first. That shows which columns name the call and the
vehicle, and those in turn are evidence about the times, which are then matched again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.calls.detect import doubts, identities, places, vehicles
from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.coordinates import find_coordinates
from planner.calls.detect.counts import Count, find_count, period_of
from planner.calls.detect.durations import duration_in, find_durations
from planner.calls.detect.errors import EmptyLog
from planner.calls.detect.given import Given
from planner.calls.detect.job_times import settled_columns
from planner.calls.detect.kinds import tell_kinds
from planner.calls.detect.mixture import find_mixture
from planner.calls.detect.parts import with_parts_joined
from planner.calls.detect.priority_column import find_priority
from planner.calls.detect.samples import Column, Ranking
from planner.calls.detect.time_columns import TimeColumn, times_in
from planner.calls.detect.timeline import STAGES, TimelineSearch, with_names_checked
from planner.domain.notice import caution, note
from planner.settings.log import LogSettings
from planner.tables.sheet import Sheet


def choose_columns(sheet: Sheet, log: LogSettings) -> Columns:
    """Choose a file's columns, or stop and say what to write in the settings."""
    sample = sheet.sample()
    if not len(sample):
        raise EmptyLog(sheet.name)
    given = Given(
        sheet, log, with_parts_joined(tell_kinds(sheet.header.names, sample, log.day_first))
    )
    fixed = {s: given.time(f"{s}_time") for s in STAGES if not given.is_open(f"{s}_time")}
    length = given.column("duration")
    times = with_names_checked(times_in(given.other_than([length])))
    search = TimelineSearch(times, fixed | ({"clear": None} if length else {}))
    durations = [duration_in(length, log.duration_unit)] if length else []
    if given.is_open("duration") and not fixed.get("clear"):
        moments = [time.columns[-1] for time in search.moments()]
        durations = find_durations(given.other_than(moments), log.duration_unit)
    chosen = settled_columns(given, search, durations)
    if count := find_count(given, chosen.call, times, durations):
        return _for_counts(given, chosen.call, count)
    chosen = _with_identities(given, chosen)
    search.weigh_vehicles(chosen)
    again = settled_columns(given, search, durations)
    chosen = replace(
        chosen, times=again.times, duration=again.duration, spare_call=again.spare_call
    )
    chosen = _with_places(given, _with_vehicles(given, chosen))
    chosen = doubts.with_doubts(given, chosen, search, durations)
    return replace(chosen, priority=find_priority(given.other_than(chosen.used())))


def _for_counts(given: Given, call: TimeColumn, count: Count) -> Columns:
    others = given.other_than([*call.columns, *count.columns])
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
    given: Given, chosen: Columns, key: str, rank: Callable[[Sequence[Column], Columns], Ranking]
) -> Columns:
    """Add the column that the settings name for a key, or else the best, with its alternatives."""

    def choosing(column: Column | None) -> Columns:
        return replace(chosen, labels=chosen.labels | ({key: column} if column else {}))

    if not given.is_open(key):
        return choosing(given.column(key))
    named = map(given.column, ("call_id", "unit", "station", "zone", "hospital"))
    points: dict[Column | None, float] = {None: 0}
    points.update(rank(given.other_than([*chosen.used(), *named]), chosen).items())
    best, *others = sorted(points, key=lambda column: -points[column])
    alternatives = [
        doubts.alternative(key, choosing(best), choosing(other), points[best] - points[other] < 0.5)
        for other in others[: doubts.MOST_ALTERNATIVES]
    ]
    return replace(choosing(best), alternatives=chosen.alternatives | {key: alternatives})


def _with_identities(given: Given, chosen: Columns) -> Columns:
    """Add what names the call and the vehicle."""
    chosen = _with_label(given, chosen, "call_id", identities.rank_call_ids)
    chosen = _with_label(given, chosen, "unit", identities.rank_units)
    call_id = chosen.labels.get("call_id")
    if not call_id or not identities.is_rounded_id(call_id):
        return chosen
    guess = caution("log_ids_rounded", column=call_id.name)
    labels = {key: column for key, column in chosen.labels.items() if key != "call_id"}
    return replace(chosen, labels=labels, guesses={"call_id": guess})


def _with_vehicles(given: Given, chosen: Columns) -> Columns:
    """Add how many vehicles a row stands for, and any sign that not all are ambulances."""
    free, count, notices = given.other_than(chosen.used()), given.column("unit_count"), []
    if given.is_open("unit_count"):
        counts = vehicles.find_counts(free, chosen.labels.get("call_id"))
        count, notices = next(iter(counts), None), vehicles.rival_counts(counts)
    sent = vehicles.find_vehicles(free, chosen.labels.get("unit"), count, chosen.duration)
    if given.log.unit_count == "":
        sent = vehicles.Vehicles(sent.lists[:1])
    if sent.is_duration_total and chosen.duration:
        notices.append(note("log_duration_is_total", column=chosen.duration.column.name))
    mixture = find_mixture(free, chosen.labels.get("unit"), sent.sampled_names())
    return replace(chosen, vehicles=sent, mixture=mixture, notices=(*chosen.notices, *notices))


def _with_places(given: Given, chosen: Columns) -> Columns:
    """Add where the call was, where the vehicle came from, and where it took the patient."""
    chosen = _with_label(given, chosen, "station", places.rank_stations)
    chosen = _with_label(given, chosen, "zone", places.rank_zones)
    chosen = _with_label(given, chosen, "hospital", places.rank_hospitals)
    chosen = replace(
        chosen, place=given.coordinates(""), station_place=given.coordinates("station_")
    )
    owners = [column for key, column in chosen.labels.items() if key in ("unit", "station")]
    place, station_place = find_coordinates(given.other_than(chosen.used()), owners)
    if given.log.coordinates("") is None:
        chosen = replace(chosen, place=place)
    if given.log.coordinates("station_") is None:
        chosen = replace(chosen, station_place=station_place)
    return chosen
