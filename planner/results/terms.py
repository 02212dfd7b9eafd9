"""The sentences that a plan stores: what it promises, and its rule for dispatchers."""

from collections.abc import Mapping

from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.wording import (
    CLOCK_STARTS,
    LOS_MEANS,
    chance,
    counted,
    figure,
    time_limit,
    within,
)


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
