"""What a plan says in words: its promise, what is proven of it, and what to doubt."""

from collections.abc import Mapping, Sequence

from planner.forecast import Forecast
from planner.results.figures import PlanFigures
from planner.roster.pool import PoolRoster
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.wording import counted, figure, percent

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


def promise_in_words(service: ServiceSettings) -> str:
    """Return the target, as in ``90% of calls dispatched within 5 min in every hour``."""
    within = f"within {figure(service.within_minutes)} min" if service.within_minutes else "at once"
    los = f"{figure(100 * service.target)}% of calls dispatched {within}"
    if service.promise == "week" and service.method == "dynamic":
        los += f" over the week, and {figure(100 * service.hourly_target)}% in any hour"
    else:
        los += " in every hour"
    event = (
        "every ambulance is busy" if service.critical_event == "all_busy" else "a call has to wait"
    )
    critical = f"a mean of at least {counted(service.critical_hours, 'hour')} until {event}"
    either, both = f"{los}, or {critical}", f"{los}, and {critical}"
    return {"los": los, "critical": critical, "either": either, "both": both}[service.rule]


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


def proof_in_words(figures: PlanFigures) -> str:
    """Say what is proven about the cost of the shifts."""
    if figures.shifts_status == "short":
        return "the best found within the limits; it falls short"
    if figures.shifts_status == "optimal":
        return "proven the cheapest"
    if figures.gap is None:
        return "the cheapest found"
    loose = " (a loose bound)" if figures.gap > 0.02 else ""
    return f"the cheapest found; none can be over {max(figures.gap, 0.001):.1%} cheaper{loose}"


def cautions(pool: PoolRoster, forecast: Forecast | None, settings: Settings) -> list[str]:
    """Return what a manager should know before relying on a pool's figures."""
    said, service = price_cautions(settings), settings.service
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
