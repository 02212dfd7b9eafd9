"""Checks a rota against its shifts and its rules.

It shares no code with the automaton. It writes the cycle out day by day, several times over, and
measures each run and each rest there, so that one mistake cannot pass both.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from planner.rota.rules import RotaRules
from planner.rota.values import DAY, WEEK, Days, RotaDuty, RotaLine, WeeklyShift, hours_of
from planner.settings.crew import LONGEST_RUN, OFF, name_key

_SLACK = 1e-9  # for hours and shares that are equal but for rounding


def uncovered(
    lines: Sequence[RotaLine], shifts: Sequence[WeeklyShift]
) -> list[WeeklyShift | RotaDuty]:
    """Return the shifts that no line works, and the duties that have no shift."""
    left, spare = sorted(shifts), []
    duties = [(duty, day, line) for line in lines for day, duty in enumerate(line.days) if duty]
    # Giving the duty that closes first the earliest shift that fits it matches as many as can be.
    for duty, weekday, line in sorted(duties, key=lambda entry: entry[0].latest):
        fitting = (
            shift
            for shift in left
            if (shift.weekday, shift.pool, shift.minutes) == (weekday, line.pool, duty.minutes)
            and line.station in ("", shift.station)
            and duty.fits(shift.name, shift.start)
        )
        if shift := next(fitting, None):
            left.remove(shift)
        else:
            spare.append(duty)
    return [*left, *spare]


def broken_rules(cycle: Days, rules: RotaRules) -> set[str]:
    """Return the limits, as `RotaRules` names them, that one rotation's days break."""
    longest_window = max(7 * rules.reference_period[0], 7 * 14, LONGEST_RUN)
    days = cycle * (3 + longest_window // len(cycle))
    checks = (_runs, _sequences, _rests, _weeks)
    return {limit for check in checks for limit, holds in check(days, rules) if not holds} | {
        limit for limit, holds in _averages(cycle, rules) if not holds
    }


Checks = Iterator[tuple[str, bool]]  # a limit, and whether it holds in one place


def _lengths(labels: Sequence[object]) -> list[tuple[object, int]]:
    """Return the runs of equal labels. The first and last are cut short, so they are left out."""
    runs = [(label, len(list(run))) for label, run in groupby(labels)]
    return runs[1:-1] or runs


def _names(days: Days) -> tuple[str, ...]:
    return tuple(name_key(duty.shift) if duty else OFF for duty in days)


def _runs(days: Days, rules: RotaRules) -> Checks:
    for is_work, length in _lengths([bool(duty) for duty in days]):
        if is_work:
            yield "least_work_days", length >= rules.least_work_days
            yield "most_work_days", length <= rules.most_work_days
        else:
            yield "least_days_off", length >= rules.least_days_off
            yield "most_days_off", length <= rules.most_days_off
    for name, length in _lengths(_names(days)):
        least, most = rules.shift_days.get(str(name), (length, length))
        yield "shift_days", least <= length <= most
    for is_night, length in _lengths([bool(duty and duty.is_night) for duty in days]):
        yield "most_nights", not is_night or length <= rules.most_nights
    for is_worked, length in _lengths(_weekends_worked(days, rules)):
        yield "most_weekends", not is_worked or length <= rules.most_weekends


def _sequences(days: Days, rules: RotaRules) -> Checks:
    names = _names(days)
    for banned in rules.forbidden:
        yield "forbidden", all(names[n : n + len(banned)] != banned for n in range(len(names)))
    for one, other in pairwise(days):
        if one and other and rules.forward_rotation:
            yield "forward_rotation", other.latest >= one.earliest


def _spans(days: Days) -> list[tuple[int, int, RotaDuty]]:
    """Return each duty's earliest start and latest end, in minutes from the first Monday."""
    return [
        (DAY * day + duty.earliest, DAY * day + duty.latest + duty.minutes, duty)
        for day, duty in enumerate(days)
        if duty
    ]


def _rests(days: Days, rules: RotaRules) -> Checks:
    spans = _spans(days)
    for (began, ended, one), (start, _, other) in pairwise(spans):
        yield "rest_hours", start - ended >= 60 * rules.rest_hours
        if one.is_night and not (other.is_night and start // DAY == began // DAY + 1):
            yield "rest_after_nights_hours", start - ended >= 60 * rules.rest_after_nights_hours
    breaks = [(one[1], other[0]) for one, other in pairwise(spans)]
    for opens in range(WEEK * (spans[0][1] // WEEK + 1), spans[-1][0] - WEEK, WEEK):
        longest = max(min(end, opens + WEEK) - max(start, opens) for start, end in breaks)
        yield "weekly_rest_hours", max(longest, 0) >= 60 * rules.weekly_rest_hours


def _weeks(days: Days, rules: RotaRules) -> Checks:
    weeks, most_hours = rules.reference_period
    for monday in range(0, len(days), 7):
        week = days[monday : monday + 7]
        yield "most_week_hours", hours_of(week) <= rules.most_week_hours + _SLACK
        for name, most in rules.most_of_type.items():
            yield "most_of_type", _names(week).count(name) <= most
        period = days[monday : monday + 7 * weeks]
        yield "reference_period", hours_of(period) <= weeks * most_hours + _SLACK


def _averages(cycle: Days, rules: RotaRules) -> Checks:
    lines = len(cycle) // 7
    yield "average_hours", hours_of(cycle) <= lines * rules.average_hours + _SLACK
    free = _weekends_worked(cycle * 2, rules)[:lines].count(False)
    yield "free_weekends", free >= lines * rules.free_weekends - _SLACK


def _weekends_worked(days: Days, rules: RotaRules) -> list[bool]:
    ends = range(rules.last_weekend_day + 7, len(days), 7)
    return [
        any(days[day] for day in range(end - 6, end + 1) if day % 7 in rules.weekend)
        for end in ends
    ]
