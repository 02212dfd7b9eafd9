"""Values in JSON's own types. It needs no pandas, so that ``planner size`` starts quickly."""

import datetime as dt
import math
from typing import Any


def strict_json(value: Any) -> Any:
    """Return ``value`` in JSON's own types: instants as text, NaN and infinity as null."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, dt.datetime):
        return value.isoformat(timespec="seconds")
    if hasattr(value, "tolist"):
        return strict_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
