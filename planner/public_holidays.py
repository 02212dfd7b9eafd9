"""Public holidays from the ``holidays`` setting."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

from planner.domain.notice import Notice, caution
from planner.errors import suggestion

if TYPE_CHECKING:
    from holidays import HolidayBase

# The package's list for the United Kingdom has only the days common to its four nations. It lacks
# Easter Monday and the August bank holiday, so it is right nowhere.
_USUAL_REGION = {"GB": "ENG", "UK": "ENG", "GBR": "ENG"}


def holiday_calendar(code: str | None) -> Mapping[dt.date, str]:
    """Return the holidays of a country (``BE``) or of a region (``US-NY``); any year can be asked.

    A holiday that falls at a weekend and the weekday given off for it are both there, as each
    changes demand.

    Raises
    ------
    ValueError
        If the code is unknown.
    """
    return {} if code is None else _calendar(code, observed=True)


def earns_premium(code: str | None, day: dt.date) -> bool:
    """Say whether work on ``day`` earns the holiday premium, which each holiday gives once.

    A service that works every day pays it on the holiday itself, not on the weekday that offices
    get in lieu. Where the law moves the holiday, as in Colombia, it is paid on the new date.
    """
    if code is None or day not in (kept := _calendar(code, observed=True)):
        return False
    own_dates = _calendar(code, observed=False)
    nearby = (day + dt.timedelta(days=apart) for apart in range(-7, 8))
    moved = (own_dates[other] for other in nearby if other in own_dates and other not in kept)
    return day in own_dates or any(name in kept[day] for name in moved)


@cache
def regional_cautions(code: str | None, year: int) -> tuple[Notice, ...]:
    """Warn if a country's code leaves out holidays that most of its regions keep."""
    if code is None or "-" in code:
        return ()
    if code.upper() in _USUAL_REGION:
        return (caution("holidays_taken_as_england", country=code),)
    national, kept = _calendar(code, observed=False), Counter[dt.date]()
    regions = [_calendar(f"{code}-{region}", observed=False) for region in national.subdivisions]
    for region in regions:
        region.get(dt.date(year, 1, 1))  # a calendar fills a year when it is first asked about it
        kept.update(day for day in region if day.year == year and day not in national)
    missed = sorted(day for day, times in kept.items() if 2 * times > len(regions))
    if not missed:
        return ()
    example = next(region for region in regions if missed[0] in region)
    holiday, named = example[missed[0]], f"{example.country}-{example.subdiv}"
    return (caution("holidays_without_region", country=code, holiday=holiday, region=named),)


@cache
def _calendar(code: str, *, observed: bool) -> "HolidayBase":
    import holidays  # slow to load, and most commands do without

    country, _, region = code.partition("-")
    country, region = country.upper(), region.upper() if len(region) <= 3 else region
    # Only listed countries are passed on: the package takes any of its own names for one, and to
    # it "MAR", which is Morocco's ISO code, is the month.
    rows = holidays.registry.COUNTRIES.values()
    country = ({alias: row[1] for row in rows for alias in row[1:]} | {"MAR": "MA"}).get(
        country, ""
    )
    try:
        if not country:
            raise NotImplementedError
        subdivision = region or _USUAL_REGION.get(country)
        return holidays.country_holidays(country, subdivision, observed=observed, language="en_US")
    except NotImplementedError:
        known = holidays.list_supported_countries(include_aliases=False)
        names = {
            name.replace("_", " "): row[1] for name, row in holidays.registry.COUNTRIES.items()
        }
        codes = [*known, *(f"{country}-{part}" for part in known.get(country, []))]
        hint = suggestion(names.get(code.casefold(), code), codes)
        raise ValueError(
            f'write a country code such as "BE", or a region such as "US-NY".{hint}'
        ) from None
