"""Chooses the times of a job, from the call to clear, and says which of them are guesses."""

from collections.abc import Sequence
from dataclasses import replace

from planner.calls.detect import rivals, time_columns
from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.errors import NotALog, NoTimeOfCall
from planner.calls.detect.given import Given
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn, with_dates
from planner.tables.words import listed, quoted

_WITHOUT_CALL_TIME = {  # by whether a file has dates, and clock times
    (True, True): "has dates and clock times, but none that are clearly the call's",
    (True, False): "has dates but no time of day. Shifts are planned hour by hour, so daily counts "
    "are not enough: export each call with its time, or hourly counts",
    (False, True): "has clock times but no date. Export the date of each call as well",
}


def find_call(given: Given, times: Sequence[TimeColumn]) -> TimeColumn:
    """Return the date and time of the call, or raise the error that says why there is none."""
    named = given.time("call_time")
    clocks = [named] if named else time_columns.call_choices(times)
    choices = [dated for clock in clocks for dated in with_dates(clock, given.columns)]
    if len(choices) == 1 and choices[0].columns[-1].kind != "date":
        return choices[0]
    possible = [dated for time in times for dated in with_dates(time, given.columns)]
    if offered := (choices if len(choices) > 1 else possible):
        raise given.ask("holds the time of the call", "call_time", offered)
    # Without any times, the first row may be somebody's details rather than a header.
    is_header = any(names.TIME.found_in(column.words) for column in given.columns)
    advice = (f"Its columns are {listed(given.sheet.header.names)}. " if is_header else "") + (
        "If the times are there, name their column, or a date and a clock column, in "
        'planner.toml:\n\n[log]\ncall_time = ["Date", "Time"]'
    )
    kinds = {column.kind for column in given.columns}
    if problem := _WITHOUT_CALL_TIME.get(("date" in kinds, "clock" in kinds)):
        raise NoTimeOfCall(f"{given.sheet.name} {problem}. {advice}")
    raise NotALog(f"{given.sheet.name}: no column holds dates and times. {advice}")


def find_job_times(
    given: Given, call: TimeColumn, times: Sequence[TimeColumn], durations: Sequence[Duration]
) -> Columns:
    """Return the columns of the call, the dispatch, the way to the scene and the job's end."""
    log, dispatch = given.log, given.time("dispatch_time")
    if given.is_open("dispatch_time"):
        dispatch = time_columns.find_dispatch(times, call)
    start, clear = dispatch or call, given.time("clear_time")
    durations = [] if log.duration == "" or clear else durations
    if given.is_open("clear_time") and not log.duration:
        clear = time_columns.named_clear(times, start)
        if not clear and not durations:
            clear = time_columns.likely_clear(times, start) or _blank_clear(given.columns)
    if not clear and len({duration.median for duration in durations}) > 1:
        raise given.ask("holds a job's length", "duration", [d.column for d in durations])
    chosen = Columns(call, dispatch, clear, durations[0] if durations and not clear else None)
    chosen = _with_stages(given, chosen, times)
    guesses, notes = rivals.guesses(chosen, log), []
    for key, note in rivals.rival_notes(chosen, times, durations, log):
        notes.append(note)
        if key:
            guesses.setdefault(key, note)
    spoiled = [c.name for c in given.other_than(chosen.used()) if _is_unreadable_call_time(c)]
    if spoiled and not log.call_time and call.role[0] != "call":
        guesses["call_time"] = (
            f"{quoted(spoiled[0])} does not hold readable times, so {call.setting} stands for the "
            "time of the call."
        )
    return replace(chosen, guesses=guesses, notes=tuple(notes))


def _with_stages(given: Given, chosen: Columns, times: Sequence[TimeColumn]) -> Columns:
    """Add the times between dispatch and clear."""
    later = [time for time in times if time.columns[-1].at != chosen.call.columns[-1].at]
    en_route, scene = time_columns.find_stages(later, chosen.dispatch or chosen.call, chosen.clear)
    if not given.is_open("scene_time"):
        scene = given.time("scene_time")
    if not given.is_open("en_route_time"):
        en_route = given.time("en_route_time")
    elif en_route and (en_route.names == scene.names if scene else en_route.role[0] == "unnamed"):
        en_route = None
    return replace(chosen, en_route=en_route, scene=scene)


def _blank_clear(columns: Sequence[Column]) -> TimeColumn | None:
    """Return a well-named column that is blank in the sample: it may be filled further down."""
    blank = [TimeColumn((column,)) for column in columns if column.kind == "empty"]
    return next((time for time in blank if time.role == ("clear", 0)), None)


def _is_unreadable_call_time(column: Column) -> bool:
    is_named = names.CALL[0].found_in(column.words) and names.TIME.found_in(column.words)
    return is_named and column.kind in ("text", "empty")
