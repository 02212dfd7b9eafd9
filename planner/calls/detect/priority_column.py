"""Finds the column that says how urgent each call was, for ``planner init`` to draft classes."""

import re
from collections.abc import Sequence

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column

# A code of the Medical Priority Dispatch System, such as 06D02: complaint, urgency and detail.
DISPATCH_CODE = re.compile(r"\d{1,2}[- ]?([a-eo])[- ]?\d{1,2}[- ]?[a-z]?", re.IGNORECASE)
_MOST_CODES = 20


def find_priority(columns: Sequence[Column]) -> Column | None:
    """Return the best-named column of a few codes; of several, the one that was settled last."""
    found = []
    for column in columns:
        words, codes = column.words, column.values
        if column.kind not in ("text", "number") or len(codes) < 2:
            continue
        rank = names.rank(words, names.PRIORITY)
        if (
            sum(n for code, n in codes.items() if DISPATCH_CODE.fullmatch(code))
            > 0.8 * codes.total()
        ):
            rank = (
                None
                if names.UNIT.found_in(words)
                else len(names.PRIORITY)
                if rank is None
                else rank
            )
        elif len(codes) > min(_MOST_CODES, codes.total() / 5):
            continue
        if rank is not None and not names.NOT_URGENCY.found_in(words):
            found.append((rank, "final" not in words, len(codes), column))
    return min(found, key=lambda choice: choice[:3])[-1] if found else None
