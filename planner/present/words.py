"""Dates, lengths of time, changes and a plan's figures, as every summary and page words them."""

import datetime as dt
import math
from collections.abc import Callable

import pandas as pd

from planner.domain.timeline import Week
from planner.results.chain import AmbulanceRange
from planner.results.comparison import ComparisonFigures
from planner.results.figures import GroupResponse, PlanFigures
from planner.settings.fields import DAY_NAMES
from planner.settings.service import ALL_CALLS
from planner.wording import chance, counted, figure, money, percent, within

NOTHING = "\N{EN DASH}"
TO = "\N{EN DASH}"
YEAR_MINUTES = 365 * 24 * 60
WEEKDAYS = [name[:3].title() for name in DAY_NAMES]
WIDE_GAP = 0.03  # a wider one says more about the weakness of the bound than about the roster
LEVELS = {
    "stations": "travel depends on how far the call is from the station that answers it",
    "roaming": "ambulances roam, and travel depends on how many are free",
}


def service(share: float | None) -> str:
    """Return a level of service, or a dash where there was no job to measure it on."""
    return NOTHING if share is None or math.isnan(share) else percent(share)


def points(share: float) -> float:
    """Return a level of service as the number that `percent` shows."""
    return float(percent(share).rstrip("%"))


def target(share: float) -> str:
    return f"{figure(100 * share)}%"


def priced(label: str, currency: str) -> str:
    return f"{label} ({currency})" if currency else label


def amount(total: float, currency: str) -> str:
    """Return whole money that a page does not break over two lines."""
    return money(total, currency).replace(" ", "\N{NO-BREAK SPACE}")


def cents(price: float, currency: str) -> str:
    return f"{currency} {price:,.2f}".strip()


def fewest_to_most(ambulances: AmbulanceRange) -> str:
    fewest, most = ambulances.fewest, ambulances.most
    return str(most) if fewest == most else f"{fewest} to {most}"


def signed(change: float, show: Callable[[float], str]) -> str:
    """Return ``+12``, or ``no change`` if it is too small to show."""
    if show(abs(change)) == show(0):
        return "no change"
    return ("+" if change > 0 else "\N{MINUS SIGN}") + show(abs(change))


def date(day: dt.date | str) -> str:
    """Return ``Mon 4 Jan 2027``. ISO text is read as the clock showed it."""
    day = dt.date.fromisoformat(day[:10]) if isinstance(day, str) else day
    return f"{day:%a} {day.day} {day:%b %Y}"


def moment(instant: dt.datetime | str) -> str:
    """Return ``Mon 4 Jan 07:00``."""
    instant = dt.datetime.fromisoformat(instant) if isinstance(instant, str) else instant
    return instant.strftime(f"%a {instant.day} %b %H:%M")


def dates_of(week: Week) -> str:
    first, last = date(week.first_day), date(week.day(week.days - 1))
    return first if first == last else f"{first.removesuffix(last[-5:])} to {last}"


def hour_names(week: Week) -> list[str]:
    """Name each hour of the week, telling apart the two that a clock change makes alike."""
    clocks: pd.DatetimeIndex = week.hour_starts().tz_localize(None)
    return [
        moment(clock) + (", after the clocks go back" if is_again else "")
        for clock, is_again in zip(clocks.to_pydatetime(), clocks.duplicated(), strict=True)
    ]


def duration(minutes: float) -> str:
    """Return a time to the critical condition, rounded down as a level of service is."""
    if minutes >= YEAR_MINUTES:
        return "over a year"
    length, unit = _in_units(minutes)
    return f"{figure(math.floor(length * 10 + 1e-6) / 10)} {unit}"


def brief_duration(minutes: float) -> str:
    """Return the same in three or four characters."""
    if minutes >= YEAR_MINUTES:
        return "1y+"
    length, unit = _in_units(minutes)
    return f"{math.floor(length + 1e-7)}{unit[0]}"


def between_calls(minutes: float) -> str:
    """Return T_C in minutes, unless a service is very busy or very quiet."""
    if math.isinf(minutes):
        return "no calls"
    if minutes < 1:
        return f"{figure(round(60 * minutes, 1))} s"
    return f"{figure(round(minutes, 1))} min" if minutes < 600 else duration(minutes)


def _in_units(minutes: float) -> tuple[float, str]:
    if minutes < 60:
        return minutes, "min"
    return (minutes / 60, "h") if minutes < 72 * 60 else (minutes / 1440, "days")


def proof(figures: PlanFigures) -> str:
    """Say what is proven about the cost of the shifts."""
    if figures.shifts_status == "short":
        return "the best found within the limits; it falls short"
    if figures.shifts_status == "optimal":
        return "proven the cheapest"
    if figures.gap is None or figures.gap > WIDE_GAP:
        return "the cheapest found"
    return f"the cheapest found; none can be over {max(figures.gap, 0.001):.1%} cheaper"


def at_the_scene(group: GroupResponse) -> str:
    """Return the simulated response times of some calls, beside the log's."""
    whose = "" if group.name == ALL_CALLS else f"{group.name}: "
    lately = "" if group.present_los is None else f" (lately {percent(group.present_los)})"
    return (
        f"{whose}{percent(group.simulated_los)} {within(group.within_minutes)}{lately}; half "
        f"within {group.median_minutes:.1f} min, nine in ten within {group.p90_minutes:.1f}"
    )


def weakest_day(figures: PlanFigures) -> str:
    """Return the day with the worst service against its target, and whose calls those are."""
    if not (weakest := figures.weakest_day):
        return ""
    has_classes = len(figures.pools[weakest.pool].priorities) > 1
    whose = f"{weakest.priority} calls" if has_classes else "calls"
    where = f" in {weakest.pool}" if len(figures.pools) > 1 else ""
    day = f"{weakest.day:%a} {weakest.day.day} {weakest.day:%b}"
    return f"{day}, with {percent(weakest.los)} of {whose}{where} in time"


def chance_met(figures: PlanFigures) -> str:
    """Return the chance of meeting the target over the judged weeks; the least, of several."""
    if figures.chance is None:
        return ""
    pool = next(pool for pool in figures.pools.values() if pool.chance == figures.chance)
    period = counted(pool.service.judged_weeks if pool.service else 1, "week")
    is_one = len(figures.pools) == 1 and not figures.has_classes
    which = "the target" if is_one else "the least certain target"
    return f"{chance(figures.chance)} that {which} is met over {period} of calls"


def unchanged_roster(figures: ComparisonFigures) -> str:
    """Name the roster that each scenario is also tried on."""
    return "Today's roster" if figures.current_roster else "The base roster"
