"""What a manager should know before relying on a plan's figures, or acting on them."""

from collections.abc import Iterator, Sequence

from planner.domain.notice import Notice, alert, caution
from planner.domain.shifts import UnitShift
from planner.results.figures import PoolFigures, ResponseFigures
from planner.roster.menu import hourly_rate
from planner.roster.pattern import seats
from planner.roster.pool import PoolRoster
from planner.settings import Settings
from planner.settings.fleet import ShiftType
from planner.settings.service import ALL_CALLS

_OFTEN_TOGETHER = 1.15  # jobs started together, from which the critical time is clearly too long
_CLEARLY_LOWER = 0.005  # a smaller difference between the two methods' LOS is not worth a warning
_FAR_BELOW = 0.85  # of the hours seen, which are themselves a low estimate
_COLLAPSE = 0.5  # of the present share: longer journeys then feed on each other, unlike in the log
_CLEARLY_SLOWER = 0.03  # in the share in time: well beyond the error of a calibrated model
_NOTABLE_WAIT = 1.0  # minutes on average, which is as long as a whole turnout


def price_cautions(settings: Settings) -> Iterator[Notice]:
    """Say what to doubt in the prices of one pool's shifts."""
    cost, menu = settings.cost, settings.shift
    is_priced = "per_unit_hour" in cost.model_fields_set
    if not is_priced and not all(kind.cost or kind.per_unit_hour for kind in menu):
        yield caution("placeholder_price", rate=cost.per_unit_hour)
    if not settings.holidays and (cost.holiday_premium or any(k.holiday_premium for k in menu)):
        yield caution("holiday_premium_without_country")


def roster_cautions(pool: PoolRoster, figures: PoolFigures, settings: Settings) -> Iterator[Notice]:
    """Say what to doubt in how one pool's roster was chosen, and in its figures."""
    yield from _unchosen_crews(pool.shifts, settings)
    yield from price_cautions(settings)
    if pool.timed_out:
        yield caution("search_timed_out", seconds=settings.solver.seconds)
    if not (service := figures.service):  # a cover of given requirements
        return
    if figures.jobs_together > _OFTEN_TOGETHER and service.rule != "los":
        yield caution("critical_time_supposes_single_jobs")
    if service.method == "stationary":
        if service.promise == "week":
            yield caution("weekly_promise_needs_dynamic")
        if (los := figures.dynamic_los or 0) < (figures.expected_los or 0) - _CLEARLY_LOWER:
            yield caution("stationary_method_too_hopeful", los=los)
    simulated = pool.performance and pool.performance.simulated
    if simulated and service.clock != "call":
        wait = simulated.all_calls.mean_wait
        if wait >= _NOTABLE_WAIT:
            yield alert("wait_left_out_of_promise", minutes=wait, clock=service.clock)


def compare_with_log(figures: PoolFigures, days: int, hours_seen: float | None) -> Iterator[Notice]:
    """Say if a pool's plan has far fewer hours, or clearly slower responses, than the log shows."""
    hours, response = figures.unit_hours * 7 / days, figures.response
    if hours_seen and hours < _FAR_BELOW * hours_seen:
        is_promised = bool(response and response.is_promised)
        yield alert(
            "far_fewer_hours_than_seen", hours=hours, seen=hours_seen, is_promised=is_promised
        )
    if response:
        yield from slower_responses(response)


def slower_responses(response: ResponseFigures) -> list[Notice]:
    """Say which calls will clearly be reached later than they are now."""
    return [
        alert(
            "slower_than_lately",
            group=None if group.name == ALL_CALLS else group.name,
            minutes=group.within_minutes,
            expected=group.simulated_los,
            present=group.present_los,
            is_rough=group.simulated_los < _COLLAPSE * group.present_los,
        )
        for group in response.groups
        if group.present_los and group.simulated_los < group.present_los - _CLEARLY_SLOWER
    ]


def _unchosen_crews(shifts: Sequence[UnitShift], settings: Settings) -> list[Notice]:
    """Name the types of shift that lost to others on price, though they may be worth more.

    Those are a crew that no chosen shift has, and a dearer twin of a chosen shift.
    """
    names = {shift.shift for shift in shifts}
    chosen = [kind for kind in settings.shift if kind.label in names]

    def rate(kind: ShiftType) -> float:
        return round(hourly_rate(kind, settings.cost), 6)

    def has_lost(kind: ShiftType) -> bool:
        if seats(kind) not in map(seats, chosen):
            return any(rate(other) <= rate(kind) for other in chosen)
        return any(
            (other.hours, seats(other)) == (kind.hours, seats(kind))
            and set(kind.starts) <= set(other.starts)
            and rate(other) < rate(kind)
            for other in chosen
        )

    return [
        caution(
            "shift_type_unchosen",
            shift=kind.label,
            crew=kind.crew if "crew" in kind.model_fields_set else (),
            rate=rate(kind),
        )
        for kind in settings.shift
        if kind.label not in names and kind.max_per_day != 0 != kind.max_per_week and has_lost(kind)
    ]
