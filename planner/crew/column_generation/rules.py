"""The hard rules, as resource extension functions: steps from one label to the next.

A step that breaks a rule gives the rule's name in place of a label. A label forgets whatever no
rule can ask about again, so that different pasts with the same future are equal.
"""

from collections.abc import Sequence

from planner.crew.column_generation.model import (
    LONG_AGO,
    Label,
    Limits,
    Line,
    Problem,
    Slot,
    Vacancies,
    Worker,
    added,
)


def wait(label: Label, day: int, limits: Limits) -> Label | str:
    """Return the label on the morning of ``day``, with no further work before then."""
    minutes, last_day, run, _, _, weekends, counted, later = label
    if last_day >= day - 1 or last_day == LONG_AGO:
        return label
    if 0 < run < limits.min_run and run <= last_day:  # a run from day 0 may have begun earlier
        return "min_shifts_in_a_row"
    if day - last_day > limits.min_days_off:
        last_day = LONG_AGO
    return Label(minutes, last_day, 0, 0, "", weekends, counted, later)


def work(label: Label, slot: Slot, minutes: int, limits: Limits) -> Label | str:
    """Return the label after ``slot``, given the label on the morning of its day."""
    worked, last_day, run, night_run, last_shift, weekends, counted, later = label
    if 0 < slot.day - last_day - 1 < limits.min_days_off:
        return "min_days_off_in_a_row"
    if limits.one_a_day and slot.day <= last_day:
        return "one shift a day in a pattern"
    if run >= limits.max_run:
        return "max_shifts_in_a_row"
    if limits.max_night_run is not None:
        night_run = night_run + 1 if slot.night else 0
        if night_run > limits.max_night_run:
            return "max_nights_in_a_row"
    if limits.forbidden:
        if (last_shift, slot.shift) in limits.forbidden:
            return "forbidden_successions"
        last_shift = slot.shift if any(a == slot.shift for a, _ in limits.forbidden) else ""
    if limits.max_weekends is not None and slot.weekend is not None:
        # Only their number and the latest matter, so the latest stands for them all.
        weekends = (slot.weekend,) * (len(weekends) + (slot.weekend not in weekends))
        if len(weekends) > limits.max_weekends:
            return "max_weekends_in_a_row"
    for shift, most in limits.max_of_shift:
        if shift == slot.shift:
            if counted.count(shift) >= most:
                return "max_shifts_of_type"
            counted = tuple(sorted((*counted, shift)))
    worked, later = worked + minutes, added(later, slot.later)
    return Label(worked, slot.last_day, run + 1, night_run, last_shift, weekends, counted, later)


def broken_rule(problem: Problem, worker: Worker, line: Line) -> str | None:
    """Return the first rule on rest, runs or hours that ``line`` breaks, if any."""
    limits, last_end = worker.limits, worker.last_end
    slots = [problem.slots[number] for number in line]
    longest_rest = 0
    for slot in slots:
        if slot.start - last_end < limits.rest_minutes:
            return "overlap" if slot.start < last_end else "min_rest_hours"
        longest_rest = max(longest_rest, slot.start - max(last_end, 0))
        last_end = slot.end
    if problem.minutes_of(line) > worker.max_minutes:
        return "max_hours"
    if max(longest_rest, problem.minutes - max(last_end, 0)) < limits.weekly_rest_minutes:
        return "weekly_rest_hours"
    label = worker.past
    for slot in slots:
        morning = wait(label, slot.day, limits)
        after = morning if isinstance(morning, str) else work(morning, slot, 0, limits)
        if isinstance(after, str):
            return after
        label = after
    end = wait(label, problem.days, limits)
    return end if isinstance(end, str) else broken_later(end, worker)


def broken_later(label: Label, worker: Worker) -> str | None:
    """Return the rule on runs that the worker's next shifts break, after the last label."""
    if not worker.future or not label.run:
        return None
    own = worker.limits
    limits = Limits(max_run=own.max_run, max_night_run=own.max_night_run, forbidden=own.forbidden)
    for slot in worker.future:
        if slot.day > label.last_day + 1:
            break
        if isinstance(after := work(label, slot, 0, limits), str):
            return after
        label = after
    return None


def extended(
    problem: Problem, lines: Sequence[Line], offers: Sequence[Sequence[int]]
) -> tuple[Line, ...]:
    """Add to each worker's line those of the slots offered to them that are free and lawful."""
    lines, free, shortest = list(lines), Vacancies(problem, lines), min(problem.lengths, default=0)
    for who, worker in enumerate(problem.workers):
        offered = [slot for slot in offers[who] if slot in worker.allowed]
        # All at once comes first, as a rule on the shortest run may forbid each alone.
        for more in (offered, *([slot] for slot in offered)):
            if problem.minutes_of(lines[who]) + shortest > worker.max_minutes:
                break
            more = [slot for slot in more if slot not in lines[who]]
            if more and all(free.has_room(worker, slot) for slot in more):
                longer = tuple(sorted((*lines[who], *more)))
                if not broken_rule(problem, worker, longer):
                    lines[who] = longer
                    free.take(worker, more)
    return tuple(lines)
