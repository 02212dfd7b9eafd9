"""Turns an assignment of times into the columns of a job, or asks what it leaves unclear."""

from collections.abc import Sequence

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.log_sample import LogSample, NotALog, NoTimeOfCall
from planner.calls.detect.time_columns import TimeColumn, with_dates
from planner.calls.detect.timeline import Timeline, TimelineSearch
from planner.errors import InputError
from planner.tables.zones import HOUR, MINUTE
from planner.wording import listed

_WITHOUT_CALL_TIME = {  # by whether a file has dates, and clock times
    (True, True): "has dates and clock times, but none that are clearly the call's",
    (True, False): "has dates but no time of day. Shifts are planned hour by hour, so daily counts "
    "are not enough: export each call with its time, or hourly counts",
    (False, True): "has clock times but no date. Export the date of each call as well",
}
_AS_LIKELY = 3.5  # points behind, within which a time far from the call's stops the reading


def job_columns(
    sample: LogSample, timeline: Timeline, durations: Sequence[Duration]
) -> Columns | None:
    """Return the job's times, with neighbours standing in for those that the log lacks.

    It is None if nothing can stand for the call, or its date is unclear.
    """
    times = dict(timeline.times)
    first = next((stage for stage in ("call", "dispatch", "en_route") if stage in times), None)
    dated = with_dates(times[first], sample.columns) if first else []
    if not first or len(dated) != 1 or dated[0].columns[-1].kind == "date":
        return None
    if first != "call" and sample.detects(f"{first}_time"):
        del times[first]
    times["call"] = call = dated[0]
    if "dispatch" not in times and "en_route" in times and sample.detects("dispatch_time"):
        is_sent = first == "dispatch" or call.name_points("dispatch") > 2
        times["dispatch"] = call if is_sent else times["en_route"]
    if "scene" in times:  # a job is not over before the scene is reached
        arrival = times["scene"].lag(times.get("dispatch", call))
        durations = [
            each for each in durations if sample.log.duration or not each.median <= arrival
        ]
    if sample.detects("clear_time"):
        is_named = any(names.JOB_LENGTH.found_in(each.column.words) for each in durations)
        if is_named and "clear" in times and times["clear"].name_points("clear") <= 0:
            del times["clear"]
        if "clear" not in times and not durations:
            # A well-named column that is blank in the sample may be filled further down.
            blank = [TimeColumn((column,)) for column in sample.columns if column.kind == "empty"]
            named = (time for time in blank if time.name_points("clear") >= 4)
            if end := times.get("base") or next(named, None):
                times["clear"] = end
    spare = next(iter(with_dates(times.get("dispatch", call), sample.columns)), call)
    blank = ~call.columns[-1].filled & ~np.isnan(spare.seconds)
    # A few blanks are slips, and too many a spoiled export. Between, they are a kind of call.
    is_habit = max(5, 0.01 * len(blank)) <= blank.sum() <= sample.log.max_unusable * len(blank)
    length = durations[0] if durations and "clear" not in times else None
    return Columns(times, length, spare if is_habit else None)


def settle_times(
    sample: LogSample, search: TimelineSearch, durations: Sequence[Duration]
) -> Columns:
    """Return the columns of the best assignment, or raise the error that says what is unclear."""
    best = search.best()
    if len(search.times) == 1 and sample.detects("call_time"):
        best = search.best({"call": search.times[0]})
    chosen = job_columns(sample, best, durations)
    if chosen is None:
        raise _no_call(sample, search, best)
    call = chosen.call
    rivals = [
        rival
        for other in search.alternatives("call", best)
        if (rival := other.times.get("call"))
        and best.score - other.score < _AS_LIKELY
        and rival not in best.times.values()
        and rival.name_points("call") >= max(call.name_points("call"), 0)
        and "call" in best.times
        and np.sum(np.abs(rival.lags(call)) <= 30 * MINUTE) <= len(rival.lags(call)) / 2
    ]
    # Hours before dispatch, the "call" may be a booking, which is not when an ambulance is needed.
    if sample.detects("call_time") and chosen.dispatch and chosen.dispatch.lag(call) > 2 * HOUR:
        rivals.append(chosen.dispatch)
    if rivals:
        offered = [dated for time in (call, *rivals) for dated in with_dates(time, sample.columns)]
        raise sample.ask("holds the time of the call", "call_time", offered)
    if chosen.duration and len({duration.median for duration in durations}) > 1:
        raise sample.ask("holds a job's length", "duration", [d.column for d in durations])
    return chosen


def _no_call(sample: LogSample, search: TimelineSearch, best: Timeline) -> InputError:
    times = [best.times["call"]] if "call" in best.times else search.times
    dated = [each for time in times for each in with_dates(time, sample.columns)]
    if offered := [time for time in dated if time.columns[-1].kind != "date"]:
        return sample.ask("holds the time of the call", "call_time", offered)
    # Without any times, the first row may be somebody's details rather than a header.
    is_header = any(names.TIME.found_in(column.words) for column in sample.columns)
    advice = (f"Its columns are {listed(sample.sheet.header.names)}. " if is_header else "") + (
        "If the times are there, name their column, or a date and a clock column, in "
        'planner.toml:\n\n[log]\ncall_time = ["Date", "Time"]'
    )
    kinds = {column.kind for column in sample.columns}
    if problem := _WITHOUT_CALL_TIME.get(("date" in kinds, "clock" in kinds)):
        return NoTimeOfCall(f"{sample.sheet.name} {problem}. {advice}")
    return NotALog(f"{sample.sheet.name}: no column holds dates and times. {advice}")
