"""What a plan says in words: its promise, what is proven of it, and what to doubt."""

from collections.abc import Mapping, Sequence

from planner.domain.shifts import UnitShift
from planner.forecast import Forecast
from planner.results.figures import PlanFigures
from planner.results.response import GroupResponse
from planner.roster.pool import PoolRoster
from planner.roster.shift_types import seats
from planner.roster.tariff import hourly_rate
from planner.settings import Settings
from planner.settings.fleet import ShiftType
from planner.settings.priority import ALL_CALLS
from planner.settings.service import ServiceSettings
from planner.wording import (
    CLOCK_STARTS,
    LOS_MEANS,
    chance,
    counted,
    figure,
    percent,
    time_limit,
    within,
)

WIDE_GAP = 0.03  # a wider one says more about the weakness of the bound than about the roster
LEVELS = {
    "stations": "travel depends on how far the call is from the station that answers it",
    "roaming": "ambulances roam, and travel depends on how many are free",
}
_OFTEN_TOGETHER = 1.15  # jobs started together, from which the critical time is clearly too long
_CLEARLY_LOWER = 0.005  # a smaller difference between the two methods' LOS is not worth a warning


def labelled(by_pool: Mapping[str, Sequence[str]]) -> list[str]:
    """Join the pools' sentences, naming the pools of each unless it holds for all."""
    told = []
    for text in dict.fromkeys(text for texts in by_pool.values() for text in texts):
        pools = [pool for pool, texts in by_pool.items() if text in texts]
        label = f"Pool{'s' * (len(pools) > 1)} {', '.join(pools)}: "
        told.append(text if len(pools) == len(by_pool) else label + text)
    return told


def done_in_time(service: ServiceSettings) -> str:
    """Return what counts as in time, as in ``dispatched within 5 min``."""
    return f"{verb(service)} {within(service.within_minutes)}"


def verb(*services: ServiceSettings) -> str:
    """Return what is done to a call under these measures: ``dispatched`` or ``reached``."""
    measures = {service.measure for service in services}
    return "served" if len(measures) > 1 else "reached" if "response" in measures else "dispatched"


def measure_in_words(*services: ServiceSettings) -> str:
    """Say which time is measured."""
    told = (
        f"the time from {CLOCK_STARTS[service.clock]} until the first ambulance is at the scene"
        if service.measure == "response"
        else LOS_MEANS
        for service in services
    )
    return ", or in other pools ".join(dict.fromkeys(told))


def promise_in_words(service: ServiceSettings) -> str:
    """Return the target, as in ``90% of calls dispatched within 5 min in every hour``."""
    return _with_critical_time(share_in_words(service), service)


def promises_in_words(settings: Settings) -> str:
    """Return a pool's target, or that of each of its priorities."""
    if not settings.priority:
        return promise_in_words(settings.service)
    each = (f"{name}: {share_in_words(terms)}" for name, terms in settings.classes.items())
    return _with_critical_time("; ".join(each), settings.service)


def share_in_words(service: ServiceSettings) -> str:
    """Return the part of a target that is about the calls' times."""
    told = f"{figure(100 * service.target)}% of calls {done_in_time(service)}"
    if service.promise == "week" and service.method == "dynamic":
        if service.confidence:
            period = counted(service.judged_weeks, "week")
            told += f" over {period}, with a chance of {chance(service.confidence)}"
        else:
            told += " over the week"
        floors = {"on any day": service.daily_target, "in any hour": service.hourly_target}
        least = [f"{figure(100 * share)}% {when}" for when, share in floors.items() if share]
        told += f" (at least {' and '.join(least)})" if least else ""
    else:
        told += " in every hour"
    if service.mean_minutes:
        told += f", and a mean of {time_limit(service.mean_minutes)} at most"
    return told


def _with_critical_time(los: str, service: ServiceSettings) -> str:
    event = (
        "every ambulance is busy" if service.critical_event == "all_busy" else "a call has to wait"
    )
    critical = f"a mean of at least {counted(service.critical_hours, 'hour')} until {event}"
    either, both = f"{los}, or {critical}", f"{los}, and {critical}"
    return {"los": los, "critical": critical, "either": either, "both": both}[service.rule]


def dispatch_rule(reserves: Mapping[str, int]) -> tuple[str, ...]:
    """Return the rule that the plan counts on, given each priority's reserve in order."""
    if len(reserves) < 2:
        return ()
    held = [
        f"Send an ambulance to {name} calls only when {reserve + 1} or more are free, so that "
        f"{reserve} {'stays' if reserve == 1 else 'stay'} free for more urgent calls."
        for name, reserve in reserves.items()
        if reserve
    ]
    return (
        f"Serve waiting calls in this order: {', then '.join(reserves)}. Within a priority the "
        "oldest goes first, and no ambulance is taken off a job.",
        *(held or ["Hold no ambulance back: any call may take the last one free."]),
    )


def price_cautions(settings: Settings) -> list[str]:
    """Return what to doubt in the prices of one pool's shifts."""
    cost, menu, said = settings.cost, settings.shift, []
    is_priced = "per_unit_hour" in cost.model_fields_set
    if not is_priced and not all(kind.cost or kind.per_unit_hour for kind in menu):
        said.append(
            f"Costs use a placeholder of {cost.per_unit_hour:g} per unit-hour. Set "
            "per_unit_hour under [cost]."
        )
    if not settings.holidays and (cost.holiday_premium or any(k.holiday_premium for k in menu)):
        said.append('holiday_premium needs a country, as in holidays = "BE".')
    return said


def unchosen_crews(shifts: Sequence[UnitShift], settings: Settings) -> list[str]:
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
        f'No "{kind.label}" shift ({_crew_in_words(kind)}{figure(rate(kind))} a unit-hour) was '
        "chosen. The plan takes any crew to be fit for any call, and so never pays more for a "
        "better one. To have some, set min_per_day in that [[shift]], or give its calls a [[pool]]."
        for kind in settings.shift
        if kind.label not in names and kind.max_per_day != 0 != kind.max_per_week and has_lost(kind)
    ]


def _crew_in_words(kind: ShiftType) -> str:
    return f"{' and '.join(kind.crew)}, " * ("crew" in kind.model_fields_set)


def proof_in_words(figures: PlanFigures) -> str:
    """Say what is proven about the cost of the shifts."""
    if figures.shifts_status == "short":
        return "the best found within the limits; it falls short"
    if figures.shifts_status == "optimal":
        return "proven the cheapest"
    if figures.gap is None or figures.gap > WIDE_GAP:
        return "the cheapest found"
    return f"the cheapest found; none can be over {max(figures.gap, 0.001):.1%} cheaper"


def scene_in_words(group: GroupResponse) -> str:
    """Return the simulated response times of some calls, beside the log's."""
    whose = "" if group.name == ALL_CALLS else f"{group.name}: "
    lately = "" if group.present_los is None else f" (lately {percent(group.present_los)})"
    return (
        f"{whose}{percent(group.simulated_los)} {within(group.within_minutes)}{lately}; half "
        f"within {group.median_minutes:.1f} min, nine in ten within {group.p90_minutes:.1f}"
    )


def weakest_day_in_words(figures: PlanFigures) -> str:
    """Return the day with the worst service against its target, and whose calls those are."""
    if not (weakest := figures.weakest_day):
        return ""
    has_classes = len(figures.pools[weakest.pool].priorities) > 1
    whose = f"{weakest.priority} calls" if has_classes else "calls"
    where = f" in {weakest.pool}" * (len(figures.pools) > 1)
    day = f"{weakest.day:%a} {weakest.day.day} {weakest.day:%b}"
    return f"{day}, with {percent(weakest.los)} of {whose}{where} in time"


def chance_in_words(figures: PlanFigures) -> str:
    """Return the chance of meeting the target over the judged weeks; the least, of several."""
    if figures.chance is None:
        return ""
    pool = next(pool for pool in figures.pools.values() if pool.chance == figures.chance)
    period = counted(pool.service.judged_weeks if pool.service else 1, "week")
    is_one = len(figures.pools) == 1 and not figures.has_classes
    which = "the target" if is_one else "the least certain target"
    return f"{chance(figures.chance)} that {which} is met over {period} of calls"


def cautions(pool: PoolRoster, forecast: Forecast | None, settings: Settings) -> list[str]:
    """Return what a manager should know before relying on a pool's figures."""
    said = [*pool.notes, *unchosen_crews(pool.shifts, settings), *price_cautions(settings)]
    service = settings.service
    if pool.timed_out:
        said.append(
            f"A search stopped after {counted(settings.solver.seconds, 'second')}, "
            "so the roster may differ from run to run. Raise seconds under [solver]."
        )
    if forecast and forecast.jobs_together > _OFTEN_TOGETHER and service.rule != "los":
        said.append(
            "The critical time supposes one ambulance for each call, but calls here often take "
            "several, so ambulances will run out sooner than it says."
        )
    if forecast and service.method == "stationary":
        if service.promise == "week":
            said.append('promise = "week" needs method = "dynamic"; each hour was sized alone.')
        if pool.dynamic_los < pool.expected_los - _CLEARLY_LOWER:
            said.append(
                "The stationary method ignores the load carried from hour to hour and the "
                f"forecast's error. With them, expect {percent(pool.dynamic_los)} in time."
            )
    return said
