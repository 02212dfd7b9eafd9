"""Works out what each alternative to a choice of columns would change, and says which matter."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from planner.calls.account import Alternative
from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.job_times import job_columns
from planner.calls.detect.log_sample import LogSample
from planner.calls.detect.timeline import STAGES, TimelineSearch
from planner.domain.notice import Notice, caution, note
from planner.tables.zones import MINUTE

MOST_ALTERNATIVES = 4  # for one key, as many as a person would weigh
_CLOSE = 2  # points behind the choice, within which an alternative is a real possibility
_MATTERS = 0.03  # a change in a job's length by this share is one ambulance in a fleet of thirty
# The stages that a plan rests on, and the figure that each decides.
_AT_STAKE = {
    "call": "response_minutes",
    "dispatch": "service_minutes",
    "scene": "response_minutes",
    "clear": "service_minutes",
}


def alternative(key: str, chosen: Columns, other: Columns, is_close: bool) -> Alternative:
    """Return what would change if ``other`` were chosen for a key."""
    before, after = chosen.as_settings(), other.as_settings()
    columns = {each: name or "" for each, name in after.items() if name != before[each]}
    now, then = chosen.figures, other.figures
    changes = {f: [now.get(f), then.get(f)] for f in now | then if now.get(f) != then.get(f)}
    return Alternative(after[key] or "", bool(is_close), columns, changes)


def with_alternatives(
    sample: LogSample, chosen: Columns, search: TimelineSearch, durations: Sequence[Duration]
) -> Columns:
    """Add each time's alternatives, and the notices on guesses and rivals."""
    guesses = chosen.guesses | _guesses(sample, chosen)
    notices = [*chosen.notices, *filter(None, (_rival_duration(chosen, d) for d in durations))]
    if spare := chosen.spare_call:
        notices.append(note("log_call_time_blank", time=chosen.call.value, spare=spare.value))
    best, alternatives = search.best(), {}
    for stage in STAGES:
        key, rivals = f"{stage}_time", []
        found: dict[str, Alternative] = {}
        for timeline in search.alternatives(stage, best)[:MOST_ALTERNATIVES]:
            job, behind = job_columns(sample, timeline, durations), best.score - timeline.score
            other = replace(chosen, times=job.times, duration=job.duration) if job else chosen
            each = alternative(key, chosen, other, behind < _CLOSE)
            if key not in each.columns or str(each.column) in found:
                continue
            found[str(each.column)] = each
            if _is_rival(stage, chosen, other, behind) and (
                rival := _rival_time(stage, chosen, each)
            ):
                rivals.append(rival)
                # The return to base is only mentioned. Any other rival makes the choice a guess.
                is_base = other.clear is not None and other.clear is chosen.times.get("base")
                if each.is_close or not is_base:
                    guesses = {key: rival} | guesses
        alternatives[key] = list(found.values())
        notices += rivals[:1]
    alternatives = {key: some for key, some in (alternatives | chosen.alternatives).items() if some}
    return replace(chosen, alternatives=alternatives, guesses=guesses, notices=tuple(notices))


def _is_rival(stage: str, chosen: Columns, other: Columns, behind: float) -> bool:
    """Whether a person could well mean another column for a stage."""
    own, rival = chosen.times.get(stage), other.times.get(stage)
    if stage not in _AT_STAKE or not rival or (own and rival.known < own.known / 2):
        return False
    name = rival.name_points(stage)
    if not own:
        return behind < _CLOSE and name >= 0
    if any(time.at == rival.at for time in chosen.times.values()):
        return stage == "clear" and rival is chosen.times.get("base")
    own_name = own.name_points(stage)
    rests_on_names = name >= 0 and own_name <= 3 and behind < own_name - name + 1
    is_as_well_named = name > max(own_name, 0) or (name == own_name > 0 and behind < 2 * _CLOSE)
    is_earlier_call = stage == "call" and name >= 0 and rival.lag(own) < 0
    return behind < _CLOSE or rests_on_names or is_as_well_named or is_earlier_call


def _rival_time(stage: str, chosen: Columns, rival: Alternative) -> Notice | None:
    """Return a notice if a rival would change the figure at stake, or give one where none is."""
    own, (now, then) = chosen.times.get(stage), rival.changes.get(_AT_STAKE[stage], [None, None])
    if own:
        matters = now and then and max(then / now, now / then) > 1 + _MATTERS
    else:
        matters = then and not now
    if not matters:
        return None
    return caution(
        "log_rival_time",
        stage=stage,
        time=own.value if own else None,
        minutes=now,
        rival=rival.column if isinstance(rival.column, str) else rival.column[-1],
        rival_minutes=then,
    )


def _rival_duration(chosen: Columns, duration: Duration) -> Notice | None:
    """Return a notice if a length goes with the job's, but is not the same."""
    seconds, own = pd.Series(chosen.job_seconds), pd.Series(duration.read(duration.column.cells))
    is_related = min(own.nunique(), seconds.nunique()) > 2 and own.rank().corr(seconds.rank()) > 0.5
    if not chosen.clear or not is_related or abs(duration.median / seconds.median() - 1) < 0.1:
        return None
    return caution(
        "log_rival_duration",
        start=chosen.start.value,
        end=chosen.clear.value,
        minutes=seconds.median() / MINUTE,
        rival=duration.column.name,
        rival_minutes=duration.median / MINUTE,
    )


def _guesses(sample: LogSample, chosen: Columns) -> dict[str, Notice]:
    """Return a notice for each choice made on weak evidence, under the key that settles it."""
    call, length, found = chosen.call, chosen.duration, {}
    spoiled = [
        column.name
        for column in sample.columns
        if column.kind in ("text", "empty") and names.TIME.found_in(column.words)
        if (names.RECEIVED | names.CALL).found_in(column.words)
    ]
    if call.name_points("call") <= 0 and (spoiled or not call.may_start_job):
        first = spoiled[0] if spoiled else None
        found["call_time"] = caution("log_call_time_stands_in", time=call.value, spoiled=first)
    found |= _job_guesses(chosen)
    by_order = {
        f"{stage}_time": time.value
        for stage, time in chosen.times.items()
        if stage not in ("call", "dispatch") and time is not chosen.clear
        if time.name_points(stage) <= 0 and sample.detects(f"{stage}_time")
    }
    found |= {key: caution("log_stages_from_order", times=by_order) for key in by_order}
    near = [each.column for each in chosen.alternatives.get("unit", ()) if each.is_close]
    if near and "unit" not in chosen.labels:
        found["unit"] = caution("log_possible_unit", column=near[0])
    if (hospital := chosen.labels.get("hospital")) and not names.HOSPITAL.found_in(hospital.words):
        found["hospital"] = caution("log_hospital_guessed", column=hospital.name)
    if length and not (names.JOB_LENGTH | names.VEHICLE).found_in(length.column.words):
        found["duration"] = caution("log_duration_guessed", column=length.column.name)
    found = {key: notice for key, notice in found.items() if sample.detects(key)}
    if length and length.is_guess:
        name, unit = length.column.name, length.unit
        found["duration"] = caution("log_duration_unit_guessed", column=name, unit=unit)
    return found


def _job_guesses(chosen: Columns) -> dict[str, Notice]:
    call, start, clear, found = chosen.call, chosen.start, chosen.clear, {}
    if not clear:
        return {}
    for stage, time in (("dispatch", chosen.dispatch), ("clear", clear)):
        if time and time.name_points(stage) <= 0:
            found[f"{stage}_time"] = caution(
                "log_job_from_order", start=start.value, end=clear.value
            )
    sets_off = start is chosen.times.get("en_route") or start.name_points("en_route") > 2.5
    if sets_off or (start is call and call.name_points("dispatch") <= 2):
        found["dispatch_time"] = caution(
            "log_no_dispatch_time", start=start.value, sets_off=sets_off
        )
    if clear is chosen.times.get("base"):
        found["clear_time"] = caution("log_job_ends_at_base", end=clear.value)
    elif 0 < clear.known < 0.8 * chosen.times.get("scene", start).known:
        found["clear_time"] = caution("log_job_end_often_blank", end=clear.value)
    return found
