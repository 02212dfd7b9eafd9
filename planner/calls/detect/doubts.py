"""Works out what each alternative to a choice of columns would change, and says which matter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.calls.account import Alternative
from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.given import Given
from planner.calls.detect.job_times import job_columns
from planner.calls.detect.timeline import STAGES, TimelineSearch
from planner.tables.zones import MINUTE
from planner.wording import joined, quoted

MOST_ALTERNATIVES = 4  # for one key, as many as a person would weigh
_CLOSE = 2  # points behind the choice, within which an alternative is a real possibility
_MATTERS = 0.03  # a change in a job's length by this share is one ambulance in a fleet of thirty
# The stages that a plan rests on: the figure at stake, its name, and how to speak of the stage.
_AT_STAKE = {
    "call": ("response_minutes", "response", "start", "that your standard counts from"),
    "dispatch": ("service_minutes", "job", "start", "at which the crew is told"),
    "scene": ("response_minutes", "response", "end", "at which the ambulance reaches the scene"),
    "clear": ("service_minutes", "job", "end", "at which the ambulance is free for another job"),
}
_MEANINGS = {
    "en_route": "setting off",
    "scene": "the arrival at the scene",
    "leave_scene": "leaving the scene",
    "hospital": "the arrival at hospital",
    "base": "being back at base",
}


def alternative(key: str, chosen: Columns, other: Columns, is_close: bool) -> Alternative:
    """Return what would change if ``other`` were chosen for a key."""
    before, after = chosen.as_settings(), other.as_settings()
    columns = {each: name or "" for each, name in after.items() if name != before[each]}
    now, then = chosen.figures, other.figures
    changes = {f: [now.get(f), then.get(f)] for f in now | then if now.get(f) != then.get(f)}
    return Alternative(after[key] or "", bool(is_close), columns, changes)


def with_doubts(
    given: Given, chosen: Columns, search: TimelineSearch, durations: Sequence[Duration]
) -> Columns:
    """Add each time's alternatives, and the sentences about guesses and rivals."""
    best, guesses = search.best(), chosen.guesses | _guesses(given, chosen)
    notes = [note for duration in durations if (note := _duration_note(chosen, duration))]
    if chosen.spare_call:
        notes.append(
            f"Where {chosen.call.setting} is blank, {chosen.spare_call.setting} stands for the "
            "time of the call. Those jobs count as demand, but have no response time."
        )
    alternatives = {}
    for stage in STAGES:
        key, said = f"{stage}_time", []
        found: dict[str, Alternative] = {}
        for timeline in search.alternatives(stage, best)[:MOST_ALTERNATIVES]:
            job, behind = job_columns(given, timeline, durations), best.score - timeline.score
            other = replace(chosen, times=job.times, duration=job.duration) if job else chosen
            each = alternative(key, chosen, other, behind < _CLOSE)
            if key not in each.columns or found.setdefault(str(each.column), each) is not each:
                continue
            if _is_rival(stage, chosen, other, behind) and (
                note := _rival_note(stage, chosen, each)
            ):
                said.append(note)
                # The return to base is only mentioned. Any other rival makes the choice a guess.
                is_base = other.clear is not None and other.clear is chosen.times.get("base")
                guesses = guesses if is_base and not each.is_close else {key: note} | guesses
        alternatives[key], notes = list(found.values()), notes + said[:1]
    alternatives = {key: some for key, some in (alternatives | chosen.alternatives).items() if some}
    return replace(
        chosen, alternatives=alternatives, guesses=guesses, notes=(*chosen.notes, *notes)
    )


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


def _rival_note(stage: str, chosen: Columns, rival: Alternative) -> str | None:
    figure, noun, edge, meant = _AT_STAKE[stage]
    now, then = rival.changes.get(figure, [None, None])
    name, advice = quoted(np.atleast_1d(rival.column)[-1]), f"{meant} in log.{stage}_time."
    if then and not now and stage not in chosen.times:
        return f"{name} could be where a {noun} {edge}s. If so, name it as the time {advice}"
    if not (now and then and stage in chosen.times) or max(then / now, now / then) <= 1 + _MATTERS:
        return None
    how = "later" if (then > now) == (edge == "end") else "earlier"
    how = f"much {how}" if abs(then / now - 1) > 0.1 else how
    return (
        f"A {noun} is taken to {edge} at {chosen.times[stage].setting}, but {name} is {how}: a "
        f"typical {noun} then takes {then:.1f} minutes, not {now:.1f}. Name the one {advice}"
    )


def _duration_note(chosen: Columns, duration: Duration) -> str | None:
    """Return a sentence if a length goes with the job's, but is not the same."""
    seconds, own = pd.Series(chosen.job_seconds), pd.Series(duration.read(duration.column.cells))
    is_related = min(own.nunique(), seconds.nunique()) > 2 and own.rank().corr(seconds.rank()) > 0.5
    if not chosen.clear or not is_related or abs(duration.median / seconds.median() - 1) < 0.1:
        return None
    return (
        f"A job is taken to run from {chosen.start.setting} to {chosen.clear.setting}, but "
        f"{quoted(duration.column.name)} differs: a typical job then takes "
        f"{duration.median / MINUTE:.0f} minutes, not {seconds.median() / MINUTE:.0f}. "
        "Confirm clear_time under [log], or name that column in duration."
    )


def _guesses(given: Given, chosen: Columns) -> dict[str, str]:
    """Return a sentence for each choice made on weak evidence, under the key that settles it."""
    call, length, found = chosen.call, chosen.duration, {}
    spoiled = [
        column.name
        for column in given.columns
        if column.kind in ("text", "empty") and names.TIME.found_in(column.words)
        if (names.RECEIVED | names.CALL).found_in(column.words)
    ]
    if call.name_points("call") <= 0 and (spoiled or not call.may_start_job):
        why = f"{quoted(spoiled[0])} holds no readable times" if spoiled else "There is no other"
        found["call_time"] = f"{why}, so {call.setting} stands for the time of the call."
    found |= _job_guesses(chosen)
    by_order = {
        f"{stage}_time": f"{time.setting} for {_MEANINGS[stage]}"
        for stage, time in chosen.times.items()
        if stage in _MEANINGS and time.name_points(stage) <= 0 and time is not chosen.clear
        if given.is_open(f"{stage}_time")
    }
    found |= dict.fromkeys(
        by_order,
        f"From the order of the times, the planner takes {joined(by_order.values())}. Check that, "
        f"and confirm it with {joined(by_order)} under [log].",
    )
    near = [each.column for each in chosen.alternatives.get("unit", ()) if each.is_close]
    if near and "unit" not in chosen.labels:
        found["unit"] = f"{quoted(str(near[0]))} may be the vehicle. If so, name it in log.unit."
    if (hospital := chosen.labels.get("hospital")) and not names.HOSPITAL.found_in(hospital.words):
        found["hospital"] = (
            f"{quoted(hospital.name)} is filled just for transports, so it is taken to name the "
            "hospital. Check that, and confirm it with hospital under [log]."
        )
    if length and not (names.JOB_LENGTH | names.VEHICLE).found_in(length.column.words):
        found["duration"] = (
            f"{quoted(length.column.name)} is taken to be the whole job, from dispatch until the "
            "ambulance is free. Check that, and confirm it with duration under [log]."
        )
    found = {key: sentence for key, sentence in found.items() if given.is_open(key)}
    if length and length.is_guess:
        found["duration"] = (
            f"From the size of its values, {quoted(length.column.name)} is taken to be in "
            f"{length.unit}. Check that, and confirm it with log.duration_unit."
        )
    return found


def _job_guesses(chosen: Columns) -> dict[str, str]:
    call, start, clear, found = chosen.call, chosen.start, chosen.clear, {}
    if not clear:
        return {}
    for stage, time in (("dispatch", chosen.dispatch), ("clear", clear)):
        if time and time.name_points(stage) <= 0:
            found[f"{stage}_time"] = (
                f"From the order of the times, a job is taken to run from {start.setting} to "
                f"{clear.setting}. Check that, and confirm it with dispatch_time and clear_time "
                "under [log]."
            )
    sets_off = start is chosen.times.get("en_route") or start.name_points("en_route") > 2.5
    if sets_off or (start is call and call.name_points("dispatch") <= 2):
        found["dispatch_time"] = (
            f"No dispatch time was found, so jobs are timed from {start.setting}, "
            f"{'when it set off' if sets_off else 'which includes any wait for an ambulance'}. If "
            "the log has one, name it in log.dispatch_time."
        )
    if clear is chosen.times.get("base"):
        found["clear_time"] = (
            f"A job is taken to end at {clear.setting}, back at base. If an ambulance can take a "
            "call on its way back, name the time at which it is free in log.clear_time."
        )
    elif 0 < clear.known < 0.8 * chosen.times.get("scene", start).known:
        found["clear_time"] = (
            f"A job is taken to end at {clear.setting}, which many jobs lack. If only transports "
            "have it, jobs come out too long. Name the time at which every ambulance is free in "
            "log.clear_time."
        )
    return found
