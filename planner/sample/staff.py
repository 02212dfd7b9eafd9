"""The sample's synthetic staff table."""

import datetime as dt
import random

import pandas as pd

_COLUMNS = (
    "name role max_hours contracted_hours pay_rate shifts leave unavailable request_on "
    "request_off pattern pattern_start"
)
_TITLES = {"paramedic": "Paramedic", "emt": "EMT"}
_PAY_RATES = {"paramedic": 32, "emt": 24}


def staff_table(people: int, first_day: dt.date) -> pd.DataFrame:
    """Return so many people, half paramedics, with leave and requests from ``first_day``."""
    chance = random.Random(5)
    rows: list[dict[str, object]] = []
    for number in range(people):
        role = "emt" if number % 2 else "paramedic"
        row = {
            "name": f"{_TITLES[role]} {number // 2 + 1:02}",
            "role": role,
            "max_hours": 48,
            "contracted_hours": 36,
            "pay_rate": _PAY_RATES[role],
        }
        rows.append(row | _particulars(number, first_day, chance))
    return pd.DataFrame(rows, columns=_COLUMNS.split(), dtype=object).fillna("")


def _particulars(number: int, first_day: dt.date, chance: random.Random) -> dict[str, object]:
    """Return what sets a person apart; most people have nothing."""
    day = first_day + dt.timedelta(days=chance.randrange(5))
    if number in (2, 3):
        return {"pattern": "DDNN----", "pattern_start": str(first_day)}
    particulars: dict[int, dict[str, object]] = {
        0: {"request_off": str(day)},
        4: {"max_hours": 24, "contracted_hours": 16},
        5: {"leave": f"{day} to {day + dt.timedelta(days=2)}"},
        7: {"request_on": f"{day} day"},
        9: {"shifts": "day; short"},
        11: {"max_hours": 32, "contracted_hours": 24, "unavailable": "wed 12:00-18:00"},
        14: {"request_off": "weekend"},
    }
    return particulars.get(number % 17, {})
