"""Numbers and lists as messages write them."""

import math
from collections.abc import Sequence

LOS_MEANS = "the wait until dispatch, not the response time at the scene"


def bulleted(heading: str, texts: Sequence[str]) -> list[str]:
    """Return the lines of a headed list, or none if it is empty."""
    return ["", heading, *(f"  - {text}" for text in texts)] if texts else []


def chance(probability: float) -> str:
    """Return a probability in whole percent, without claiming certainty."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{math.floor(probability * 100 + 1e-6)}%"


def counted(number: float, noun: str) -> str:
    """Return ``1 hour`` or ``1,200 hours``."""
    return f"{figure(number)} {noun}{'' if number == 1 else 's'}"


def figure(number: float) -> str:
    """Return a number with thousands marked, and decimals only where it has them."""
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def whole(number: float) -> str:
    return f"{number:,.0f}"


def within(minutes: float) -> str:
    return f"within {figure(minutes)} min" if minutes else "at once"


def money(amount: float, currency: str = "") -> str:
    return f"{currency} {amount:,.0f}".strip()


def percent(share: float) -> str:
    """Return a level of service, rounded down so that a miss never reads as the target."""
    return f"{math.floor(share * 1000 + 1e-6) / 10:.1f}%"
