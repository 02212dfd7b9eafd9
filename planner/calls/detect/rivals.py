"""Says which of a job's times are guesses, and which other column would change its length."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.columns import Columns
from planner.calls.detect.durations import Duration
from planner.calls.detect.time_columns import AT_BASE, TimeColumn, could_end_job, well_filled
from planner.settings.log import LogSettings
from planner.tables.words import quoted
from planner.tables.zones import MINUTE

_MUCH = 0.1  # a tenth more time on jobs is about a tenth more ambulances


def guesses(chosen: Columns, log: LogSettings) -> dict[str, str]:
    """Return a sentence for each choice made on weak evidence, under the key that settles it."""
    found, start, clear = {}, chosen.dispatch or chosen.call, chosen.clear
    if chosen.call.role[0] == "stage":
        found["call_time"] = (
            f"{chosen.call.setting} is the log's only time, so it stands for the time of the call."
        )
    if clear and start.role[0] == "call":
        found["dispatch_time"] = (
            f"No dispatch time was found, so jobs are timed from {start.setting}, which includes "
            "any wait for an ambulance. If the log has one, name it in log.dispatch_time."
        )
    elif clear and start.role == ("dispatch", 1) and names.EN_ROUTE.found_in(start.words):
        found["dispatch_time"] = (
            f"No time was found at which the crew was told, so jobs are timed from {start.setting}"
            ", when it set off. If the log has one, name it in log.dispatch_time."
        )
    if clear and clear.role == AT_BASE:
        found["clear_time"] = (
            f"A job is taken to end at {clear.setting}, back at base. If an ambulance can take a "
            "call on its way back, name the time at which it is free in log.clear_time."
        )
    for key, time in (("dispatch_time", chosen.dispatch), ("clear_time", clear)):
        if clear and time and time.role[0] == "unnamed":
            found[key] = (
                f"From the order of the times, a job is taken to run from {start.setting} to "
                f"{clear.setting}. Check that, and confirm it with dispatch_time and clear_time "
                "under [log]."
            )
    if chosen.scene and names.rank(chosen.scene.words, names.AT_SCENE) is None:
        found["scene_time"] = (
            f"From the order of the times, {chosen.scene.setting} is taken to be the arrival at "
            "the scene. Check that, and confirm it with scene_time under [log]."
        )
    found = {key: sentence for key, sentence in found.items() if getattr(log, key) is None}
    if chosen.duration and chosen.duration.is_guess:
        found["duration"] = (
            f"From the size of its values, {quoted(chosen.duration.column.name)} is taken to be in "
            f"{chosen.duration.unit}. Check that, and confirm it with log.duration_unit."
        )
    return found


def rival_notes(
    chosen: Columns, times: Sequence[TimeColumn], durations: Sequence[Duration], log: LogSettings
) -> Iterator[tuple[str | None, str]]:
    """Yield a sentence for each column that could be meant, and gives jobs another length.

    With it comes the key concerned if the choice is in real doubt, being no better named.
    """
    start, clear = chosen.dispatch or chosen.call, chosen.clear
    if not clear or not (usual := clear.lag(start)) > 0:
        return

    def minutes(seconds: float) -> str:
        return f"a typical job then takes {seconds / MINUTE:.0f} minutes, not {usual / MINUTE:.0f}"

    taken = [
        time.names for time in (chosen.call, start, clear, chosen.scene, chosen.en_route) if time
    ]
    for rival in (time for time in well_filled(times) if time.names not in taken):
        is_end = rival.role[0] in ("clear", "unnamed") and could_end_job(rival, start, times)
        is_end &= rival.role[0] == "clear" or clear.role != ("clear", 0)
        if is_end and log.clear_time is None and abs(shift := rival.lag(clear)) > _MUCH * usual:
            yield (
                "clear_time" if rival.role <= clear.role or clear.role != ("clear", 0) else None,
                f"A job is taken to end at {clear.setting}, but {rival.setting} is much "
                f"{'later' if shift > 0 else 'earlier'}: {minutes(usual + shift)}. Name the one at "
                "which the ambulance is free for another job in log.clear_time.",
            )
        is_start = rival.role == ("dispatch", 0) and log.dispatch_time is None
        if is_start and abs(shift := rival.lag(start)) > _MUCH * usual:
            yield (
                "dispatch_time",
                f"A job is taken to start at {start.setting}, but it could be {rival.setting}: "
                f"{minutes(usual - shift)}. Name the one at which the crew is told in "
                "log.dispatch_time.",
            )
    for duration in durations if log.clear_time is None else ():
        if np.abs(duration.median - usual) > _MUCH * usual:
            yield (
                None,
                f"A job is taken to run from {start.setting} to {clear.setting}, but "
                f"{quoted(duration.column.name)} differs: {minutes(duration.median)}. Confirm "
                "clear_time under [log], or name that column in duration.",
            )
